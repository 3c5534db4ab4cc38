/* The weights of an arc whose stations' clocks wander: a Kalman filter over the clocks, which turns
 * any column of numbers, one for each arrival, into independent innovations (de Jong, The diffuse
 * Kalman filter, 1991). Each bin's unknown constant is eliminated within it. */
#ifndef GEOTDOA_OD_OBSERVE_WANDER_H
#define GEOTDOA_OD_OBSERVE_WANDER_H

#include "core/base/arena.h"
#include "od/observe/tdoa_arc.h"

enum { WANDER_COLUMNS_MAX = 1024, WANDER_SWEEP_COLUMNS = 16 };

/* `arc` is borrowed. */
struct wander *wander_create(struct arena *arena, const struct tdoa_arc *arc,
                             struct station_errors errors, struct error *error);
/* To be called when the arc's rejections have changed. */
void wander_reweigh(struct wander *wander);

/* A bin's matrices are square in the arc's stations. With X the predicted clocks and V the bin's
 * values less X, the bin adds V' weight V to a sum of squares, and X becomes decay X + gain V. A
 * station that is absent or rejected has no weight. */
enum wander_matrix { WANDER_WEIGHT, WANDER_GAIN, WANDER_GAIN_TRANSPOSED };

double wander_decay(const struct wander *wander, size_t bin);
/* out = scale matrix in + kept out, where `in` and `out` have a row a station. */
void wander_multiply(const struct wander *wander, size_t bin, enum wander_matrix matrix,
                     size_t columns, double scale, const double in[], double kept, double out[]);

/* Turns Y, which is `values` by bin, station and column, into W Y, with W the weights of the whole
 * arc. Adds Y' W Y to `squares`, unless that is NULL. `room` is as long as two bins of Y. */
void wander_weigh(const struct wander *wander, size_t columns, double values[], double squares[],
                  double room[]);

/* The same for a Y that is too large to hold. `fill` writes a bin of Y, perhaps twice, and `take`
 * gets each bin of W Y, from the last to the first. */
struct wander_sweep {
    size_t columns; /* at most WANDER_SWEEP_COLUMNS */
    void (*fill)(void *context, size_t bin, double values[]);
    void (*take)(void *context, size_t bin, const double weighted[]);
    void *context;
};
void wander_sweep(const struct wander *wander, const struct wander_sweep *sweep);

/* Takes the filter's information back over a bin, for a step in each station's clock from that bin
 * on: M, U and the diagonal of Q, as tdoa_scan.c defines them. M and U are square in the stations.
 */
void wander_step_back(const struct wander *wander, size_t bin, double information[],
                      double coupling[], double self[]);

#endif
