/* Weighted nonlinear least squares with priors, on a plain list of parameters.
 *
 * residual    measured minus computed
 * prior       what is known of a parameter beforehand; it counts as one more measurement
 * held        a parameter that keeps its value, and has no variance
 * screening   deciding from the residuals which measurements are outliers, and the rest's weights
 * trial       a step that is evaluated, whether or not it is then taken */
#ifndef GEOTDOA_OD_MATH_LEAST_SQUARES_H
#define GEOTDOA_OD_MATH_LEAST_SQUARES_H

#include <stddef.h>

#include "core/base/error.h"

struct parameter {
    double value; /* the first guess, and then the estimate */
    double prior;
    double prior_sigma; /* INFINITY for no prior; 0 holds the parameter at its value */
};

/* With J the derivatives of the computed measurements, W their weights and r the residuals. */
struct normal_equations {
    size_t count;
    double *matrix;    /* J' W J, count by count; only the lower triangle is read */
    double *right;     /* J' W r */
    double chi_square; /* r' W r */
};

/* Adds one measurement that is independent of the others; `row` is its row of J. */
void normal_equations_add(struct normal_equations *normal, const double row[], double residual,
                          double weight);

struct least_squares_problem {
    void *context;
    size_t count; /* of parameters */
    /* Is given each new set of values before the other two, and may refuse it. May be NULL. */
    bool (*prepare)(void *context, const double values[], struct error *error);
    /* Adds the measurements in use to `normal`. */
    void (*accumulate)(void *context, const double values[], struct normal_equations *normal);
    /* Says whether it changed anything. May be NULL. */
    bool (*screen)(void *context, const double values[]);
    /* For a model that may be wrong, and then slow to converge: after so many trials between
     * screenings the best so far counts as the minimum. 0 sets no limit. */
    int trials_max;
    double tolerance_sigmas; /* how near the minimum is near enough; 0 for a thirtieth */
};

struct least_squares_result {
    double *covariance; /* the caller's, count by count; it takes the weights as true */
    double *remainder;  /* the caller's, or NULL: the step that would still lead to the minimum */
    double chi_square;  /* with the priors */
};

/* On success the estimate is the last thing that was accumulated. After a failure `parameters` and
 * the chi-square are of the best point that was reached; the latter is not finite without one. */
bool least_squares_fit(const struct least_squares_problem *problem, struct parameter parameters[],
                       struct least_squares_result *result, struct error *error);

/* Makes a fit's `covariance` that of the same estimate if the measurements' variances are in truth
 * `factor` times what their weights said. What the priors contribute stays as it is. */
bool least_squares_widen(const struct parameter parameters[], size_t count, double factor,
                         double covariance[], struct error *error);

#endif
