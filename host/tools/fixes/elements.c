/* A day's fixes as SGP4 elements. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "host/tools/fixes/fitted_day.h"
#include "od/estimate/nonsingular.h"

/* More fixes would only average noise that is far below SGP4's own error. */
enum { MOST_SAMPLES = 1000 };

/* Over less than a turn or two, B* would take up SGP4's periodic errors and spoil the prediction.
 */
static const double least_drag_arc_s = 3 * 3600;

/* The velocities, which give only the first guess, are the numerical orbit's. */
static struct state_samples sample(const struct fitted_day *day, bool measured,
                                   struct timed_state states[MOST_SAMPLES])
{
    size_t count = 0, seen = 0, stride = day->fit.scatter.used / MOST_SAMPLES + 1;
    for (size_t i = 0; i < day->fixes.count; i++) {
        const struct fix *fix = &day->fixes.all[i];
        if (!fix->used || seen++ % stride != 0)
            continue;
        states[count].time = fix->time;
        trajectory_state(day->trajectory, fix->time, states[count].state);
        if (measured)
            memcpy(states[count].state, fix->state, 3 * sizeof *fix->state);
        count++;
    }
    return (struct state_samples){states, count};
}

static bool set_residuals(struct fitted_day *day, struct error *error)
{
    struct fixes fixes = day->fixes;
    const struct sgp4_elements *elements = &day->elements.set.elements;
    struct sky *sky =
        sky_create(day->earth, fixes.all[0].time, fixes.all[fixes.count - 1].time, error);
    if (sky)
        day->tle_residuals_m = array_create(fixes.count, sizeof *day->tle_residuals_m, error);
    struct nonsingular_motion model = {.sky = sky, .epoch = earth_tai(day->earth, elements->epoch)};
    sgp4_prepare(elements, &model.models[0]);
    struct motion motion = nonsingular_motion(&model);
    double squares_m2 = 0, count = 0;
    for (size_t i = 0; day->tle_residuals_m && i < fixes.count; i++) {
        const struct fix *fix = &fixes.all[i];
        double state[6], *residual_m = day->tle_residuals_m[i];
        motion.evaluate(motion.context, fix->time, state, NULL);
        struct rotation rtn = axes_rtn(state);
        vec3_subtract(fix->state, state, residual_m);
        rotation_apply(&rtn, residual_m, residual_m);
        if (fix->used && fix >= day->own.all && fix < day->own.all + day->own.count) {
            squares_m2 += vec3_dot(residual_m, residual_m);
            count++;
        }
    }
    day->tle_rms_m = sqrt(squares_m2 / count);
    sky_destroy(&sky);
    return day->tle_residuals_m != NULL;
}

bool fitted_day_add_elements(struct fitted_day *day, struct error *error)
{
    struct day_elements *elements = &day->elements;
    struct timed_state *states = array_create(MOST_SAMPLES, sizeof *states, error);
    bool with_drag = day->fit.orbit.forces.in_air && fixes_length_s(day->fixes) >= least_drag_arc_s;
    *elements = day_elements_start(&day->job->network->satellite);
    elements->fitted_to = "fixes";
    day->tle_rms_m = NAN;
    bool fitted = states &&
                  sgp4_fit_states(day->earth, sample(day, true, states), day->arc->epoch, with_drag,
                                  &elements->set.elements, error) &&
                  day_elements_finish(elements, day->earth, sample(day, false, states),
                                      day->job->notes, error);
    free(states);
    if (fitted)
        return set_residuals(day, error);
    if (!error->of_system)
        note(day->job->notes, NOTE_WARNING, "%s: no TLE: %s", utc_format_day(day->arc->day).text,
             error->text);
    return !error->of_system;
}
