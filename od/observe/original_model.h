/* The published measurement model: the difference of two ranges at one instant in the Earth-fixed
 * frame, every baseline with the same weight, and no outliers, biases or troposphere. */
#ifndef GEOTDOA_OD_OBSERVE_ORIGINAL_MODEL_H
#define GEOTDOA_OD_OBSERVE_ORIGINAL_MODEL_H

#include "od/earth/sky.h"
#include "od/observe/measurements.h"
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

struct original_model {
    const struct original_arc *arc;
    const struct sky *sky; /* covers the arc */
    /* Of the row last observed; they start at zero. */
    const struct original_row *latest;
    struct rotation to_itrf;
};

/* `model` is borrowed. Each row is one observation [ns], with a weight of 1. */
struct measurements original_model_measurements(struct original_model *model);

/* What the model computes for a satellite at `itrf_m`, and its derivative by that position. */
double original_tdoa_ns(const struct site *station, const struct site *reference,
                        const double itrf_m[3], double slope_ns_m[3]);

#endif
