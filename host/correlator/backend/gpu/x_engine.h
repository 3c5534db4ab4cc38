/* Tracking on a GPU, by kernels/gpu/track.cl, from the spectra of either back end. */
#ifndef GEOTDOA_HOST_GPU_X_ENGINE_H
#define GEOTDOA_HOST_GPU_X_ENGINE_H

#include "host/correlator/backend/gpu/section.h"

struct x_engine_setup {
    const char *source, *options; /* of the program that reads those spectra */
    cl_uint size;                 /* of their real transform */
    cl_uint interpolation;
};

/* The queue is borrowed. */
struct x_engine *x_engine_create(struct queue *queue, struct x_engine_setup setup,
                                 struct error *error);
void x_engine_destroy(struct x_engine **engine);

/* The section has the run's signals, and the making of their spectra has been queued. */
bool x_engine_run(struct x_engine *engine, const struct track_run *run,
                  const struct section *section, cl_mem spectra, struct backend_peak *peaks,
                  struct error *error);

#endif
