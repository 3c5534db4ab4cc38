/* What follows from new rows of tdoa/: averages, positions and orbits, by the stages themselves,
 * and then the settling and expiry of their frames. One thread's. */
#ifndef GEOTDOA_HOST_SERVICE_SCHEDULE_LIVE_STAGES_H
#define GEOTDOA_HOST_SERVICE_SCHEDULE_LIVE_STAGES_H

#include "host/service/schedule/centre.h"

struct step live_stages_step(const struct centre *centre, struct error *error);
/* Hands the intake's unrecorded blocks to the work queue. */
bool live_stages_recover(const struct centre *centre, struct error *error);
/* Deletes the frames that are past service.keep_days. */
bool live_stages_expire(const struct centre *centre, struct error *error);

#endif
