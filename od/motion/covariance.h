/* The covariance of a state [m, m/s]: in other axes, and at times between listed ones. */
#ifndef GEOTDOA_OD_COVARIANCE_H
#define GEOTDOA_OD_COVARIANCE_H

#include "od/motion/state_table.h"

struct timed_covariance {
    struct tai time;
    size_t segment;      /* the first state of the segment that it belongs to */
    double matrix[6][6]; /* EME2000 */
};

/* `turn` is rotation_apply_state or rotation_undo_state. */
void covariance_turn(void (*turn)(const struct rotation *, const double[6], double[6]),
                     const struct rotation *rotation, double matrix[6][6]);

/* For an EME2000 state, from those listed for `segment`, or for any if that is SIZE_MAX. `matrix`
 * is left alone unless it is listed or lies between two. These are carried there along the orbit,
 * and weighed by nearness (Tanygin, "Efficient covariance interpolation using blending of
 * approximate covariance propagations", 2014). NaN if one is over 16 turns away. */
void covariance_at(const struct timed_covariance listed[], size_t count, size_t segment,
                   const struct timed_state *at, double matrix[6][6]);

#endif
