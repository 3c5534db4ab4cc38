/* The parts of method_full that tracking uses too. They run between lane_begin and lane_end. */
#ifndef GEOTDOA_HOST_METHOD_FULL_H
#define GEOTDOA_HOST_METHOD_FULL_H

#include "host/correlator/method/method.h"
#include "host/correlator/method/selection.h"

/* Searches every lag of the selected pairs of the lane's frames, and fills their peaks. */
bool full_search(struct lane *lane, const struct correlator_batch *batch,
                 const struct selection *selection, struct error *error);

/* Finds the peaks that lie outside their first windows, if task->movable allows. `peaks` are those
 * of the batch's windows. Where a better window is found, it replaces the pair's in task->movable,
 * and its peak the pair's. Each second is done by itself. */
bool window_search_run(struct lane *lane, const struct correlator_task *task,
                       const struct correlator_batch *batch, struct correlator_peak *peaks,
                       struct error *error);

#endif
