/* The atmosphere and its drag. */
#include "core/geo/vec3.h"
#include "od/motion/atmosphere.h"
#include "od/motion/trajectory.h"
#include "tests/support/check.h"

static const double equator_m = 6378137, spin_rad_s = 7.292115e-5;

/* The Sun stands over the equator, on the x axis. */
static const struct sky_view equinox = {
    .to_itrf = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, {0, 0, spin_rad_s}}, .sun_m = {1.5e11}};

static struct air air_over_equator(double height_km, double east_deg)
{
    double radius_m = equator_m + 1000 * height_km, east = east_deg * M_PI / 180;
    return atmosphere_at(&equinox, (double[]){radius_m * cos(east), radius_m * sin(east), 0});
}

static void densities_are_the_published_ones(void **state)
{
    (void)state;
    CHECK_NEAR(air_over_equator(400, 30).density_kg_m3, 7.492e-12, 1e-16);
    CHECK_NEAR(air_over_equator(400, 210).density_kg_m3, 2.249e-12, 1e-16);
    CHECK_NEAR(air_over_equator(400, 120).to_east, 1, 1e-12);
    CHECK_NEAR(air_over_equator(410, 210).density_kg_m3, sqrt(2.249 * 1.558) * 1e-12, 1e-16);
    CHECK_NEAR(air_over_equator(410, 210).scale_height_m, 20e3 / log(2.249 / 1.558), 1);
    CHECK_NEAR(atmosphere_at(&equinox, (double[]){0, 0, 6356752.3 + 400e3}).density_kg_m3,
               (0.75 * 2.249 + 0.25 * 7.492) * 1e-12, 1e-16);
    for (int height_km = 101; height_km < 3000; height_km++) {
        double ratio = air_over_equator(height_km, 70).density_kg_m3 /
                       air_over_equator(height_km - 1, 70).density_kg_m3;
        assert_true(ratio < 1 && ratio > 0.85);
    }
    CHECK_NEAR(air_over_equator(35786, 0).density_kg_m3, 0, 0);
}

static void drag_opposes_the_motion_through_turning_air(void **state)
{
    (void)state;
    struct error error;
    struct forces forces = {.gravity = &gravity_eigen_6s, .in_air = true};
    struct gravity *gravity = gravity_create(forces.gravity, &error);
    double r = equator_m + 400e3, c = cos(M_PI / 6), s = sin(M_PI / 6), speed_m_s = 7670;
    const double moving[6] = {r * c, r * s, 0, -speed_m_s * s, speed_m_s * c, 0};
    struct acceleration without = forces_evaluate(&forces, gravity, &equinox, moving);
    forces.parameter[FORCE_DRAG] = 0.01;
    struct acceleration with = forces_evaluate(&forces, gravity, &equinox, moving);
    double drag_m_s2 = 0.5 * 7.492e-12 * 0.01 * pow(speed_m_s - spin_rad_s * r, 2);
    for (int k = 0; k < 3; k++)
        CHECK_NEAR(with.total_m_s2[k] - without.total_m_s2[k],
                   -drag_m_s2 * moving[3 + k] / speed_m_s, 1e-12);
    gravity_destroy(&gravity);
}

static void partials_match_differences(void **state)
{
    (void)state;
    struct error error;
    struct earth *earth = earth_create(NULL, &error);
    struct orbit orbit = {.epoch = {1590969600, 0}, .forces = forces_standard(0)};
    orbit.forces.in_air = true;
    double values[ORBIT_PARAMETERS] = {6630e3, 0, 0, 0, 3300, 7020, 0.01, 0.02, 0.004, -0.003};
    static const double steps[ORBIT_PARAMETERS] = {1,    1,   1,    1e-3, 1e-3,
                                                   1e-3, 0.1, 1e-4, 1e-4, 1e-4};
    struct tai time = tai_add_s(orbit.epoch, 20000);
    orbit_set_parameters(&orbit, values);
    struct trajectory *trajectory =
        trajectory_create(earth, &orbit, time, time, TRAJECTORY_PARTIALS, &error);
    CHECK_OK(trajectory != NULL, error);
    double partials[ORBIT_PARAMETERS][6];
    trajectory_partials(trajectory, time, partials);
    for (int k = 0; k < ORBIT_PARAMETERS; k++) {
        double value = values[k], ends[2][6], slope[3];
        for (int side = 0; side < 2; side++) {
            values[k] = value + (side ? steps[k] : -steps[k]);
            orbit_set_parameters(&orbit, values);
            CHECK_OK(trajectory_redo(trajectory, &orbit, &error), error);
            trajectory_state(trajectory, time, ends[side]);
        }
        values[k] = value;
        vec3_subtract(ends[1], ends[0], slope);
        vec3_scale(0.5 / steps[k], slope, slope);
        CHECK_NEAR(vec3_distance(slope, partials[k]) / vec3_norm(slope), 0, 0.003);
    }
    trajectory_destroy(&trajectory);
    earth_destroy(&earth);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(densities_are_the_published_ones),
        cmocka_unit_test(drag_opposes_the_motion_through_turning_air),
        cmocka_unit_test(partials_match_differences),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
