/* Correlates the work queue's work from the frame logs, by the code of the correlate stage, into
 * tdoa/ and skipped/. One thread's. */
#ifndef GEOTDOA_HOST_SERVICE_SCHEDULE_LIVE_CORRELATOR_H
#define GEOTDOA_HOST_SERVICE_SCHEDULE_LIVE_CORRELATOR_H

#include "host/service/schedule/centre.h"

/* `centre` is borrowed, and keeps its network until the live correlator is destroyed. */
struct live_correlator *live_correlator_create(const struct centre *centre, enum work_kind kind,
                                               struct error *error);
void live_correlator_destroy(struct live_correlator **live);
struct step live_correlator_step(struct live_correlator *live, struct error *error);

#endif
