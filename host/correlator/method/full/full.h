/* Finding the peaks of detected frames that lie outside their first windows. */
#ifndef GEOTDOA_HOST_METHOD_ROAM_H
#define GEOTDOA_HOST_METHOD_ROAM_H

#include "host/correlator/method/method.h"

struct roamer *roamer_create(struct error *error);
void roamer_destroy(struct roamer **roamer);

/* `peaks` are those of the batch's windows. Where a better window is found, it replaces the pair's
 * in task->movable, and its peak the pair's. `full` is a state of method_full. Each second is done
 * by itself. */
bool roamer_run(struct roamer *roamer, void *full, const struct correlator_task *task,
                const struct correlator_batch *batch, struct correlator_peak *peaks,
                struct error *error);

#endif
