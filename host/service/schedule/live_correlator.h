/* Correlates the ledger's work from the frame logs, by the code of the correlate stage, into tdoa/
 * and skipped/. One thread's. */
#ifndef GEOTDOA_HOST_SERVICE_SCHEDULE_LIVE_CORRELATOR_H
#define GEOTDOA_HOST_SERVICE_SCHEDULE_LIVE_CORRELATOR_H

#include "host/service/schedule/centre.h"

/* `centre` is borrowed, and keeps its network until the scribe is destroyed. */
struct scribe *scribe_create(const struct centre *centre, enum work_kind kind, struct error *error);
void scribe_destroy(struct scribe **scribe);
struct step scribe_step(struct scribe *scribe, struct error *error);

#endif
