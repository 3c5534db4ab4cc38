/* An arc of TDOA as the measurements of a fit. */
#ifndef GEOTDOA_OD_TDOA_MODEL_H
#define GEOTDOA_OD_TDOA_MODEL_H

#include "od/fit/least_squares.h"
#include "od/measure/tdoa_screen.h"

/* For motions of `motion_parameters` parameters. `arc` is borrowed; the model sets its residuals
 * and rejections. */
struct tdoa_model *tdoa_model_create(const struct earth *earth, struct tdoa_arc *arc,
                                     struct station_errors errors, size_t motion_parameters,
                                     struct error *error);
void tdoa_model_destroy(struct tdoa_model **model);

/* With `biases` they have a parameter for each station: a constant in its arrivals [ns]. The arc's
 * residuals keep the biases in. */
struct measurements tdoa_model_measurements(struct tdoa_model *model, bool biases);

/* The two below are for after a fit, and `motion` is as that left it. */
struct tdoa_misfit tdoa_model_misfit(struct tdoa_model *model, const struct motion *motion);
/* Adds to the `covariance` of a fit without biases what the stations' errors do to it. */
bool tdoa_model_consider(struct tdoa_model *model, const struct motion *motion, double covariance[],
                         struct error *error);

#endif
