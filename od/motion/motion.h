/* Any way of getting a satellite's state from a list of parameters, as a fit sees it. */
#ifndef GEOTDOA_OD_MOTION_H
#define GEOTDOA_OD_MOTION_H

#include "od/earth/timescale.h"

struct motion {
    void *context;
    size_t parameter_count;
    /* Takes up new values. Fails if they make no orbit, and must then be called again. */
    bool (*prepare)(void *context, const double values[], struct error *error);
    /* The EME2000 state and, unless `partials` is NULL, its derivative by each parameter. */
    void (*evaluate)(const void *context, struct tai time, double state[6], double partials[][6]);
};

#endif
