/* A thin shell, whose group delay is 40.3 TEC / f^2 metres (IERS Conventions 2010, chapter 9). */
#include "od/observe/ionosphere.h"

#include <complex.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"

static const double SHELL_RADIUS_M = 6371e3 + 400e3;
/* Nothing lower gets through the shell, so it is not a satellite's. */
static const double LOWEST_HZ = 20e6, HIGHEST_HZ = 10e9;
static const double NS_HZ2_PER_TECU = 40.3e16 / LIGHT_M_PER_S * 1e9;

/* The daily mean at middle latitudes runs from 5 TECU in a quiet winter to 40 at solar maximum. The
 * tropics have twice as much. */
static const double USUAL_TECU = 25, TROPICS_SINE = 0.4;
/* As parts of that: the swings that come once to four times a day, and the ripples that travel
 * through the shell. */
static const double SWINGS[] = {0.5, 0.2, 0.1, 0.1}, RIPPLES = 0.04;
/* The level, and its change over `REACH_M` to the north and the east, each with so many swings. */
static const struct {
    double part;
    int swings;
} SHAPES[] = {{1, 4}, {0.5, 2}, {0.25, 1}};
static const double REACH_M = 2000e3;

bool ionosphere_matters(double frequency_hz)
{
    return frequency_hz > LOWEST_HZ && frequency_hz < HIGHEST_HZ;
}

/* Sets the direction from the Earth's centre in which the signal crosses the shell, and returns its
 * path through it over the vertical one. */
static double pierce(const struct site *site, const double satellite_m[3], double point[3])
{
    double towards[3];
    vec3_subtract(satellite_m, site->itrf_m, towards);
    vec3_scale(1 / vec3_norm(towards), towards, towards);
    double along_m = vec3_dot(site->itrf_m, towards);
    double rise_m = sqrt(along_m * along_m + SHELL_RADIUS_M * SHELL_RADIUS_M -
                         vec3_dot(site->itrf_m, site->itrf_m));
    vec3_add_scaled(site->itrf_m, rise_m - along_m, towards, point);
    vec3_scale(1 / SHELL_RADIUS_M, point, point);
    return SHELL_RADIUS_M / rise_m;
}

struct ionosphere ionosphere_over(double frequency_hz, const struct site sites[], size_t count,
                                  const double satellite_m[3])
{
    if (!ionosphere_matters(frequency_hz) || count == 0)
        return (struct ionosphere){0};
    double middle[3] = {0}, slant = 0, tropical = 0;
    for (size_t i = 0; i < count; i++) {
        double point[3];
        slant += pierce(&sites[i], satellite_m, point) / (double)count;
        tropical += exp(-pow(point[2] / TROPICS_SINE, 2)) / (double)count;
        vec3_add_scaled(middle, 1 / (double)count, point, middle);
    }
    double longitude = atan2(middle[1], middle[0]);
    double latitude = atan2(middle[2], hypot(middle[0], middle[1]));
    struct ionosphere ionosphere = {
        .pattern_count = IONOSPHERE_PATTERNS,
        .vertical_ns = USUAL_TECU * (1 + tropical) * NS_HZ2_PER_TECU / pow(frequency_hz, 2),
        .north = {-sin(latitude) * cos(longitude), -sin(latitude) * sin(longitude), cos(latitude)},
        .east = {-sin(longitude), cos(longitude), 0}};
    /* The patterns have slopes but no bends, which grow as the square of the network's width. */
    double spread = (1 - vec3_dot(middle, middle)) * pow(SHELL_RADIUS_M / REACH_M, 2);
    ionosphere.local_ns =
        ionosphere.vertical_ns * slant * hypot(RIPPLES, SHAPES[1].part * fmin(1, spread));
    return ionosphere;
}

void ionosphere_patterns_ns(const struct ionosphere *ionosphere, const struct site *site,
                            const double satellite_m[3], struct tai time, double patterns_ns[])
{
    if (ionosphere->pattern_count == 0)
        return;
    double point[3];
    double level_ns = ionosphere->vertical_ns * pierce(site, satellite_m, point);
    /* Sine and cosine have one prior, so the hour at which the angle is 0 does not matter. */
    double hour_angle =
        2 * M_PI * tai_difference_s(time, (struct tai){0}) / UTC_DAY_S + atan2(point[1], point[0]);
    double complex daily = cexp(I * hour_angle);
    const double by_place[] = {1,
                               tanh(vec3_dot(point, ionosphere->north) * SHELL_RADIUS_M / REACH_M),
                               tanh(vec3_dot(point, ionosphere->east) * SHELL_RADIUS_M / REACH_M)};
    for (size_t i = 0; i < ARRAY_LENGTH(SHAPES); i++) {
        double complex swing_ns = *patterns_ns++ = level_ns * SHAPES[i].part * by_place[i];
        for (int k = 0; k < SHAPES[i].swings; k++) {
            swing_ns *= daily;
            *patterns_ns++ = SWINGS[k] * creal(swing_ns);
            *patterns_ns++ = SWINGS[k] * cimag(swing_ns);
        }
    }
}

double ionosphere_baseline_ns(double frequency_hz, const struct site ends[2],
                              const double satellite_m[3])
{
    struct ionosphere ionosphere = ionosphere_over(frequency_hz, ends, 2, satellite_m);
    double patterns_ns[2][IONOSPHERE_PATTERNS] = {{0}}, sigma_ns = M_SQRT2 * ionosphere.local_ns;
    for (int end = 0; end < 2; end++)
        ionosphere_patterns_ns(&ionosphere, &ends[end], satellite_m, (struct tai){0},
                               patterns_ns[end]);
    for (size_t k = 0; k < ionosphere.pattern_count; k++)
        sigma_ns = hypot(sigma_ns, patterns_ns[0][k] - patterns_ns[1][k]);
    return sigma_ns;
}
