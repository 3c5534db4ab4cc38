/* A guess from three fixes would be turns out after a day in low orbit. So the arc is widened step
 * by step, on positions alone and with the quick gravity field, before the real fit. */
#include "od/fixes/fix_fit.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "od/estimate/batch.h"
#include "od/fixes/first_orbit.h"
#include "od/fixes/fix_doubt.h"
#include "od/fixes/fix_search.h"

enum { WIDENING = 4, TRIALS_MAX = 15 };

/* In m2/kg. They matter only where the fixes cannot tell. */
static const struct parameter usual_drag = {0.01, 0.01, 0.05};
static const struct parameter low_pressure = {0.01, 0.01, 0.02}, high_pressure = {0.03, 0.03, 0.1};
/* As parts of the drag. */
static const double bulge_sigma = 0.5;

/* Until its burns are found, a low orbit can miss by far more. */
static const double most_scatter_m = 30e3, most_unsearched_m = 300e3;
/* What is usual on one axis, as a part of the distance that makes an orbit poor. */
static const double usual_part = 0.1;
/* What the forces alone leave on one axis in a day, where there is no air. */
static const double usual_high_m = 2;

struct fitter {
    const struct earth *earth;
    struct fixes fixes;
    struct fix_fit *fit;
    struct numerical numerical;
    struct parameter parameters[ORBIT_PARAMETERS_MAX];
    struct fix_model model;
    double most_scatter_m;
};

/* Fits the model's fixes. */
static bool solve(struct fitter *self, struct error *error)
{
    struct fixes fixes = self->model.fixes;
    trajectory_destroy(&self->numerical.trajectory);
    self->numerical.from = fixes.all[0].time;
    self->numerical.to = fixes.all[fixes.count - 1].time;
    struct motion motion = numerical_motion(&self->numerical);
    struct measurements measurements = fix_model_measurements(&self->model);
    free(self->fit->covariance);
    self->fit->covariance =
        array_create(motion.parameter_count * motion.parameter_count, sizeof(double), error);
    struct least_squares_result result = {.covariance = self->fit->covariance};
    if (!result.covariance ||
        !batch_fit(&motion, &measurements, TRIALS_MAX, self->parameters, &result, error))
        return false;
    self->fit->scatter = fix_model_scatter(&self->model);
    return self->fit->scatter.position_m < self->most_scatter_m ||
           FAIL(error, "the best orbit misses the fixes by %.0f km rms",
                sqrt(3) * self->fit->scatter.position_m / 1000);
}

static void take_state(struct fitter *self)
{
    for (int k = 0; k < 6; k++)
        self->parameters[k] = (struct parameter){self->numerical.orbit.state[k], 0, INFINITY};
}

static bool open_parameters(struct fitter *self, const struct fix_fit_options *options,
                            struct error *error)
{
    struct orbit *orbit = &self->numerical.orbit;
    orbit->forces.in_air = orbit_is_low(orbit);
    take_state(self);
    self->parameters[6 + FORCE_PRESSURE] = orbit->forces.in_air ? low_pressure : high_pressure;
    if (orbit->forces.in_air)
        self->parameters[6 + FORCE_DRAG] = usual_drag;
    if (options->burn_count > ORBIT_BURNS_MAX)
        return FAIL(error, "an orbit can hold only %d burns", ORBIT_BURNS_MAX);
    for (size_t i = 0; i < options->burn_count; i++)
        numerical_add_burn(orbit, self->parameters, &options->burns[i].burn,
                           options->burns[i].sigmas);
    return true;
}

static bool fit_roughly(struct fitter *self, const struct fix_fit_options *options,
                        struct error *error)
{
    struct orbit *orbit = &self->numerical.orbit;
    double reach_s;
    memset(self->parameters, 0, sizeof self->parameters);
    if (!first_orbit(self->earth, self->fixes, orbit, &reach_s, error) ||
        !open_parameters(self, options, error))
        return false;
    for (size_t first = 0, end = 0; end - first < self->fixes.count;) {
        size_t wider_first = fixes_before(self->fixes, tai_add_s(orbit->epoch, -1.001 * reach_s));
        size_t wider_end = fixes_before(self->fixes, tai_add_s(orbit->epoch, 1.001 * reach_s));
        reach_s *= WIDENING;
        if (wider_end - wider_first == end - first)
            continue;
        self->model =
            (struct fix_model){.fixes = {self->fixes.all + wider_first, wider_end - wider_first},
                               .known_first = end > 0 ? first - wider_first : 0,
                               .known_end = end > 0 ? end - wider_first : 0,
                               .scratch = self->model.scratch};
        if (!solve(self, error))
            return false;
        first = wider_first;
        end = wider_end;
    }
    return true;
}

/* The commonest mistake: they were not Earth-fixed. The fixes are left changed. */
static bool fit_as_inertial(struct fitter *self, const struct fix_fit_options *options)
{
    struct error unfit;
    struct fixes fixes = self->fixes;
    struct sky *sky =
        sky_create(self->earth, fixes.all[0].time, fixes.all[fixes.count - 1].time, &unfit);
    if (!sky)
        return false;
    for (struct fix *fix = fixes.all; fix < fixes.all + fixes.count; fix++) {
        struct rotation to_itrf = sky_rotation(sky, AXES_ITRF, fix->time);
        rotation_apply_state(&to_itrf, fix->state, fix->state);
    }
    sky_destroy(&sky);
    return fit_roughly(self, options, &unfit);
}

static bool move_epoch(struct fitter *self, struct tai epoch, struct error *error)
{
    struct orbit *orbit = &self->numerical.orbit;
    struct trajectory *rough =
        trajectory_create(self->earth, orbit, epoch, epoch, TRAJECTORY_STATES, error);
    if (!rough)
        return false;
    trajectory_state_beside(rough, epoch, -1, orbit->state);
    trajectory_destroy(&rough);
    take_state(self);
    for (size_t i = 0; i < orbit->burn_count; i++) {
        struct parameter *time = &self->parameters[orbit_burn_parameters(i) + BURN_TIME];
        time->value -= tai_difference_s(epoch, orbit->epoch);
        time->prior -= tai_difference_s(epoch, orbit->epoch);
    }
    orbit->epoch = epoch;
    return true;
}

static bool refine_forces(struct fitter *self, const struct fix_fit_options *options,
                          struct error *error)
{
    struct orbit *orbit = &self->numerical.orbit;
    struct parameter *forces = self->parameters + 6;
    if (orbit->forces.in_air)
        forces[FORCE_DRAG_APEX].prior_sigma = forces[FORCE_DRAG_EAST].prior_sigma =
            bulge_sigma * fabs(forces[FORCE_DRAG].value);
    for (int k = FORCE_SIDEWAYS; k < FORCE_PARAMETERS; k++)
        if (!orbit->forces.in_air && options->empirical)
            forces[k].prior_sigma = forces_empirical_sigma(k);
    if (!options->gravity || self->fit->orbit.forces.gravity)
        return true;
    const struct gravity_field *field = icgem_field(
        options->gravity, earth_utc(self->earth, orbit->epoch), orbit_perigee_m(orbit), error);
    if (field)
        orbit->forces.gravity = self->fit->orbit.forces.gravity = field;
    return field != NULL;
}

static double usual_m(const struct forces *forces)
{
    return usual_part * fix_doubt_most_lasting_m(forces);
}

static double usual_in_arc_m(const struct forces *forces, struct fixes fixes)
{
    return (forces->in_air ? usual_m(forces) : usual_high_m) *
           fmax(1, fixes_length_s(fixes) / UTC_DAY_S);
}

/* The first `known` are in order already. */
static void sort_burns(struct fitter *self, size_t known)
{
    struct orbit *orbit = &self->numerical.orbit;
    for (size_t i = known; i < orbit->burn_count; i++) {
        struct burn burn = orbit->burns[i];
        struct parameter own[BURN_PARAMETERS];
        memcpy(own, self->parameters + orbit_burn_parameters(i), sizeof own);
        size_t at = i;
        for (; at > 0 && tai_difference_s(orbit->burns[at - 1].time, burn.time) > 0; at--) {
            orbit->burns[at] = orbit->burns[at - 1];
            self->fit->found[at] = self->fit->found[at - 1];
            memcpy(self->parameters + orbit_burn_parameters(at),
                   self->parameters + orbit_burn_parameters(at - 1), sizeof own);
        }
        orbit->burns[at] = burn;
        self->fit->found[at] = true;
        memcpy(self->parameters + orbit_burn_parameters(at), own, sizeof own);
    }
}

/* Fails if there are none. */
static bool find_burns(struct fitter *self, const struct fix_fit_options *options,
                       struct error *error)
{
    struct orbit *orbit = &self->numerical.orbit;
    if (!move_epoch(self, self->fixes.all[0].time, error) || !refine_forces(self, options, error) ||
        !fix_search(&self->numerical, self->parameters, &self->model,
                    usual_in_arc_m(&orbit->forces, self->fixes), error))
        return false;
    sort_burns(self, options->burn_count);
    self->most_scatter_m = most_scatter_m;
    /* The screening stays as lenient, since burns too small to be found come with the others. */
    self->model.searching = false;
    return orbit->burn_count > options->burn_count ? solve(self, error)
                                                   : FAIL(error, "no burn explains the fixes");
}

static bool fit_finely(struct fitter *self, const struct fix_fit_options *options,
                       struct error *error)
{
    struct fix_fit *fit = self->fit;
    fit->with_velocities = fix_velocities_agree(self->fixes, self->numerical.trajectory,
                                                options->speed_unit, fit->velocity_fault);
    self->model = (struct fix_model){.fixes = self->fixes,
                                     .with_velocities = fit->with_velocities,
                                     .correlated = true,
                                     .spared_m = self->model.spared_m,
                                     .scratch = self->model.scratch};
    if (!move_epoch(self, options->epoch, error) || !refine_forces(self, options, error) ||
        !solve(self, error))
        return false;
    if (!least_squares_widen(
            self->parameters, orbit_parameter_count(&self->numerical.orbit),
            fix_scatter_unseen(self->fit->scatter, usual_m(&self->numerical.orbit.forces)),
            fit->covariance, error))
        return false;
    fit->orbit = self->numerical.orbit;
    orbit_round_burn_times(&fit->orbit);
    fix_doubt(self->earth, self->fixes, fit);
    orbit_add_orientation_variance(&fit->orbit, self->earth, fit->covariance);
    return true;
}

static bool fit_once(const struct earth *earth, struct fixes fixes,
                     const struct fix_fit_options *options, bool search, struct fix_fit *fit,
                     struct error *error)
{
    struct fitter self = {.earth = earth,
                          .fixes = fixes,
                          .fit = fit,
                          .numerical.earth = earth,
                          .model.scratch = array_create(fixes.count, sizeof(double), error),
                          .most_scatter_m = search ? most_unsearched_m : most_scatter_m};
    bool rough = self.model.scratch && fit_roughly(&self, options, error);
    if (!rough && !search && !error->of_system && fit_as_inertial(&self, options))
        error_set(error, ERROR_USAGE,
                  "the positions are in an inertial frame, and must be Earth-fixed (ITRF)");
    bool ok = rough && (!search || find_burns(&self, options, error)) &&
              fit_finely(&self, options, error);
    trajectory_destroy(&self.numerical.trajectory);
    free(self.model.scratch);
    return ok;
}

/* Burns that only make a poor orbit a little less so are a guess at some other fault. */
static bool is_better(const struct fix_fit *searched, const struct fix_fit *plain)
{
    return !searched->doubt[0] ||
           (plain->doubt[0] && searched->scatter.position_m < plain->scatter.position_m / 10);
}

bool fix_fit_orbit(const struct earth *earth, struct fixes fixes,
                   const struct fix_fit_options *options, struct fix_fit *fit, struct error *error)
{
    *fit = (struct fix_fit){0};
    if (fixes.count < FIX_FIT_LEAST)
        return FAIL(error, "it takes %d fixes, and the arc has %zu", FIX_FIT_LEAST, fixes.count);
    struct fixes copy = {array_create(fixes.count, sizeof *copy.all, error), fixes.count};
    if (!copy.all)
        return false;
    memcpy(copy.all, fixes.all, fixes.count * sizeof *copy.all);
    bool ok = fit_once(earth, fixes, options, false, fit, error);
    struct fix_fit searched = {0};
    struct error unfound = {0};
    if (options->search && fixes.count >= FIX_SEARCH_LEAST &&
        (ok ? fix_search_may_pay(fixes, fit->scatter, usual_in_arc_m(&fit->orbit.forces, fixes))
            : !error->of_system && error->kind != ERROR_USAGE) &&
        fit_once(earth, copy, options, true, &searched, &unfound) &&
        (ok ? is_better(&searched, fit) : !searched.doubt[0])) {
        fix_fit_release(fit);
        *fit = searched;
        searched = (struct fix_fit){0};
        memcpy(fixes.all, copy.all, fixes.count * sizeof *copy.all);
        ok = true;
    }
    if (unfound.of_system)
        *error = unfound;
    fix_fit_release(&searched);
    free(copy.all);
    return ok && !unfound.of_system;
}

void fix_fit_release(struct fix_fit *fit)
{
    if (fit->orbit.forces.gravity)
        free(fit->orbit.forces.gravity->memory);
    free(fit->covariance);
    *fit = (struct fix_fit){0};
}
