/* What the stations' clocks add to every satellite's arrivals, as some satellites' residuals show
 * it.
 *
 * cell   one station in the span of one normal point. Those of a span share an unknown constant */
#ifndef GEOTDOA_OD_JOINT_CLOCK_GRID_H
#define GEOTDOA_OD_JOINT_CLOCK_GRID_H

#include "od/history/window.h"

struct clock_cell {
    double value_ns, weight; /* the weight is 0 for an empty one */
    double noise_ns2;        /* what the arrivals' stated variances leave in the value */
    double time_s;           /* the mean, from the day's start */
    size_t satellites, last; /* how many it rests on, and which was added last */
};

/* Zeroed, there are none. */
struct clock_grid {
    struct tai from; /* a midnight that is not after any window's start */
    double span_s;
    size_t spans_a_day, span_count, station_count;
    struct clock_cell *cells; /* by span and station */
};

bool clock_grid_create(struct clock_grid *clocks, struct tai from, double clock_tau_s,
                       size_t stations, struct error *error);
void clock_grid_release(struct clock_grid *clocks);

/* The cells of a point's span, a station. */
struct clock_cell *clock_grid_at(const struct clock_grid *clocks, const struct summary *day,
                                 size_t bin);
/* A cell in which a station's clock steps holds neither side of the step. */
bool clock_grid_is_steady(const struct clock_grid *clocks, const struct window *window,
                          size_t station, struct tai time);
/* Adds a satellite's day. `residuals_ns` go by arrival, and may be NaN; `window` has its steps.
 * `noise_ns2` is added to each arrival's variance. */
void clock_grid_add(struct clock_grid *clocks, const struct window *window,
                    const struct summary *day, const double residuals_ns[], double noise_ns2,
                    size_t satellite);

#endif
