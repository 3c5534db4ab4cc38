#include "od/attitude/sensor_fit.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>

/* A fit that takes more steps is creeping along what the motion leaves unobservable. */
enum { PATIENCE = 60 };

static bool prepare_nothing(void *context, const double values[], struct error *error)
{
    (void)context, (void)values, (void)error;
    return true;
}

bool sensor_fit(const struct measurements *measurements, struct parameter parameters[],
                double covariance[], struct error *error)
{
    struct motion none = {.prepare = prepare_nothing};
    return least_squares_try(&none, measurements, parameters, covariance, PATIENCE, error);
}

void sensor_fit_add(struct normal_equations *normal, const double row[], double residual,
                    double weight)
{
    for (size_t i = 0; i < normal->count; i++) {
        double weighted = weight * row[i];
        for (size_t j = 0; j <= i; j++)
            normal->matrix[i * normal->count + j] += weighted * row[j];
        normal->right[i] += weighted * residual;
    }
    normal->chi_square += weight * residual * residual;
}

double sensor_noise(double lengths[], size_t count, int components)
{
    double median_of_chi = components == 1 ? 0.67449 : 1.53817;
    return gsl_stats_median(lengths, 1, count) / median_of_chi;
}

double sensor_wild_sigmas(int components)
{
    return components == 1 ? 4.4 : 5.1;
}

double sensor_correlation(double squares, double count, double noise)
{
    double ratio = squares / (count * noise * noise);
    return ratio > 1 + 4 * sqrt(2 / count) ? ratio : 1;
}
