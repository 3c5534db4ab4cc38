#include "od/motion/numerical.h"

#include <string.h>

static bool prepare(void *context, const double values[], struct error *error)
{
    struct numerical *numerical = context;
    struct orbit *orbit = &numerical->orbit;
    memcpy(orbit->state, values, sizeof orbit->state);
    memcpy(orbit->forces.parameter, values + 6, sizeof orbit->forces.parameter);
    trajectory_destroy(&numerical->trajectory);
    numerical->trajectory = trajectory_create(numerical->earth, orbit, numerical->from,
                                              numerical->to, TRAJECTORY_PARTIALS, error);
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
    return (struct motion){numerical, ORBIT_PARAMETERS, prepare, evaluate};
}
