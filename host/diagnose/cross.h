/* The correlation of two stations' whole frames, at every lag and of either sign, summed over
 * seconds. It is for finding what the settings miss, so it uses none of the correlator's. */
#ifndef GEOTDOA_HOST_CHECK_CROSS_H
#define GEOTDOA_HOST_CHECK_CROSS_H

#include "core/base/error.h"
#include "core/frame/frame.h"

enum cross_side { CROSS_HUB, CROSS_STATION };

/* One thread's buffers. */
struct cross *cross_create(struct error *error);
void cross_destroy(struct cross **cross);

/* Copies the frame's detected signal. */
bool cross_load(struct cross *cross, enum cross_side side, const struct frame *frame, bool invert,
                struct error *error);

struct cross_peak {
    double height; /* in standard deviations of all lags */
    int32_t shift; /* what is at sample n of the hub is at n + shift of the station */
};

/* Adds the two loaded frames to the sum, which starts `afresh` or has only frames of the same
 * lengths. Gives its highest point, then the depth of its lowest. */
bool cross_add(struct cross *cross, bool afresh, struct cross_peak peaks[2], struct error *error);

#endif
