/* With x(t; p) the state that the motion gives for parameters p, an observation h(x) at time t has
 * the row
 *
 *     J = dh/dx dx/dp
 *
 * in the least-squares problem (Tapley, Schutz and Born, Statistical Orbit Determination, 2004,
 * chapter 4). */
#include "od/estimate/batch.h"

#include "core/geo/vec3.h"
#include "od/motion/orbit.h"

struct batch {
    const struct motion *motion;
    const struct measurements *measurements;
};

static bool prepare(void *context, const double values[], struct error *error)
{
    const struct batch *batch = context;
    if (batch->measurements->prepare)
        batch->measurements->prepare(batch->measurements->context,
                                     values + batch->motion->parameter_count);
    return batch->motion->prepare(batch->motion->context, values, error);
}

/* Also adds them to `normal`, unless that is NULL. */
static void observe_all(const struct motion *motion, const struct measurements *measurements,
                        struct normal_equations *normal)
{
    struct observation observations[OBSERVATIONS_MAX];
    double state[6], partials[ORBIT_PARAMETERS_MAX][6] = {{0}}, row[ORBIT_PARAMETERS_MAX];
    struct tai evaluated = {0};
    for (size_t i = 0; i < measurements->count; i++) {
        struct tai time = measurements->time(measurements->context, i);
        if (i == 0 || tai_difference_s(time, evaluated) != 0)
            motion->evaluate(motion->context, time, state, normal ? partials : NULL);
        evaluated = time;
        size_t count = measurements->observe(measurements->context, i, state, observations);
        for (struct observation *one = observations; normal && one < observations + count; one++) {
            if (one->weight == 0)
                continue;
            for (size_t k = 0; k < motion->parameter_count; k++)
                row[k] = vec3_dot(one->by_state, partials[k]) +
                         vec3_dot(one->by_state + 3, partials[k] + 3);
            normal_equations_add(normal, row, one->residual, one->weight);
        }
    }
}

static void accumulate(void *context, const double values[], struct normal_equations *normal)
{
    (void)values;
    const struct batch *batch = context;
    if (batch->measurements->accumulate)
        batch->measurements->accumulate(batch->measurements->context, batch->motion, normal);
    else
        observe_all(batch->motion, batch->measurements, normal);
}

static bool screen(void *context, const double values[])
{
    (void)values;
    const struct batch *batch = context;
    observe_all(batch->motion, batch->measurements, NULL);
    return batch->measurements->screen(batch->measurements->context);
}

bool batch_fit(const struct motion *motion, const struct measurements *measurements, int trials_max,
               struct parameter parameters[], struct least_squares_result *result,
               struct error *error)
{
    struct least_squares_problem problem = {
        .context = &(struct batch){motion, measurements},
        .count = motion->parameter_count + measurements->parameter_count,
        .prepare = prepare,
        .accumulate = accumulate,
        .screen = measurements->screen ? screen : NULL,
        .trials_max = trials_max,
    };
    return least_squares_fit(&problem, parameters, result, error);
}
