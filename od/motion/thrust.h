/* What an orbit's burns do to its integration. `y` is the state followed, if `partials` is set, by
 * its derivative by each of the orbit's parameters; times are seconds from the epoch. */
#ifndef GEOTDOA_OD_THRUST_H
#define GEOTDOA_OD_THRUST_H

#include "od/motion/orbit.h"

/* The first time after `time_s` at which a burn starts or ends; for `direction` -1, the last one
 * up to `time_s`. Infinite if there is none. */
double thrust_next_edge_s(const struct orbit *orbit, double time_s, double direction);
/* Adds to `rate` the thrust of the burns that are under way at `time_s`. */
void thrust_add(const struct orbit *orbit, double time_s, bool partials, const double y[],
                double rate[]);
/* Takes `y` across the edges at `edge_s`. */
void thrust_cross(const struct orbit *orbit, double edge_s, double direction, bool partials,
                  double y[]);

#endif
