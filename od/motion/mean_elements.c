#include "od/motion/mean_elements.h"

#include <erfam.h>
#include <math.h>
#include <string.h>

#include "core/geo/geodesy.h"
#include "core/geo/vec3.h"
#include "od/motion/trajectory.h"

enum { STEPS = 24 }; /* in a day */

/* Those of the touching ellipse, but for the drift. False if it is not nearly synchronous. */
static bool osculate(const struct trajectory *trajectory, const struct rotation *of_date,
                     struct tai time, double elements[MEAN_ELEMENTS])
{
    double gm = trajectory_orbit(trajectory)->forces.gravity->gm_m3_s2;
    double r[6], itrf[6], h[3], e[3];
    const double *v = r + 3;
    trajectory_state(trajectory, time, r);
    trajectory_state_itrf(trajectory, time, itrf);
    rotation_apply_state(of_date, r, r);
    double radius_m = vec3_norm(r), axis_m = 1 / (2 / radius_m - vec3_dot(v, v) / gm);
    if (!(fabs(axis_m / GEOSTATIONARY_RADIUS_M - 1) < 0.05))
        return false;

    /* The true anomaly less the mean one, by way of the eccentric anomaly. */
    double e_cos = 1 - radius_m / axis_m, e_sin = vec3_dot(r, v) / sqrt(gm * axis_m);
    double centre_rad =
        e_sin + 2 * atan2(e_sin, 1 + sqrt(1 - e_cos * e_cos - e_sin * e_sin) - e_cos);
    elements[MEAN_LONGITUDE_DEG] = (atan2(itrf[1], itrf[0]) - centre_rad) * ERFA_DR2D;

    vec3_cross(r, v, h);
    vec3_cross(v, h, e);
    vec3_add_scaled(e, -gm / radius_m, r, e);
    double node_rad = atan2(h[0], -h[1]), tilt_deg = atan2(hypot(h[0], h[1]), h[2]) * ERFA_DR2D;
    elements[MEAN_IX_DEG] = tilt_deg * cos(node_rad);
    elements[MEAN_IY_DEG] = tilt_deg * sin(node_rad);
    /* The orbit's plane is turned about the node into the equator's. */
    double lift = e[2] / (vec3_norm(h) + h[2]);
    elements[MEAN_EX] = (e[0] - lift * h[0]) / gm;
    elements[MEAN_EY] = (e[1] - lift * h[1]) / gm;
    return true;
}

bool mean_elements(const struct earth *earth, const struct orbit *orbit, struct tai middle,
                   double elements[MEAN_ELEMENTS])
{
    static const double turn_s = ERFA_D2PI / EARTH_ROTATION_RAD_PER_S;
    struct error unused;
    struct trajectory *trajectory =
        orbit_is_low(orbit)
            ? NULL
            : trajectory_create(earth, orbit, tai_add_s(middle, -turn_s), tai_add_s(middle, turn_s),
                                TRAJECTORY_STATES, &unused);
    struct rotation of_date = axes_rotation(earth, AXES_TOD, middle);
    double longitude_deg = 0;
    memset(elements, 0, MEAN_ELEMENTS * sizeof *elements);
    bool ok = trajectory != NULL;
    for (int step = -STEPS; ok && step < STEPS; step++) {
        double turns = (step + 0.5) / STEPS, now[MEAN_ELEMENTS] = {0};
        ok = osculate(trajectory, &of_date, tai_add_s(middle, turns * turn_s), now);
        longitude_deg += remainder(now[MEAN_LONGITUDE_DEG] - longitude_deg, 360);
        now[MEAN_LONGITUDE_DEG] = longitude_deg;
        for (int k = 0; k < MEAN_ELEMENTS && fabs(turns) < 0.5; k++)
            elements[k] += now[k] / STEPS;
        elements[MEAN_DRIFT_DEG_DAY] += copysign(UTC_DAY_S / turn_s, turns) * longitude_deg / STEPS;
    }
    elements[MEAN_LONGITUDE_DEG] = remainder(elements[MEAN_LONGITUDE_DEG], 360);
    trajectory_destroy(&trajectory);
    return ok;
}
