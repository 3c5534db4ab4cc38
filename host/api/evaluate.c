/* geotdoa_orbit_evaluate */
#include <string.h>

#include "host/api/orbit.h"

enum { MOST_DAYS = 366 };

static void set_sigmas(const struct tdoa_fit *fit, const struct trajectory *trajectory,
                       struct tai time, const double eme2000[6], double sigma_rtn_m[3])
{
    double covariance[6][6];
    trajectory_covariance(trajectory, time, 1, fit->whole_covariance, covariance);
    struct rotation to_rtn = axes_rtn(eme2000);
    for (size_t axis = 0; axis < 3; axis++) {
        double variance_m2 = 0;
        for (size_t i = 0; i < 3; i++)
            for (size_t k = 0; k < 3; k++)
                variance_m2 += to_rtn.matrix[axis][i] * covariance[i][k] * to_rtn.matrix[axis][k];
        sigma_rtn_m[axis] = sqrt(variance_m2);
    }
}

static struct geotdoa_state state_at(const struct geotdoa_orbit *orbit,
                                     const struct trajectory *trajectory, struct tai time,
                                     uint32_t axes)
{
    struct geotdoa_state result = {.size = sizeof result};
    double state[6];
    trajectory_state(trajectory, time, state);
    set_sigmas(&orbit->fit, trajectory, time, state, result.sigma_rtn_m);
    if (axes == GEOTDOA_ITRF) {
        trajectory_state_itrf(trajectory, time, state);
    } else if (axes == GEOTDOA_TEME) {
        struct rotation to_teme = axes_rotation(orbit->earth, AXES_TEME, time);
        rotation_apply_state(&to_teme, state, state);
    }
    memcpy(result.position_m, state, sizeof result.position_m);
    memcpy(result.velocity_m_s, state + 3, sizeof result.velocity_m_s);
    return result;
}

static bool evaluate(const struct geotdoa_orbit *orbit, const double *unix_s, size_t count,
                     uint32_t axes, struct geotdoa_state *states, struct error *error)
{
    if (!orbit || (!unix_s && count > 0))
        return FAIL_USAGE(error, "%s is NULL", orbit ? "unix_s" : "orbit");
    if (!boundary_within("axes", axes, GEOTDOA_ITRF, GEOTDOA_TEME, error) ||
        !BOUNDARY_OUTPUT(states, count, error))
        return false;
    const struct earth *earth = orbit->earth;
    double epoch_s = unix_of_tai(earth, orbit->fit.orbit.epoch);
    double first_s = epoch_s;
    double last_s = epoch_s;
    for (size_t i = 0; i < count; i++) {
        if (!boundary_within("the time", unix_s[i], epoch_s - MOST_DAYS * UTC_DAY_S,
                             epoch_s + MOST_DAYS * UTC_DAY_S, error))
            return FAIL_AT(error, "unix_s[%zu]", i);
        first_s = fmin(first_s, unix_s[i]);
        last_s = fmax(last_s, unix_s[i]);
    }
    struct trajectory *trajectory =
        trajectory_create(earth, &orbit->fit.orbit, tai_of_unix(earth, first_s),
                          tai_of_unix(earth, last_s), TRAJECTORY_PARTIALS, error);
    if (!trajectory)
        return false;
    for (size_t i = 0; i < count; i++)
        states[i] = state_at(orbit, trajectory, tai_of_unix(earth, unix_s[i]), axes);
    trajectory_destroy(&trajectory);
    return true;
}

enum geotdoa_status geotdoa_orbit_evaluate(const struct geotdoa_orbit *orbit, const double *unix_s,
                                           size_t count, uint32_t axes,
                                           struct geotdoa_state *states,
                                           struct geotdoa_error *error)
{
    struct error why = {0};
    return boundary_status(evaluate(orbit, unix_s, count, axes, states, &why), &why, error);
}
