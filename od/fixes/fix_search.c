/* The search is that of event_search.h, on the positions. They are weighted as if the whole arc
 * gave six numbers, each as good as the forces, so no burn is found in what those usually leave. */
#include "od/fixes/fix_search.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "od/estimate/batch.h"
#include "od/estimate/event_search.h"

enum { TRIALS_MAX = 10 };

struct searcher {
    struct numerical *numerical;
    struct fix_model *model;
    struct motion motion;
    double values[ORBIT_PARAMETERS_MAX], remainder[ORBIT_PARAMETERS_MAX], *covariance, freedom;
};

bool fix_search_may_pay(struct fixes fixes, struct fix_scatter scatter, double usual_m)
{
    size_t run = 0;
    for (size_t i = 0; i < fixes.count && run < FIX_LEAST_RUN; i++)
        run = fixes.all[i].used ? 0 : run + 1;
    return run == FIX_LEAST_RUN ||
           (scatter.sparse ? scatter.position_m : scatter.lasting_m) > 2 * usual_m;
}

static bool solve(struct searcher *self, struct arc_solution *solution, bool screening,
                  struct error *error)
{
    self->numerical->orbit = solution->orbit;
    self->motion = numerical_motion(self->numerical);
    struct measurements measurements = fix_model_measurements(self->model);
    measurements.screen = screening ? measurements.screen : NULL;
    struct least_squares_result result = {self->covariance, self->remainder, 0};
    if (!batch_fit(&self->motion, &measurements, TRIALS_MAX, solution->parameters, &result, error))
        return false;
    solution->orbit = self->numerical->orbit;
    solution->chi_square = result.chi_square;
    for (size_t k = 0; k < self->motion.parameter_count; k++)
        self->values[k] = solution->parameters[k].value;
    self->freedom = fmax(1, 3 * (double)fix_model_scatter(self->model).used - 6 -
                                BURN_PARAMETERS * (double)solution->orbit.burn_count);
    return true;
}

static bool fit(void *context, struct arc_solution *solution, struct error *error)
{
    return solve(context, solution, false, error);
}

static bool scan(void *context, struct arc_solution *solution, struct event_scan *found,
                 struct error *error)
{
    struct searcher *self = context;
    struct measurements measurements = fix_model_measurements(self->model);
    struct scan_input input = {&self->motion, self->covariance, self->remainder,
                               LOOSE_DV_SIGMA_M_S};
    return solve(self, solution, true, error) &&
           event_scan_independent(&input, &measurements, found, error);
}

static struct last_fit last(const void *context)
{
    const struct searcher *self = context;
    return (struct last_fit){self->motion.parameter_count, self->values, self->covariance,
                             self->freedom};
}

static size_t bin_after(const void *context, struct tai time)
{
    return fixes_before(((const struct searcher *)context)->model->fixes, time);
}

/* Burns with hardly a fix between them can take the satellite anywhere, and so fit any fault. */
static bool are_apart(struct fixes fixes, const struct arc_solution *solution)
{
    const struct burn *burns = solution->orbit.burns;
    for (size_t i = solution->known_burns; i < solution->orbit.burn_count; i++)
        for (size_t j = solution->known_burns; j < i; j++) {
            size_t a = fixes_before(fixes, burns[i].time), b = fixes_before(fixes, burns[j].time);
            size_t between = 0;
            for (size_t k = a < b ? a : b; k < (a < b ? b : a); k++)
                between += fixes.all[k].used;
            if (between <= FIX_LEAST_RUN)
                return false;
        }
    return true;
}

bool fix_search(struct numerical *numerical, struct parameter parameters[], struct fix_model *model,
                double usual_m, struct error *error)
{
    struct fixes fixes = model->fixes;
    *model = (struct fix_model){.fixes = fixes,
                                .searching = true,
                                .spared_m = usual_m,
                                .scratch = model->scratch,
                                .position_weight = 2 / ((double)fixes.count * usual_m * usual_m)};
    trajectory_destroy(&numerical->trajectory);
    numerical->from = fixes.all[0].time;
    numerical->to = fixes.all[fixes.count - 1].time;
    struct searcher self = {numerical, model,
                            .covariance =
                                array_create((size_t)ORBIT_PARAMETERS_MAX * ORBIT_PARAMETERS_MAX,
                                             sizeof(double), error)};
    struct arc_solution solution = {.orbit = numerical->orbit,
                                    .known_burns = numerical->orbit.burn_count};
    memcpy(solution.parameters, parameters, sizeof solution.parameters);
    struct event_fitter fitter = {&self, fixes.count, fit, scan, last, bin_after, NULL};
    struct search_result result;
    bool ok = self.covariance && event_search_with(&fitter, &solution, &result, error) &&
              ((result.jump_bin == 0 && are_apart(fixes, &solution)) ||
               FAIL(error, "the fixes jump to another orbit"));
    numerical->orbit = solution.orbit;
    memcpy(parameters, solution.parameters, sizeof solution.parameters);
    free(self.covariance);
    return ok;
}
