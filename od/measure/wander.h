/* The weights of an arc whose stations' clocks wander: a Kalman filter over the clocks, which turns
 * any column of numbers, one for each arrival, into independent innovations (de Jong, The diffuse
 * Kalman filter, 1991). Each bin's unknown constant is eliminated within it. */
#ifndef GEOTDOA_OD_WANDER_H
#define GEOTDOA_OD_WANDER_H

#include "od/measure/tdoa_arc.h"

/* The matrices are square in the arc's stations. With X the predicted clocks and V a bin's values
 * less X, the bin adds V' weight V to a sum of squares, and X becomes decay X + gain V. A station
 * that is absent or rejected has no weight. */
struct wander_bin {
    const double *weight, *gain;
    double decay;
};

/* `arc` is borrowed. */
struct wander *wander_create(const struct tdoa_arc *arc, struct station_errors errors,
                             struct error *error);
void wander_destroy(struct wander **wander);
/* To be called when the arc's rejections have changed. */
void wander_reweigh(struct wander *wander);

struct wander_bin wander_at(const struct wander *wander, size_t bin);
/* One step of the filter, on matrices of a row a station. `values` become the innovations. */
void wander_filter(const struct wander *wander, size_t bin, size_t columns, double values[],
                   double clocks[], double weighted[]);

#endif
