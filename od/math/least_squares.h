/* Weighted least squares with priors, for any motion and any kind of measurement. */
#ifndef GEOTDOA_OD_MATH_LEAST_SQUARES_H
#define GEOTDOA_OD_MATH_LEAST_SQUARES_H

#include "od/motion/motion.h"

struct parameter {
    double value; /* the first guess, and then the estimate */
    double prior;
    double prior_sigma; /* INFINITY for no prior; 0 holds the parameter at its value */
};

/* With J the derivatives of the computed measurements, W their weights and r the residuals,
 * measured minus computed. */
struct normal_equations {
    size_t count;
    double *matrix;    /* J' W J, count by count; only the lower triangle is read */
    double *right;     /* J' W r */
    double chi_square; /* r' W r */
};

struct measurements {
    void *context;
    size_t parameter_count; /* their own, such as biases, which follow the motion's */
    /* Adds the measurements in use to `normal`. `values` are their own parameters. */
    void (*accumulate)(void *context, const struct motion *motion, const double values[],
                       struct normal_equations *normal);
    /* Decides afresh which are outliers, and says whether that changed anything. May be NULL. */
    bool (*screen)(void *context, const struct motion *motion, const double values[]);
};

/* Levenberg-Marquardt, in turn with screening, until neither changes the result. `parameters` are
 * the motion's and then the measurements'; `covariance` is square in them, and takes the weights
 * as true. On success the motion is left prepared with the estimate. */
bool least_squares_fit(const struct motion *motion, const struct measurements *measurements,
                       struct parameter parameters[], double covariance[], struct error *error);
/* The same for a model that may be wrong, and then slow to converge: after `patience` trial steps
 * between screenings it settles for the best so far. A `patience` of 0 sets no limit. */
bool least_squares_try(const struct motion *motion, const struct measurements *measurements,
                       struct parameter parameters[], double covariance[], int patience,
                       struct error *error);

/* Makes a fit's `covariance` that of the same estimate if the measurements' variances are in truth
 * `factor` times what their weights said. What the priors contribute stays as it is. */
bool least_squares_widen(const struct parameter parameters[], size_t count, double factor,
                         double covariance[], struct error *error);

#endif
