/* The vector back end's tracking: cuts pairs into tiles for kernels/vector/track.cl. */
#ifndef GEOTDOA_HOST_VECTOR_TRACK_H
#define GEOTDOA_HOST_VECTOR_TRACK_H

#include "host/correlator/backend/vector/plan.h"

/* One space's kernels and buffers, which the plan's queue owns. */
struct vector_track *vector_track_create(const struct vector_plan *plan, struct error *error);

/* `scratch` has a sheet for each of the plan's work-items. */
bool vector_track_run(struct vector_track *track, const struct track_run *run, cl_mem scratch,
                      struct backend_peak *peaks, struct error *error);

#endif
