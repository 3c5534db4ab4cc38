#include "od/motion/orbit.h"

#include <string.h>

void orbit_set_parameters(struct orbit *orbit, const double values[])
{
    memcpy(orbit->state, values, sizeof orbit->state);
    memcpy(orbit->forces.parameter, values + 6, sizeof orbit->forces.parameter);
    for (size_t i = 0; i < orbit->burn_count; i++) {
        const double *own = values + orbit_burn_parameters(i);
        memcpy(orbit->burns[i].dv_m_s, own + BURN_DV, sizeof orbit->burns[i].dv_m_s);
        orbit->burns[i].time = tai_add_s(orbit->epoch, own[BURN_TIME]);
        orbit->burns[i].duration_s = own[BURN_DURATION];
    }
}

struct orbit orbit_at_rest(const struct earth *earth, struct tai epoch, const double itrf_m[3],
                           struct forces forces)
{
    struct orbit orbit = {
        .epoch = epoch, .state = {itrf_m[0], itrf_m[1], itrf_m[2]}, .forces = forces};
    struct rotation to_itrf = axes_rotation(earth, AXES_ITRF, epoch);
    rotation_undo_state(&to_itrf, orbit.state, orbit.state);
    return orbit;
}

struct tai burn_edge(const struct burn *burn, int side)
{
    return tai_add_s(burn->time, side * burn->duration_s / 2);
}

struct rotation burn_axes(const struct burn *burn, const double state[6])
{
    return burn->inertial ? (struct rotation){.matrix = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}
                          : axes_rtn(state);
}
