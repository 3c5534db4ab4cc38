#include "od/estimate/poor_fit.h"

#include <gsl/gsl_sort_double.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>

#include "core/geo/vec3.h"
#include "od/estimate/fit_result.h"

static const double unchecked_s = 3600;
/* TDOA sees a satellite stray across the line of sight, and not that it strays as far along it. */
static const double swing_per_stray = 4;

/* How far from the orbit the bin's outliers put the satellite. A few stations alone say nothing of
 * that. */
static double stray_m(const struct tdoa_fit *fit, const struct trajectory *trajectory,
                      const struct tdoa_arc *arc, const struct arrival_bin *bin)
{
    const struct arrival *arrivals = arc->arrivals + bin->first;
    size_t rejected = 0;
    for (size_t i = 0; i < bin->count; i++)
        rejected += arrivals[i].rejected;
    if (rejected < 2 || 4 * rejected < bin->count)
        return 0;
    const struct rotation to_itrf = trajectory_to_itrf(trajectory, bin->time);
    double state[6], slopes_ns_m[LIMIT_STATIONS][3], misses_ns[LIMIT_STATIONS];
    trajectory_state(trajectory, bin->time, state);
    const struct wavefront front = wavefront_reaching(&arc->sites[arrivals->site], &to_itrf, state);
    for (size_t i = 0; i < bin->count; i++) {
        const struct site *site = &arc->sites[arrivals[i].site];
        misses_ns[i] = arrivals[i].delay_ns - wavefront_arrival_ns(&front, site, slopes_ns_m[i]) -
                       tdoa_fit_offset_ns(fit, arrivals[i].station, bin->time) -
                       tdoa_fit_ionosphere_ns(fit, &front, site, bin->time);
    }
    double spread = 0;
    for (size_t k = 0; k < 3; k++)
        spread += gsl_stats_variance(&slopes_ns_m[0][k], 3, bin->count) / 2;
    const double median_ns = gsl_stats_median(misses_ns, 1, bin->count);
    for (size_t i = 0; i < bin->count; i++)
        misses_ns[i] = fabs(misses_ns[i] - median_ns);
    gsl_sort(misses_ns, 1, bin->count);
    return spread > 0 ? misses_ns[bin->count - 2 - bin->count / 8] / sqrt(spread) : 0;
}

/* The farthest that a bin and the one before it agree on, unless that one is long before. */
static bool find_stray(const struct earth *earth, const struct tdoa_arc *arc, struct utc_span span,
                       const struct tdoa_fit *fit, double *most_m, struct error *error)
{
    const struct arrival_bin *last = &arc->bins[arc->bin_count - 1];
    struct trajectory *trajectory = trajectory_create(earth, &fit->orbit, arc->bins->time,
                                                      last->time, TRAJECTORY_STATES, error);
    double before_m = *most_m = 0;
    for (const struct arrival_bin *bin = arc->bins; trajectory && bin <= last; bin++) {
        double own_m = utc_span_holds(span, earth_utc(earth, bin->time))
                           ? stray_m(fit, trajectory, arc, bin)
                           : 0;
        bool alone = bin > arc->bins && tai_difference_s(bin->time, bin[-1].time) >= unchecked_s;
        *most_m = fmax(*most_m, alone ? own_m : fmin(own_m, before_m));
        before_m = own_m;
    }
    const bool ok = trajectory != NULL;
    trajectory_destroy(&trajectory);
    return ok;
}

/* An error along a circle leaves the straight line that a covariance describes. */
static double curvature_m(const struct tdoa_fit *fit)
{
    double variance_m2 = 0;
    for (size_t k = 0; k < 6; k++)
        variance_m2 += fit->covariance[k][k] / (k < 3 ? 1 : pow(EARTH_ROTATION_RAD_PER_S, 2));
    return variance_m2 / vec3_norm(fit->orbit.state);
}

static void widen(const struct orbit *orbit, double factor, double swing_m, double covariance[])
{
    for (size_t j = 0; j < ORBIT_PARAMETERS; j++)
        for (size_t k = 0; k < ORBIT_PARAMETERS; k++)
            covariance[j * orbit_parameter_count(orbit) + k] *= factor;
    orbit_add_swing_variance(orbit, (const double[]){swing_m, swing_m}, covariance);
}

bool poor_fit_widen(const struct earth *earth, const struct tdoa_arc *arc, struct utc_span span,
                    struct tdoa_fit *fit, struct error *error)
{
    double most_m;
    if (!fit->doubt[0] || !find_stray(earth, arc, span, fit, &most_m, error))
        return !fit->doubt[0];
    /* What takes the solar pressure so many sigmas from the possible takes the state as many. */
    const double variance = fit->covariance[6 + FORCE_PRESSURE][6 + FORCE_PRESSURE];
    const double factor = variance > 0 && fit_result_is_impossible(&fit->orbit, variance)
                              ? pow(fit->orbit.forces.parameter[FORCE_PRESSURE], 2) / variance
                              : 1;
    const double swing_m = hypot(swing_per_stray * most_m, curvature_m(fit));
    widen(&fit->orbit, factor, swing_m, fit->whole_covariance);
    if (fit->own_covariance)
        widen(&fit->orbit, factor, swing_m, fit->own_covariance);
    fit_result_set_sigmas(fit);
    return true;
}
