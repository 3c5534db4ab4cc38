/* Differential correction of mean elements (Vallado and Crawford, SGP4 orbit determination, 2008),
 * in nonsingular elements and with derivatives by finite differences. A descent is one
 * least-squares fit from one first guess. The best is rounded to a TLE's digits in two stages. */
#include "od/estimate/sgp4_fit.h"

#include <erfam.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/geo/vec3.h"
#include "od/estimate/batch.h"
#include "od/estimate/nonsingular.h"
#include "od/estimate/plane_search.h"

/* The weight of a position sets only when a descent stops. */
static const double position_weight = 1 / (300.0 * 300.0);

struct fitter {
    struct nonsingular_motion motion;
    struct measurements measurements;
    struct state_samples samples; /* none if the measurements are TDOA */
    bool with_drag;
    double chi_square; /* of the latest descent */
};

static struct tai sample_time(const void *context, size_t index)
{
    return ((const struct state_samples *)context)->states[index].time;
}

static size_t observe_sample(void *context, size_t index, const double state[6],
                             struct observation observations[])
{
    const struct state_samples *samples = context;
    observe_vector(samples->states[index].state, state, 0, position_weight, observations);
    return 3;
}

static bool descend(struct fitter *fitter, bool plane_is_held, struct sgp4_elements *elements,
                    struct error *error)
{
    double values[NONSINGULAR_COUNT], covariance[NONSINGULAR_COUNT * NONSINGULAR_COUNT];
    struct parameter parameters[NONSINGULAR_COUNT];
    nonsingular_of_elements(elements, values);
    for (int i = 0; i < NONSINGULAR_COUNT; i++) {
        bool held = i == NONSINGULAR_BSTAR
                        ? !fitter->with_drag
                        : plane_is_held && (i == NONSINGULAR_IX || i == NONSINGULAR_IY);
        parameters[i] = (struct parameter){.value = values[i], .prior_sigma = held ? 0 : INFINITY};
    }
    fitter->motion.near = *elements;
    struct motion motion = nonsingular_motion(&fitter->motion);
    struct least_squares_result result = {.covariance = covariance};
    /* SDP4 has creases, where a descent can stop without converging; on positions its best point
     * still counts. */
    if (!batch_fit(&motion, &fitter->measurements, 0, parameters, &result, error) &&
        !(fitter->samples.count > 0 && isfinite(result.chi_square)))
        return false;
    fitter->chi_square = result.chi_square;
    for (int i = 0; i < NONSINGULAR_COUNT; i++)
        values[i] = parameters[i].value;
    *elements = nonsingular_to_elements(values, &fitter->motion.near);
    return true;
}

static double rounded_angle(double degrees)
{
    return fmod(round(1e4 * (degrees - 360 * floor(degrees / 360))), 360e4) / 1e4;
}

/* Each rounded angle's loss goes into the next, so that only the last one's is left. */
static void round_node(struct sgp4_elements *elements)
{
    double node_deg = rounded_angle(elements->node_deg);
    elements->perigee_deg += elements->node_deg - node_deg;
    elements->node_deg = node_deg;
    elements->inclination_deg = round(1e4 * elements->inclination_deg) / 1e4;
}

/* The plane is rounded first and the rest fitted again, because counting the node from 0 to 360
 * can move a deep-space satellite along its track by kilometres. */
static bool round_as_tle(struct fitter *fitter, struct sgp4_elements *elements, struct error *error)
{
    round_node(elements);
    if (!descend(fitter, true, elements, error))
        return false;
    round_node(elements);
    double perigee_deg = rounded_angle(elements->perigee_deg);
    elements->mean_anomaly_deg =
        rounded_angle(elements->mean_anomaly_deg + elements->perigee_deg - perigee_deg);
    elements->perigee_deg = perigee_deg;
    elements->eccentricity = round(1e7 * elements->eccentricity) / 1e7;
    elements->mean_motion_rev_day = round(1e8 * elements->mean_motion_rev_day) / 1e8;
    char bstar[32];
    snprintf(bstar, sizeof bstar, "%.4e", elements->bstar_per_radius);
    elements->bstar_per_radius = strtod(bstar, NULL);
    return true;
}

static void sample_in_teme(const struct fitter *fitter, size_t index, double *minutes,
                           double teme[6])
{
    const struct timed_state *sample = &fitter->samples.states[index];
    struct rotation to_teme = sky_rotation(fitter->motion.sky, AXES_TEME, sample->time);
    rotation_apply_state(&to_teme, sample->state, teme);
    *minutes = tai_difference_s(sample->time, fitter->motion.epoch) / 60;
}

/* The osculating elements of the sample nearest to the epoch, less what SGP4 adds within the
 * plane. Without that step a low orbit would be a tenth of a turn out after a day. */
static struct sgp4_elements first_guess(const struct fitter *fitter, struct utc epoch)
{
    const struct timed_state *states = fitter->samples.states;
    size_t nearest = 0;
    while (nearest + 1 < fitter->samples.count &&
           tai_difference_s(fitter->motion.epoch, states[nearest].time) >
               tai_difference_s(states[nearest + 1].time, fitter->motion.epoch))
        nearest++;
    double minutes, teme[6], wanted[NONSINGULAR_COUNT], mean[NONSINGULAR_COUNT],
        got[NONSINGULAR_COUNT];
    sample_in_teme(fitter, nearest, &minutes, teme);
    nonsingular_of_state(teme, wanted);
    memcpy(mean, wanted, sizeof mean);
    const struct sgp4_elements near = {.epoch = epoch};
    for (int pass = 0; pass < 3; pass++) {
        struct sgp4_elements elements = nonsingular_to_elements(mean, &near);
        struct sgp4 model;
        sgp4_prepare(&elements, &model);
        if (sgp4_state(&model, minutes, teme) != SGP4_OK)
            break;
        nonsingular_of_state(teme, got);
        for (int i = NONSINGULAR_MOTION; i <= NONSINGULAR_EY; i++)
            mean[i] += remainder(wanted[i] - got[i], ERFA_D2PI);
    }
    return nonsingular_to_elements(mean, &near);
}

static bool fit_from_guesses(struct fitter *fitter, struct utc epoch,
                             struct sgp4_elements *elements, struct error *error)
{
    struct plane_sample planes[PLANE_SAMPLES];
    for (size_t i = 0; i < PLANE_SAMPLES; i++) {
        double teme[6];
        sample_in_teme(fitter, fitter->samples.count * (2 * i + 1) / (2 * (size_t)PLANE_SAMPLES),
                       &planes[i].minutes, teme);
        memcpy(planes[i].normal, axes_rtn(teme).matrix[2], sizeof planes[i].normal);
    }
    struct sgp4_elements first = first_guess(fitter, epoch), guesses[PLANE_GUESSES_MAX];
    size_t count = plane_search(&first, planes, guesses);
    if (count == 0)
        guesses[count++] = first;
    double least = INFINITY;
    for (size_t i = 0; i < count; i++) {
        if (!descend(fitter, false, &guesses[i], error))
            return false;
        if (fitter->chi_square < least) {
            least = fitter->chi_square;
            *elements = guesses[i];
        }
    }
    return round_as_tle(fitter, elements, error);
}

static struct sky *sky_of_samples(const struct earth *earth, struct state_samples samples,
                                  struct error *error)
{
    return sky_create(earth, samples.states[0].time, samples.states[samples.count - 1].time, error);
}

bool sgp4_fit_states(const struct earth *earth, struct state_samples samples, struct utc epoch,
                     bool with_drag, struct sgp4_elements *elements, struct error *error)
{
    struct sky *sky = sky_of_samples(earth, samples, error);
    struct fitter fitter = {.motion = {.sky = sky, .epoch = earth_tai(earth, epoch)},
                            .measurements = {.context = &samples,
                                             .count = samples.count,
                                             .time = sample_time,
                                             .observe = observe_sample},
                            .with_drag = with_drag,
                            .samples = samples};
    bool ok = sky && fit_from_guesses(&fitter, epoch, elements, error);
    sky_destroy(&sky);
    return ok;
}

bool sgp4_fit_tdoa(const struct earth *earth, const struct original_arc *arc,
                   struct sgp4_elements *elements, double *rms_ns, struct error *error)
{
    struct sky *sky = sky_create(earth, arc->rows[0].time, arc->rows[arc->count - 1].time, error);
    struct original_model model = {.arc = arc, .sky = sky};
    struct fitter fitter = {.motion = {.sky = sky, .epoch = earth_tai(earth, elements->epoch)},
                            .measurements = original_model_measurements(&model)};
    struct sgp4_elements found = *elements;
    found.node_deg = remainder(found.node_deg, 360);
    bool ok = sky && descend(&fitter, false, &found, error) && round_as_tle(&fitter, &found, error);
    sky_destroy(&sky);
    if (ok) {
        *elements = found;
        *rms_ns = sqrt(fitter.chi_square / (double)arc->count);
    }
    return ok;
}

bool sgp4_misfit(const struct earth *earth, struct state_samples samples,
                 const struct sgp4_elements *elements, struct sgp4_misfit *misfit,
                 struct error *error)
{
    struct sky *sky = sky_of_samples(earth, samples, error);
    if (!sky)
        return false;
    struct nonsingular_motion model = {.sky = sky, .epoch = earth_tai(earth, elements->epoch)};
    sgp4_prepare(elements, &model.models[0]);
    struct motion motion = nonsingular_motion(&model);
    double squares_m2 = 0, largest_m = 0;
    for (size_t i = 0; i < samples.count; i++) {
        double state[6];
        motion.evaluate(motion.context, samples.states[i].time, state, NULL);
        double distance_m = vec3_distance(state, samples.states[i].state);
        squares_m2 += distance_m * distance_m;
        largest_m = fmax(largest_m, distance_m);
    }
    *misfit = (struct sgp4_misfit){sqrt(squares_m2 / (double)samples.count),
                                   isnan(squares_m2) ? NAN : largest_m};
    sky_destroy(&sky);
    return true;
}
