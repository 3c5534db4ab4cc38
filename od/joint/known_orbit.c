/* The two orbits are compared by the arrivals that they give, because there the fitted one is off
 * by less than the clocks wander, however weak the network is. */
#include "od/joint/known_orbit.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "od/joint/residuals.h"
#include "od/math/matrix.h"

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

static void refute_all(struct known_orbit *known)
{
    known->shift = (struct station_offset){0, INFINITY};
    for (size_t d = 0; d < WINDOW_DAYS_MAX; d++)
        if (known->days[d].verdict == KNOWN_BELIEVED)
            known->days[d].verdict = KNOWN_REFUTED;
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
    if (2 * believed > covered && all_ns2 <= (0.4 + 1.1 / sqrt((double)believed)) * noise_ns2)
        known->shift.value_ns = dl / ll;
    else
        refute_all(known);
}

/* The two phases of a daily swing of the known orbit about the fitted one, along the track and then
 * across it. They are what an error in the eccentricity gives, and one in the plane. */
enum { SWINGS = 4, LATE_DAYS = 4 };

/* Sums over points. `roots` has a row of the window's unknowns for each swing. */
struct swings {
    double sums_m[SWINGS], points, *roots;
};

/* Each phase is taken about its mean over the day, so that a shift adds nothing. */
static void add_swings(struct swings *swings, const struct window *window, size_t d,
                       struct source *source, const double known_ns[])
{
    const struct tdoa_arc *points = &window->input.days[d]->points;
    const struct window_share *share = &window->shares[d];
    double means[2] = {0}, count = 0;
    for (int pass = 0; pass < 2; pass++)
        for (size_t b = 0; b < points->bin_count; b++) {
            const struct tai time = points->bins[b].time;
            if (isnan(known_ns[points->bins[b].first]))
                continue;
            double angle_rad =
                EARTH_ROTATION_RAD_PER_S * tai_difference_s(time, window->input.days[0]->from);
            const double phases[2] = {cos(angle_rad) - means[0], sin(angle_rad) - means[1]};
            double given[6], fitted[6], partials[ORBIT_PARAMETERS_MAX][6], apart_m[3];
            struct error beyond;
            if (pass == 0) {
                count++;
                means[0] += phases[0] / count;
                means[1] += phases[1] / count;
            }
            if (pass == 0 || !source->state(source, time, given, &beyond))
                continue;
            joint_solved_state(share, time, fitted, partials);
            struct rotation to_rtn = axes_rtn(fitted);
            vec3_subtract(given, fitted, apart_m);
            rotation_apply(&to_rtn, apart_m, apart_m);
            for (size_t k = 0; k < SWINGS; k++)
                swings->sums_m[k] += 2 * phases[k % 2] * apart_m[1 + k / 2];
            for (size_t j = 0; j < orbit_parameter_count(&share->block.model.orbit); j++) {
                rotation_apply(&to_rtn, partials[j], apart_m);
                for (size_t k = 0; k < SWINGS; k++)
                    term_add(share->terms[j], 2 * phases[k % 2] * apart_m[1 + k / 2],
                             swings->roots + k * window->factor.count);
            }
            swings->points++;
        }
}

/* Holds the mean swings of the believed days from `first` on against the fit's covariance of them
 * and the orbit's sigma. A swing that is too small to refute the orbit may still be its error, and
 * the fit's own error may hide one. Both widen the sigmas. */
static bool judge_swings(struct known_orbit *known, const struct window *window, size_t first,
                         struct source *source, double sigma_m, struct error *error)
{
    static const double most_chi_square = 18.5; /* chance passes it one time in a thousand */
    static const double unchecked = 0.25;       /* of the fit's variance */
    const size_t n = window->factor.count;
    struct swings swings = {.roots = array_create(SWINGS * n, sizeof *swings.roots, error)};
    struct envelope covariance = {0};
    bool ok = swings.roots && envelope_clear(&covariance, SWINGS, error);
    for (size_t d = first; ok && d < window->input.day_count; d++)
        if (known->days[d].verdict == KNOWN_BELIEVED)
            add_swings(&swings, window, d, source, known->days[d].residuals_ns);
    double square_m2 = 0, chi_square = 0;
    for (size_t j = 0; ok && j < SWINGS; j++) {
        envelope_forward(&window->factor, swings.roots + j * n);
        for (size_t k = 0; k <= j; k++)
            matrix_ab(1, n, 1, window_scatter(window), swings.roots + j * n, swings.roots + k * n,
                      0, &covariance.lower[j * SWINGS + k]);
        covariance.lower[j * (SWINGS + 1)] += pow(swings.points * sigma_m, 2);
        square_m2 += swings.sums_m[j] * swings.sums_m[j];
    }
    for (size_t k = 0; ok && swings.points > 0 && k < 2; k++) {
        const double *own = &covariance.lower[2 * k * (SWINGS + 1)], *seen = &swings.sums_m[2 * k];
        double scale = 2 * swings.points * swings.points, stated_m2 = sigma_m * sigma_m;
        double fit_m2 = (own[0] + own[SWINGS + 1]) / scale - stated_m2;
        double seen_m2 = (seen[0] * seen[0] + seen[1] * seen[1]) / scale;
        known->sigmas_m[k] =
            fmax(known->sigmas_m[k],
                 sqrt(fmax(seen_m2 - fit_m2, stated_m2 + (first == 0 ? unchecked * fit_m2 : 0))));
    }
    if (ok && swings.points > 0 && envelope_factorise(&covariance)) {
        envelope_forward(&covariance, swings.sums_m);
        matrix_ab(1, SWINGS, 1, 1, swings.sums_m, swings.sums_m, 0, &chi_square);
    }
    if (chi_square > most_chi_square) {
        refute_all(known);
        for (size_t d = 0; d < window->input.day_count; d++)
            known->days[d].miss_m =
                fmax(known->days[d].miss_m, sqrt(square_m2 / 2) / swings.points);
    }
    envelope_release(&covariance);
    free(swings.roots);
    return ok;
}

bool known_orbit_judge(struct known_orbit *known, const struct window *window,
                       struct source *source, double sigma_m, struct error *error)
{
    const size_t days = window->input.day_count;
    struct sums sums[WINDOW_DAYS_MAX];
    double east_ns_m[LIMIT_STATIONS] = {0}, used = 0;
    *known = (struct known_orbit){.sigmas_m = {sigma_m, sigma_m}};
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
    /* An orbit that has gone wrong lately is lost in the mean of all days. */
    if (!judge_swings(known, window, 0, source, sigma_m, error) ||
        (days > LATE_DAYS &&
         !judge_swings(known, window, days - LATE_DAYS, source, sigma_m, error)))
        return false;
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
