/* The two orbits are compared by the arrivals that they give, because there the fitted one is off
 * by less than the clocks wander, however weak the network is. */
#include "od/joint/known_orbit.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>

#include "od/joint/residuals.h"

/* Sums over a day, about each point's mean, of the arrivals' difference d and the longitude's L. */
struct sums {
    double dd, dl, ll, freedom;
    double noise_ns2; /* of an arrival, with the wander */
};

static struct sums sum_day(const struct window *window, size_t d, const double known_ns[],
                           const double fitted_ns[])
{
    const struct summary *day = window->input.days[d];
    const struct tdoa_arc *points = &day->points;
    struct sums sums = {0};
    size_t covered = 0;
    for (const struct arrival_bin *bin = points->bins; bin < points->bins + points->bin_count;
         bin++) {
        if (isnan(known_ns[bin->first]))
            continue;
        double mean_ns = 0, mean = 0, count = (double)bin->count;
        for (size_t i = bin->first; i < bin->first + bin->count; i++) {
            mean_ns += (known_ns[i] - fitted_ns[i]) / count;
            mean += window->longitude[points->arrivals[i].station] / count;
        }
        for (size_t i = bin->first; i < bin->first + bin->count; i++) {
            double apart_ns = known_ns[i] - fitted_ns[i] - mean_ns;
            double along = window->longitude[points->arrivals[i].station] - mean;
            sums.dd += apart_ns * apart_ns;
            sums.dl += apart_ns * along;
            sums.ll += along * along;
            sums.noise_ns2 +=
                (points->arrivals[i].variance_ns2 - sums.noise_ns2) / (double)++covered;
        }
        sums.freedom += count - 1;
    }
    sums.noise_ns2 = day->excess * (sums.noise_ns2 + pow(points->ionosphere.local_ns, 2) +
                                    pow(window->input.options->errors.clock_sigma_ns, 2));
    /* A few hours cannot tell a shift from an error that comes and goes. */
    return 2 * covered >= points->arrival_count && sums.ll > 0 ? sums : (struct sums){0};
}

/* A day may be off by twice the orbit's sigma, and by what the fit itself may be. The fit's errors
 * average down over days, so the limit for all is closer. */
static void judge_days(struct known_orbit *known, const struct sums sums[], size_t days,
                       double station_ns_per_m)
{
    double shifts_ns[WINDOW_DAYS_MAX], allowed_ns2 = pow(2 * known->error_ns, 2);
    size_t covered = 0, believed = 0;
    for (size_t d = 0; d < days; d++)
        if (sums[d].freedom > 0)
            shifts_ns[covered++] = sums[d].dl / sums[d].ll;
    double shift_ns = covered > 0 ? gsl_stats_median(shifts_ns, 1, covered) : 0;
    double all_ns2 = 0, noise_ns2 = 0, dl = 0, ll = 0;
    for (size_t d = 0; d < days; d++) {
        const struct sums *own = &sums[d];
        if (own->freedom == 0)
            continue;
        double miss_ns2 = (own->dd + shift_ns * (shift_ns * own->ll - 2 * own->dl)) / own->freedom;
        known->days[d].miss_m = sqrt(fmax(0, miss_ns2)) / station_ns_per_m;
        known->days[d].verdict = KNOWN_REFUTED;
        if (!(miss_ns2 <= allowed_ns2 + 1.5 * own->noise_ns2))
            continue;
        known->days[d].verdict = KNOWN_BELIEVED;
        all_ns2 += miss_ns2 - allowed_ns2;
        noise_ns2 += own->noise_ns2;
        dl += own->dl;
        ll += own->ll;
        believed++;
    }
    if (2 * believed > covered && all_ns2 <= (0.4 + 1.1 / sqrt((double)believed)) * noise_ns2) {
        known->shift.value_ns = dl / ll;
        return;
    }
    known->shift.sigma_ns = INFINITY;
    for (size_t d = 0; d < days; d++)
        known->days[d].verdict = sums[d].freedom > 0 ? KNOWN_REFUTED : KNOWN_ABSENT;
}

bool known_orbit_judge(struct known_orbit *known, const struct window *window,
                       struct source *source, double sigma_m, struct error *error)
{
    const size_t days = window->input.day_count;
    struct sums sums[WINDOW_DAYS_MAX];
    double east_ns_m[LIMIT_STATIONS] = {0}, used = 0;
    *known = (struct known_orbit){0};
    for (size_t d = 0; d < days; d++) {
        double *fitted_ns = joint_residuals_ns(
            (struct residual_parts){window, window, window, NULL, east_ns_m}, d, error);
        double *known_ns = known->days[d].residuals_ns = joint_residuals_ns(
            (struct residual_parts){window, window, window, source, NULL}, d, error);
        bool ok = fitted_ns && known_ns;
        if (ok)
            sums[d] = sum_day(window, d, known_ns, fitted_ns);
        free(fitted_ns);
        if (!ok)
            return false;
    }
    for (size_t s = 0; s < window->input.days[0]->points.station_count; s++) {
        known->ns_per_m += window->longitude[s] * east_ns_m[s];
        used += window->longitude[s] != 0;
    }
    known->ns_per_m = fabs(known->ns_per_m);
    /* An error to the north is taken to show as well as one to the east. */
    double station_ns_per_m = known->ns_per_m / sqrt(used - 1);
    known->error_ns = sqrt(2) * sigma_m * station_ns_per_m;
    known->shift.sigma_ns = sigma_m * known->ns_per_m;
    judge_days(known, sums, days, station_ns_per_m);
    for (size_t d = 0; d < days; d++) {
        const struct tdoa_arc *points = &window->input.days[d]->points;
        for (size_t i = 0; i < points->arrival_count; i++)
            known->days[d].residuals_ns[i] -=
                known->shift.value_ns * window->longitude[points->arrivals[i].station];
    }
    return true;
}

void known_orbit_release(struct known_orbit *known)
{
    for (size_t d = 0; d < WINDOW_DAYS_MAX; d++)
        free(known->days[d].residuals_ns);
    *known = (struct known_orbit){0};
}

bool known_orbit_shows_wander(const struct known_orbit *known, const struct window *window)
{
    return isfinite(known->shift.sigma_ns) &&
           known->error_ns < window->input.options->errors.clock_sigma_ns / 2;
}

void known_orbit_add_wander(const struct known_orbit *known, const struct window *window,
                            size_t satellite, struct clock_grid *clocks)
{
    for (size_t d = 0; d < window->input.day_count; d++)
        if (known->days[d].verdict == KNOWN_BELIEVED)
            clock_grid_add(clocks, window, window->input.days[d], known->days[d].residuals_ns,
                           known->error_ns * known->error_ns, satellite);
}

/* The two phases of an error in the eccentricity, and of one in the plane, in R, T and N.
 * Velocities are inertial, and in units of the mean motion. */
void known_orbit_add_variance(const struct orbit *orbit, double sigma_m, double covariance[])
{
    static const double modes[4][6] = {
        {-0.5, 0, 0, 0, 0.5, 0}, {0, 1, 0, -0.5, 0, 0}, {0, 0, 1, 0, 0, 0}, {0, 0, 0, 0, 0, 1}};
    const size_t n = orbit_parameter_count(orbit);
    struct rotation to_rtn = axes_rtn(orbit->state);
    for (size_t i = 0; i < 4; i++) {
        double change[6];
        for (size_t k = 0; k < 6; k++)
            change[k] = sigma_m * modes[i][k] * (k < 3 ? 1 : EARTH_ROTATION_RAD_PER_S);
        rotation_undo_state(&to_rtn, change, change);
        for (size_t j = 0; j < 6; j++)
            for (size_t k = 0; k < 6; k++)
                covariance[j * n + k] += change[j] * change[k];
    }
}
