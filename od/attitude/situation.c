/* The acceleration at the point p of a body that turns at the rate w is
 *
 *     p x dw/dt + (w x p) x w + (GM / r^3) (3 (p.u) u - p) + (Cd A / m) rho |v| v / 2,
 *
 * with u up, v the velocity through the air and rho its density. */
#include "od/attitude/situation.h"

#include "core/geo/vec3.h"
#include "od/motion/atmosphere.h"
#include "od/motion/gravity.h"
#include "od/motion/shadow.h"

static const double scan_step_s = 5, edge_within_s = 1e-3;

static void to_body(const struct track_point *point, const struct body_motion *motion,
                    const double eme2000[3], double out[3])
{
    rotation_apply(&point->to_teme, eme2000, out);
    quaternion_undo(motion->attitude, out, out);
}

static double angle_between_rad(const double a[3], const double b[3])
{
    double normal[3];
    vec3_cross(a, b, normal);
    return atan2(vec3_norm(normal), vec3_dot(a, b));
}

static void find_acceleration(const struct track_point *point, const struct body *body,
                              const struct body_motion *motion, const double up[3], double out[3])
{
    const double *p = body->point_m;
    double term[3], gradient_s2 = gravity_eigen_6s.gm_m3_s2 / pow(vec3_norm(point->state), 3);
    vec3_cross(p, motion->change_rad_s2, out);
    vec3_cross(motion->rate_rad_s, p, term);
    vec3_cross(term, motion->rate_rad_s, term);
    vec3_add_scaled(out, 1, term, out);
    vec3_add_scaled(out, 3 * gradient_s2 * vec3_dot(p, up), up, out);
    vec3_add_scaled(out, -gradient_s2, p, out);

    vec3_cross(point->sky.to_itrf.spin_rad_s, point->state, term);
    vec3_subtract(point->state + 3, term, term);
    to_body(point, motion, term, term);
    double density_kg_m3 = atmosphere_at(&point->sky, point->state).density_kg_m3;
    vec3_add_scaled(out, body->cd_area_over_mass_m2_kg * density_kg_m3 * vec3_norm(term) / 2, term,
                    out);
}

struct situation situation_at(const struct track *track, double time_s, const struct body *body,
                              const struct body_motion *motion)
{
    struct track_point point = track_point_at(track, time_s);
    struct rotation rtn = axes_rtn(point.state);
    double up[3], along[3], normal[3], sun_m[3];
    to_body(&point, motion, rtn.matrix[0], up);
    to_body(&point, motion, rtn.matrix[1], along);
    to_body(&point, motion, rtn.matrix[2], normal);
    vec3_subtract(point.sky.sun_m, point.state, sun_m);
    to_body(&point, motion, sun_m, sun_m);
    struct situation situation = {
        .sun_rad = angle_between_rad(body->axis, sun_m),
        .plane_rad = M_PI / 2 - angle_between_rad(body->axis, normal),
        .roll_rad = atan2(-up[1], -up[2]),
        .pitch_rad = atan2(up[0], hypot(up[1], up[2])),
        .yaw_rad = atan2(-normal[0], along[0]),
        .sunlight = shadow_sunlight(shadow_at(&point.sky, point.state)),
    };
    find_acceleration(&point, body, motion, up, situation.acceleration_m_s2);
    return situation;
}

static bool is_dark(const struct track *track, double time_s, bool umbra)
{
    struct track_point point = track_point_at(track, time_s);
    double sunlight = shadow_sunlight(shadow_at(&point.sky, point.state));
    return umbra ? sunlight <= 0 : sunlight < 1;
}

/* The first time of the span at which is_dark says `dark`, or NaN. */
static double first_time_s(const struct track *track, double from_s, double to_s, bool umbra,
                           bool dark)
{
    double before_s = from_s, after_s = from_s;
    while (is_dark(track, after_s, umbra) != dark) {
        if (after_s >= to_s)
            return NAN;
        before_s = after_s;
        after_s = fmin(to_s, after_s + scan_step_s);
    }
    while (after_s - before_s > edge_within_s) {
        double middle_s = (before_s + after_s) / 2;
        *(is_dark(track, middle_s, umbra) == dark ? &after_s : &before_s) = middle_s;
    }
    return after_s;
}

bool situation_next_eclipse(const struct track *track, double from_s, double to_s,
                            struct eclipse *eclipse)
{
    double start_s = from_s < to_s ? first_time_s(track, from_s, to_s, false, true) : NAN;
    if (isnan(start_s))
        return false;
    double end_s = first_time_s(track, start_s, to_s, false, false);
    *eclipse =
        (struct eclipse){start_s, fmin(end_s, to_s), NAN, NAN, start_s == from_s || isnan(end_s)};
    eclipse->umbra_from_s = first_time_s(track, start_s, eclipse->to_s, true, true);
    if (!isnan(eclipse->umbra_from_s))
        eclipse->umbra_to_s = fmin(
            eclipse->to_s, first_time_s(track, eclipse->umbra_from_s, eclipse->to_s, true, false));
    return true;
}
