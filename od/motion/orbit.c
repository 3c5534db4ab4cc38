#include "od/motion/orbit.h"

#include <string.h>

#include "core/geo/geodesy.h"
#include "core/geo/vec3.h"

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

void orbit_sigmas_rtn(const struct orbit *orbit, const double covariance[], size_t n,
                      double sigmas_m[3])
{
    struct rotation rtn = axes_rtn(orbit->state);
    for (int axis = 0; axis < 3; axis++) {
        double variance_m2 = 0;
        for (size_t k = 0; k < 3; k++)
            variance_m2 += rtn.matrix[axis][k] * vec3_dot(covariance + k * n, rtn.matrix[axis]);
        sigmas_m[axis] = sqrt(variance_m2);
    }
}

void orbit_add_orientation_variance(const struct orbit *orbit, const struct earth *earth,
                                    double covariance[])
{
    struct earth_orientation at = earth_orientation_at(earth, orbit->epoch);
    const double sigmas_rad[3] = {at.pole_sigma_rad, at.pole_sigma_rad,
                                  at.ut1_sigma_s * EARTH_ROTATION_RAD_PER_S};
    struct rotation axes = axes_intermediate(orbit->epoch);
    size_t n = orbit_parameter_count(orbit);
    for (int axis = 0; axis < 3; axis++) {
        double turn[3], change[6];
        vec3_scale(sigmas_rad[axis], axes.matrix[axis], turn);
        vec3_cross(turn, orbit->state, change);
        vec3_cross(turn, orbit->state + 3, change + 3);
        for (size_t j = 0; j < 6; j++)
            for (size_t k = 0; k < 6; k++)
                covariance[j * n + k] += change[j] * change[k];
    }
}

/* The two phases of each, in R, T and N. Velocities are inertial, and in units of the mean motion.
 */
void orbit_add_swing_variance(const struct orbit *orbit, const double sigmas_m[2],
                              double covariance[])
{
    static const double modes[4][6] = {
        {-0.5, 0, 0, 0, 0.5, 0}, {0, 1, 0, -0.5, 0, 0}, {0, 0, 1, 0, 0, 0}, {0, 0, 0, 0, 0, 1}};
    const size_t n = orbit_parameter_count(orbit);
    struct rotation to_rtn = axes_rtn(orbit->state);
    for (size_t i = 0; i < 4; i++) {
        double change[6];
        for (size_t k = 0; k < 6; k++)
            change[k] = sigmas_m[i / 2] * modes[i][k] * (k < 3 ? 1 : EARTH_ROTATION_RAD_PER_S);
        rotation_undo_state(&to_rtn, change, change);
        for (size_t j = 0; j < 6; j++)
            for (size_t k = 0; k < 6; k++)
                covariance[j * n + k] += change[j] * change[k];
    }
}

void orbit_round_burn_times(struct orbit *orbit)
{
    for (struct burn *burn = orbit->burns; burn < orbit->burns + orbit->burn_count; burn++) {
        struct tai whole = {burn->time.whole_s, 0};
        burn->time = tai_add_s(whole, round(burn->time.fraction_s * 1000) / 1000);
        burn->duration_s = round(burn->duration_s * 500) / 500;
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

double orbit_perigee_m(const struct orbit *orbit)
{
    const double *r = orbit->state, *v = orbit->state + 3;
    double gm = orbit->forces.gravity->gm_m3_s2, momentum[3];
    vec3_cross(r, v, momentum);
    double semilatus_m = vec3_dot(momentum, momentum) / gm;
    double eccentricity = sqrt(fmax(0, 1 + semilatus_m * (vec3_dot(v, v) / gm - 2 / vec3_norm(r))));
    return semilatus_m / (1 + eccentricity);
}

bool orbit_is_low(const struct orbit *orbit)
{
    return orbit_perigee_m(orbit) < orbit->forces.gravity->radius_m + FORCES_LOW_HEIGHT_M;
}

struct tai burn_edge(const struct burn *burn, int side)
{
    return tai_add_s(burn->time, side * burn->duration_s / 2);
}

struct rotation burn_axes(const struct burn *burn, const double state[6])
{
    if (burn->frame == BURN_EME2000)
        return (struct rotation){.matrix = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
    struct rotation axes = axes_rtn(state);
    if (burn->frame == BURN_TNW) {
        vec3_scale(1 / vec3_norm(state + 3), state + 3, axes.matrix[0]);
        vec3_cross(axes.matrix[2], axes.matrix[0], axes.matrix[1]);
    }
    return axes;
}
