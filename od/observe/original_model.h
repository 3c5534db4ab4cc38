/* The published measurement model: the difference of two ranges at one instant in the Earth-fixed
 * frame, every baseline with the same weight, and no outliers, biases or troposphere. */
#ifndef GEOTDOA_OD_ESTIMATE_ORIGINAL_FIT_H
#define GEOTDOA_OD_ESTIMATE_ORIGINAL_FIT_H

#include "od/math/least_squares.h"
#include "od/observe/wavefront.h"

struct original_row {
    struct tai time;
    const struct site *station, *reference;
    double tdoa_ns;
};

struct original_arc {
    struct original_row *rows; /* rising in time; 1 or more */
    size_t count;
};

/* Fits any motion. `parameters` and `covariance` are the motion's, as for least_squares_fit. A row
 * is weighted as if its error were 1 ns, and the covariance is then scaled to `rms_ns`, that of the
 * residuals. */
bool original_fit(const struct earth *earth, const struct original_arc *arc,
                  const struct motion *motion, struct parameter parameters[], double covariance[],
                  double *rms_ns, struct error *error);

/* What the model computes for a satellite at `itrf_m`, and its derivative by that position. */
double original_tdoa_ns(const struct site *station, const struct site *reference,
                        const double itrf_m[3], double slope_ns_m[3]);

#endif
