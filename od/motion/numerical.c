#include "od/motion/numerical.h"

#include <math.h>
#include <string.h>

/* Far outside any arc. */
static const double farthest_burn_s = 1e9;

static bool prepare(void *context, const double values[], struct error *error)
{
    struct numerical *numerical = context;
    struct orbit *orbit = &numerical->orbit;
    /* A fit often asks again for what it has. */
    size_t count = orbit_parameter_count(orbit);
    if (numerical->prepared_count == count &&
        memcmp(numerical->prepared, values, count * sizeof *values) == 0)
        return true;
    numerical->prepared_count = 0;
    for (size_t i = 0; i < orbit->burn_count; i++) {
        const double *own = values + orbit_burn_parameters(i);
        if (!(own[BURN_DURATION] >= 0 &&
              fabs(own[BURN_TIME]) + own[BURN_DURATION] < farthest_burn_s))
            return FAIL(error, "a burn has no time or duration that makes sense");
    }
    orbit_set_parameters(orbit, values);
    if (!numerical->trajectory)
        numerical->trajectory = trajectory_create(
            numerical->earth, orbit, numerical->from, numerical->to,
            numerical->coarse ? TRAJECTORY_COARSE_PARTIALS : TRAJECTORY_PARTIALS, error);
    else if (!trajectory_redo(numerical->trajectory, orbit, error))
        return false;
    memcpy(numerical->prepared, values, count * sizeof *values);
    numerical->prepared_count = numerical->trajectory ? count : 0;
    return numerical->trajectory != NULL;
}

static void evaluate(const void *context, struct tai time, double state[6], double partials[][6])
{
    const struct numerical *numerical = context;
    trajectory_state(numerical->trajectory, time, state);
    if (partials)
        trajectory_partials(numerical->trajectory, time, partials);
}

struct motion numerical_motion(struct numerical *numerical)
{
    numerical->prepared_count = 0;
    return (struct motion){numerical, orbit_parameter_count(&numerical->orbit), prepare, evaluate};
}

void numerical_add_burn(struct orbit *orbit, struct parameter parameters[], const struct burn *burn,
                        const double sigmas[BURN_PARAMETERS])
{
    double values[BURN_PARAMETERS] = {[BURN_TIME] = tai_difference_s(burn->time, orbit->epoch),
                                      [BURN_DURATION] = burn->duration_s};
    memcpy(values + BURN_DV, burn->dv_m_s, sizeof burn->dv_m_s);
    struct parameter *own = parameters + orbit_parameter_count(orbit);
    for (int k = 0; k < BURN_PARAMETERS; k++)
        own[k] = (struct parameter){values[k], values[k], sigmas[k]};
    orbit->burns[orbit->burn_count++] = *burn;
}
