/* A solved window's points, less an orbit and the stations' offsets. */
#ifndef GEOTDOA_OD_JOINT_RESIDUALS_H
#define GEOTDOA_OD_JOINT_RESIDUALS_H

#include "od/history/window.h"
#include "od/source/source.h"

/* Each station's bias with its steps up to `time`. */
void joint_offsets(const struct window *window, struct tai time, struct term offsets[]);
/* What the reopenings of the satellite's receivers have added to them since the history began. That
 * need not be so for another satellite. */
void joint_own_offsets(const struct window *window, struct tai time,
                       struct station_offset offsets[]);

/* The block's orbit, moved to the solution, and its partials by the share's first terms. */
void joint_solved_state(const struct window_share *share, struct tai time, double state[6],
                        double partials[][6]);

/* The three windows have the same days. */
struct residual_parts {
    const struct window *points, *offsets, *orbit;
    struct source *known; /* if not NULL, the orbit is this one */
    /* If not NULL, gets what a metre to the east adds to the arrivals of each station in use. */
    double *east_ns_m;
};

/* For each arrival of day `d`, with its point's constant; NaN where `known` has no state. To
 * free().
 */
double *joint_residuals_ns(struct residual_parts parts, size_t d, struct error *error);

#endif
