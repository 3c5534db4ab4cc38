/* What the fits of sensors share: their limits and priors, and the size of noise among outliers. */
#ifndef GEOTDOA_OD_SENSOR_FIT_H
#define GEOTDOA_OD_SENSOR_FIT_H

#include "od/math/least_squares.h"

/* Fewer readings than this are not fitted. */
enum { SENSOR_READINGS_LEAST = 12 };
/* A fit that takes more trials is creeping along what the motion leaves unobservable. */
enum { SENSOR_TRIALS_MAX = 60 };
/* No noise is taken to be less, so that exact data has finite weights. */
#define SENSOR_NOISE_LEAST_NT 0.1
/* What is assumed of a magnetometer before any fit: one sigma about 0, and about 1. */
#define SENSOR_OFFSET_PRIOR_NT 20000.0
#define SENSOR_SCALE_PRIOR 0.2

struct estimate {
    double value, sigma;
};

/* The sigma of each component, from the median of the `lengths` of residuals that have 1 or 3
 * `components`. Reorders them. */
double sensor_noise(double lengths[], size_t count, int components);
/* The length, in sigmas, past which a residual is wild: noise gives one in some 100 000. */
double sensor_wild_sigmas(int components);

/* Slow errors show in the residuals' sums over blocks of this length. */
#define SENSOR_BLOCK_S 600.0
/* The variance of `count` such sums, whose `squares` are each over its weight, against that of
 * white `noise`; 1 unless that is beyond chance. */
double sensor_correlation(double squares, double count, double noise);

#endif
