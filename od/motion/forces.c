/* The acceleration at r is that of the gravity field, and
 *
 *     GM ((s - r) / |s - r|^3 - s / |s|^3)       for the Sun and the Moon, at s;
 *     f P (au / |r - s|)^2 Cr A/m                away from the Sun, of which the part f is in view;
 *     rho |v| v Cd A/m / 2                       against the velocity v through air of density rho
 *
 * (Montenbruck and Gill, Satellite Orbits, 2000, chapter 3). The gradient for the variational
 * equations holds only the point masses, J2 and the thinning of the air. */
#include "od/motion/forces.h"

#include <erfam.h>

#include "core/geo/vec3.h"
#include "od/motion/atmosphere.h"
#include "od/motion/shadow.h"

/* Of JPL's DE405. */
static const double sun_gm_m3_s2 = 1.32712440018e20, moon_gm_m3_s2 = 4.902800582e12;
static const double pressure_at_1_au_n_m2 = 4.56e-6;

/* A step has 13 stages, and the shortest waves of a gravity field are its weakest. */
enum { STEPS_PER_PENUMBRA = 16, STEPS_PER_HARMONIC = 2, C20 = 3 };

struct forces forces_standard(double cr_area_over_mass_m2_kg)
{
    return (struct forces){.gravity = &gravity_eigen_6s,
                           .sun_and_moon = true,
                           .parameter = {[FORCE_PRESSURE] = cr_area_over_mass_m2_kg}};
}

static void add_point_mass_gradient(double gm_m3_s2, const double between_m[3], double out[3][3])
{
    double square = vec3_dot(between_m, between_m);
    double factor = gm_m3_s2 / (square * sqrt(square));
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            out[i][j] += factor * (3 * between_m[i] * between_m[j] / square - (i == j));
}

/* The second derivatives of -GM J2 R^2 (3 s^2 - 1) / (2 r^3), s being the sine of the latitude. */
static void add_j2_gradient(const struct gravity_field *field, const double axis[3],
                            const double position_m[3], double out[3][3])
{
    double r = vec3_norm(position_m), up[3];
    vec3_scale(1 / r, position_m, up);
    double s = vec3_dot(up, axis), j2 = -sqrt(5) * field->coefficients[C20][0];
    double factor =
        -1.5 * j2 * field->gm_m3_s2 * field->radius_m * field->radius_m / (r * r * r * r * r);
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            out[i][j] +=
                factor * ((1 - 5 * s * s) * (i == j) + (35 * s * s - 5) * up[i] * up[j] -
                          10 * s * (up[i] * axis[j] + axis[i] * up[j]) + 2 * axis[i] * axis[j]);
}

/* The body's pull on the satellite, less that on the Earth. */
static void add_third_body(double gm_m3_s2, const double body_m[3], const double position_m[3],
                           struct acceleration *sum)
{
    double to_body[3];
    vec3_subtract(body_m, position_m, to_body);
    double near = vec3_norm(to_body), far = vec3_norm(body_m);
    for (int i = 0; i < 3; i++)
        sum->total_m_s2[i] +=
            gm_m3_s2 * (to_body[i] / (near * near * near) - body_m[i] / (far * far * far));
    add_point_mass_gradient(gm_m3_s2, to_body, sum->by_position);
}

static void pressure_on_unit_sphere(const struct sky_view *sky, const double position_m[3],
                                    double out[3])
{
    vec3_subtract(position_m, sky->sun_m, out);
    double distance_m = vec3_norm(out), distance_au = distance_m / ERFA_DAU;
    double pressure = shadow_sunlight(shadow_at(sky, position_m)) * pressure_at_1_au_n_m2 /
                      (distance_au * distance_au);
    vec3_scale(pressure / distance_m, out, out);
}

/* The direction of a x b, or 0 if it has none. */
static void unit_cross(const double a[3], const double b[3], double out[3])
{
    vec3_cross(a, b, out);
    double length = vec3_norm(out);
    vec3_scale(length > 0 ? 1 / length : 0, out, out);
}

static void set_empirical(const double state[6], double by_parameter[FORCE_PARAMETERS][3])
{
    const double *sunlight = by_parameter[FORCE_PRESSURE];
    double momentum[3], across[3];
    vec3_cross(state, state + 3, momentum);
    unit_cross(momentum, sunlight, across);
    vec3_scale(vec3_norm(sunlight), across, by_parameter[FORCE_SIDEWAYS]);
    vec3_cross(sunlight, across, by_parameter[FORCE_NORTH]);
    unit_cross(momentum, state, by_parameter[FORCE_ALONG_TRACK]);
}

/* The air turns with the Earth. */
static void set_drag(const struct forces *forces, const struct sky_view *sky, const double state[6],
                     struct acceleration *sum)
{
    struct air air = atmosphere_at(sky, state);
    double wind_m_s[3], *unit = sum->by_parameter[FORCE_DRAG];
    vec3_cross(sky->to_itrf.spin_rad_s, state, wind_m_s);
    vec3_subtract(wind_m_s, state + 3, wind_m_s);
    vec3_scale(0.5 * air.density_kg_m3 * vec3_norm(wind_m_s), wind_m_s, unit);
    vec3_scale(air.to_apex, unit, sum->by_parameter[FORCE_DRAG_APEX]);
    vec3_scale(air.to_east, unit, sum->by_parameter[FORCE_DRAG_EAST]);
    const double *drag = forces->parameter;
    double area_m2_kg = drag[FORCE_DRAG] + drag[FORCE_DRAG_APEX] * air.to_apex +
                        drag[FORCE_DRAG_EAST] * air.to_east;
    double thinning = -area_m2_kg / (air.scale_height_m * vec3_norm(state));
    for (int i = 0; i < 3; i++)
        vec3_add_scaled(sum->by_position[i], thinning * unit[i], state, sum->by_position[i]);
}

struct acceleration forces_evaluate(const struct forces *forces, struct gravity *gravity,
                                    const struct sky_view *sky, const double state[6])
{
    struct acceleration sum = {0};
    double itrf_m[3];
    rotation_apply(&sky->to_itrf, state, itrf_m);
    gravity_acceleration(gravity, itrf_m, sum.total_m_s2);
    rotation_undo(&sky->to_itrf, sum.total_m_s2, sum.total_m_s2);
    add_point_mass_gradient(forces->gravity->gm_m3_s2, state, sum.by_position);
    if (forces->gravity->degree >= 2)
        add_j2_gradient(forces->gravity, sky->to_itrf.matrix[2], state, sum.by_position);
    if (forces->sun_and_moon) {
        add_third_body(sun_gm_m3_s2, sky->sun_m, state, &sum);
        add_third_body(moon_gm_m3_s2, sky->moon_m, state, &sum);
    }
    pressure_on_unit_sphere(sky, state, sum.by_parameter[FORCE_PRESSURE]);
    if (forces->in_air)
        set_drag(forces, sky, state, &sum);
    else
        set_empirical(state, sum.by_parameter);
    for (int k = 0; k < FORCE_PARAMETERS; k++)
        vec3_add_scaled(sum.total_m_s2, forces->parameter[k], sum.by_parameter[k], sum.total_m_s2);
    return sum;
}

/* The step is a continuous function of the state, and not chosen by trial as in an adaptive
 * integrator, so the trajectory is smooth in its parameters and a fit converges cleanly. */
double forces_step_s(const struct forces *forces, const struct sky_view *sky, const double state[6],
                     double step_rad)
{
    double r = vec3_norm(state);
    double speed = fmax(vec3_norm(state + 3), sqrt(forces->gravity->gm_m3_s2 / r));
    double angle_rad =
        fmin(step_rad, 2 * M_PI / (STEPS_PER_HARMONIC * (forces->gravity->degree + 1)));
    struct shadow shadow = shadow_at(sky, state);
    double to_penumbra_rad =
        fabs(shadow.separation_rad - shadow.earth_radius_rad) - shadow.sun_radius_rad;
    double in_penumbra_rad = 2 * shadow.sun_radius_rad / STEPS_PER_PENUMBRA;
    return fmin(angle_rad, fmax(0.7 * to_penumbra_rad, in_penumbra_rad)) * r / speed;
}
