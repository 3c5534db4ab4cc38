/* What follows from new rows of tdoa/: averages, positions and orbits, by the stages themselves,
 * and then the settling and expiry of their frames. One thread's. */
#ifndef GEOTDOA_HOST_SERVICE_SCHEDULE_LIVE_STAGES_H
#define GEOTDOA_HOST_SERVICE_SCHEDULE_LIVE_STAGES_H

#include "host/service/schedule/centre.h"

struct step renewal_step(const struct centre *centre, struct error *error);
/* Hands the intake's unsettled blocks to the ledger. */
bool renewal_recover(const struct centre *centre, struct error *error);
/* Deletes the frames that are past service.keep_days. */
bool renewal_expire(const struct centre *centre, struct error *error);

#endif
