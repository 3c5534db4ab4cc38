#include "od/attitude/sensor_fit.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>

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
