#include "od/fit/tdoa_fit.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "od/measure/tdoa_model.h"
#include "od/motion/numerical.h"

/* Geostationary satellites have 0.02 to 0.06 m2/kg. The prior matters only where the data cannot
 * tell. */
static const double usual_pressure_m2_kg = 0.03, pressure_sigma_m2_kg = 0.1;

/* The whole residuals have only a degree of freedom a station, so chance moves them more. Past the
 * largest sigma the orbit's curvature makes a covariance meaningless. */
static const double most_varying = 1.5, most_whole = 2, most_rejected = 0.2, most_sigma_m = 10e3;
/* Far more than any burn leaves: the measurements are not of an orbit at all. */
static const double most_rms_ns = 50e3;

struct tdoa_fit_options tdoa_fit_from_slot(const struct earth *earth, struct tai epoch,
                                           double longitude_deg, struct station_errors errors)
{
    double slot_m[3];
    geodesy_slot_itrf(longitude_deg, slot_m);
    return (struct tdoa_fit_options){
        orbit_at_rest(earth, epoch, slot_m, forces_standard(usual_pressure_m2_kg)),
        {[FORCE_PRESSURE] = pressure_sigma_m2_kg},
        errors,
    };
}

static void set_sigmas(struct tdoa_fit *fit, const struct tdoa_misfit *misfit)
{
    double excess = fmax(1, fmax(misfit->whole, misfit->varying));
    for (int j = 0; j < ORBIT_PARAMETERS; j++)
        for (int k = 0; k < ORBIT_PARAMETERS; k++)
            fit->covariance[j][k] *= excess * excess;
    struct rotation rtn = axes_rtn(fit->orbit.state);
    for (int axis = 0; axis < 3; axis++) {
        double variance_m2 = 0;
        for (int k = 0; k < 3; k++)
            variance_m2 += rtn.matrix[axis][k] * vec3_dot(fit->covariance[k], rtn.matrix[axis]);
        fit->sigma_rtn_m[axis] = sqrt(variance_m2);
    }
}

static void set_doubt(struct tdoa_fit *fit, const struct tdoa_misfit *misfit,
                      const struct earth *earth)
{
    char *text = fit->doubt;
    size_t size = sizeof fit->doubt;
    text[0] = '\0';
    if (misfit->varying > fmax(most_varying, misfit->whole / 2))
        snprintf(text, size,
                 "the residuals vary %.1f times as much as sigma_ns and clock_sigma_ns allow, as "
                 "after a burn or a step in a clock",
                 misfit->varying);
    else if (misfit->whole > most_whole)
        snprintf(text, size,
                 "the stations' offsets are %.1f times what bias_sigma_ns allows; check their "
                 "delay_m and positions",
                 misfit->whole);
    else if (misfit->rejected_run)
        snprintf(text, size, "several stations leave the orbit together at %s, as after a burn",
                 utc_format(earth_utc(earth, misfit->rejected_run->time), 0).text);
    else if (misfit->rejected_part > most_rejected)
        snprintf(text, size, "%.0f%% of the measurements are outliers",
                 100 * misfit->rejected_part);
    else if (misfit->only_pairs)
        snprintf(text, size,
                 "two stations at a time also fit another orbit, tens of kilometres away");
    else if (!(vec3_norm(fit->sigma_rtn_m) <= most_sigma_m))
        snprintf(text, size, "the measurements fix the position only to %.0f km",
                 vec3_norm(fit->sigma_rtn_m) / 1000);
}

/* Biases that are not fitted bend the orbit, and the bend would pass for outliers or a burn. So the
 * measurements are screened and judged by a first fit in which the biases are free. */
static bool judge(struct tdoa_model *model, const struct motion *motion, double bias_sigma_ns,
                  struct parameter orbit[ORBIT_PARAMETERS], struct tdoa_misfit *misfit,
                  struct error *error)
{
    struct measurements measurements = tdoa_model_measurements(model, bias_sigma_ns > 0);
    size_t count = ORBIT_PARAMETERS + measurements.parameter_count;
    struct parameter *parameters = array_create(count, sizeof *parameters, error);
    double *covariance = array_create(count * count, sizeof *covariance, error);
    for (size_t k = 0; parameters && k < count; k++)
        parameters[k] = k < ORBIT_PARAMETERS ? orbit[k] : (struct parameter){0, 0, bias_sigma_ns};
    bool ok = parameters && covariance &&
              least_squares_fit(motion, &measurements, parameters, covariance, error);
    if (ok) {
        memcpy(orbit, parameters, ORBIT_PARAMETERS * sizeof *orbit);
        *misfit = tdoa_model_misfit(model, motion);
        ok = misfit->rms_ns <= most_rms_ns ||
             FAIL(error, "the best orbit misses the measurements by %.0f microseconds rms",
                  misfit->rms_ns / 1000);
    }
    free(parameters);
    free(covariance);
    return ok;
}

bool tdoa_fit_orbit(const struct earth *earth, struct tdoa_arc *arc,
                    const struct tdoa_fit_options *options, struct tdoa_fit *fit,
                    struct error *error)
{
    struct tdoa_model *model =
        tdoa_model_create(earth, arc, options->errors, ORBIT_PARAMETERS, error);
    if (!model)
        return false;
    const struct orbit *start = &options->start;
    struct parameter parameters[ORBIT_PARAMETERS];
    for (int k = 0; k < 6; k++)
        parameters[k] = (struct parameter){start->state[k], 0, INFINITY};
    for (int k = 0; k < FORCE_PARAMETERS; k++)
        parameters[6 + k] = (struct parameter){start->forces.parameter[k],
                                               start->forces.parameter[k], options->force_sigma[k]};
    struct numerical numerical = {earth, *start, arc->bins[0].time,
                                  arc->bins[arc->bin_count - 1].time, NULL};
    struct motion motion = numerical_motion(&numerical);
    struct measurements screened = tdoa_model_measurements(model, false);
    screened.screen = NULL;
    struct tdoa_misfit misfit;
    double *covariance = (double *)fit->covariance;
    bool ok = judge(model, &motion, options->errors.bias_sigma_ns, parameters, &misfit, error) &&
              least_squares_fit(&motion, &screened, parameters, covariance, error) &&
              tdoa_model_consider(model, &motion, covariance, error);
    if (ok) {
        fit->orbit = numerical.orbit;

        set_sigmas(fit, &misfit);
        set_doubt(fit, &misfit, earth);
    }
    trajectory_destroy(&numerical.trajectory);
    tdoa_model_destroy(&model);
    return ok;
}
