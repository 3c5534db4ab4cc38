/* The propagator against Orekit's, and against laws that any orbit obeys. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "core/base/random.h"
#include "core/geo/geodesy.h"
#include "core/geo/vec3.h"
#include "core/table/table_reader.h"
#include "od/motion/shadow.h"
#include "od/motion/trajectory.h"
#include "tests/support/check.h"

enum { HOURS = 72, COLUMNS = 14 };

struct reference {
    struct tai time;
    double state[12]; /* EME2000, then ITRF */
};

static void read_reference(const struct earth *earth, const char *path, const char *name,
                           struct reference rows[HOURS + 1])
{
    static const char *const names[COLUMNS] = {
        "case",   "time",     "x_m",      "y_m",      "z_m",         "vx_m_s",      "vy_m_s",
        "vz_m_s", "itrf_x_m", "itrf_y_m", "itrf_z_m", "itrf_vx_m_s", "itrf_vy_m_s", "itrf_vz_m_s"};
    struct error error;
    struct table_reader *reader = table_reader_open(path, names, COLUMNS, COLUMNS, &error);
    CHECK_OK(reader != NULL, error);
    for (size_t count = 0; count <= HOURS;) {
        assert_int_equal(table_reader_next(reader, &error), READ_OK);
        if (strcmp(table_text(reader, 0), name) != 0)
            continue;
        struct utc time;
        CHECK_OK(table_time(reader, 1, &time, &error), error);
        rows[count].time = earth_tai(earth, time);
        for (size_t k = 0; k < 12; k++)
            CHECK_OK(table_number(reader, 2 + k, &rows[count].state[k], &error), error);
        count++;
    }
    table_reader_close(&reader);
}

static void follow_reference(const char *file, const char *name, struct forces forces)
{
    struct error error;
    struct test_path path = test_data_path(file);
    struct earth *earth =
        earth_create(test_data_path("orbit-public/eop/finals2000A-2013-2020.txt").text, &error);
    CHECK_OK(earth != NULL, error);
    struct reference rows[HOURS + 1];
    read_reference(earth, path.text, name, rows);
    struct orbit orbit = {.epoch = rows[0].time, .forces = forces};
    memcpy(orbit.state, rows[0].state, sizeof orbit.state);
    struct trajectory *trajectory =
        trajectory_create(earth, &orbit, rows[0].time, rows[HOURS].time, TRAJECTORY_STATES, &error);
    CHECK_OK(trajectory != NULL, error);

    double worst_m[2] = {0}, frame_m = 0;
    for (size_t hour = 0; hour <= HOURS; hour++) {
        double state[6];
        trajectory_state(trajectory, rows[hour].time, state);
        double miss_m = vec3_distance(state, rows[hour].state);
        worst_m[hour > 24] = fmax(worst_m[hour > 24], miss_m);
        CHECK_NEAR(miss_m, 0, hour > 24 ? 3 : 1);
        trajectory_state_itrf(trajectory, rows[hour].time, state);
        CHECK_NEAR(vec3_distance(state, rows[hour].state + 6), 0, hour > 24 ? 3 : 1);

        struct rotation to_itrf = axes_rotation(earth, AXES_ITRF, rows[hour].time);
        rotation_apply_state(&to_itrf, rows[hour].state, state);
        frame_m = fmax(frame_m, vec3_distance(state, rows[hour].state + 6));
        CHECK_NEAR(vec3_distance(state + 3, rows[hour].state + 9), 0, 5e-4);
    }
    CHECK_NEAR(frame_m, 0, 0.25);
    printf("%s, %s: %.3f m in a day, %.3f m in three; frames %.3f m\n", file, name, worst_m[0],
           worst_m[1], frame_m);
    trajectory_destroy(&trajectory);
    earth_destroy(&earth);
}

static void follows_orekit(void **state)
{
    (void)state;
    const char *files[] = {"orbit-cases/propagation.csv", "orbit-cases/propagation-eclipse.csv"};
    for (size_t i = 0; i < 2; i++) {
        follow_reference(files[i], "gravity", (struct forces){.gravity = &gravity_eigen_6s});
        follow_reference(files[i], "sun_moon", forces_standard(0));
        follow_reference(files[i], "solar_pressure", forces_standard(0.04));
    }
}

static void propagate(const struct earth *earth, const struct orbit *orbit, double seconds,
                      double state[6])
{
    struct error error;
    struct tai time = tai_add_s(orbit->epoch, seconds);
    struct trajectory *trajectory =
        trajectory_create(earth, orbit, time, time, TRAJECTORY_STATES, &error);
    CHECK_OK(trajectory != NULL, error);
    trajectory_state(trajectory, time, state);
    trajectory_destroy(&trajectory);
}

static void read_catalogue_state(struct table_reader *catalogue, int32_t day, double state[6])
{
    struct error error;
    struct utc epoch;
    for (;;) {
        CHECK_OK(table_time(catalogue, 0, &epoch, &error), error);
        if (epoch.day == day)
            break;
        assert_int_equal(table_reader_next(catalogue, &error), READ_OK);
    }
    for (size_t k = 0; k < 6; k++)
        CHECK_OK(table_number(catalogue, 1 + k, &state[k], &error), error);
}

/* The table holds, to 0.1 m, Orekit's propagation of one published state minus the next day's. Its
 * Moon is DE405's, so over two years this shows what ERFA's short lunar series costs. */
static void follows_orekit_on_any_date(void **state)
{
    (void)state;
    static const char *const states[] = {"epoch",  "x_m",    "y_m",   "z_m",
                                         "vx_m_s", "vy_m_s", "vz_m_s"};
    static const char *const misses[] = {"from", "class", "nopressure_r_m", "nopressure_t_m",
                                         "nopressure_n_m"};
    struct error error;
    struct earth *earth =
        earth_create(test_data_path("orbit-public/eop/finals2000A-2013-2020.txt").text, &error);
    struct table_reader *catalogue = table_reader_open(
        test_data_path("orbit-public/eutelsat13b-catalogue.csv").text, states, 7, 7, &error);
    struct table_reader *pairs = table_reader_open(
        test_data_path("orbit-public/eutelsat13b-next-day.csv").text, misses, 5, 5, &error);
    CHECK_OK(earth && catalogue && pairs && table_reader_next(catalogue, &error) == READ_OK, error);
    double worst_m = 0, squares = 0, count = 0;
    while (table_reader_next(pairs, &error) == READ_OK) {
        if (strcmp(table_text(pairs, 1), "quiet") != 0)
            continue;
        struct utc from;
        CHECK_OK(table_time(pairs, 0, &from, &error), error);
        struct orbit orbit = {.epoch = earth_tai(earth, (struct utc){from.day, 43200}),
                              .forces = forces_standard(0)};
        double next[6], ours[6], expected[3];
        read_catalogue_state(catalogue, from.day, orbit.state);
        read_catalogue_state(catalogue, from.day + 1, next);
        struct tai end = earth_tai(earth, (struct utc){from.day + 1, 43200});
        propagate(earth, &orbit, tai_difference_s(end, orbit.epoch), ours);
        for (size_t k = 0; k < 3; k++)
            CHECK_OK(table_number(pairs, 2 + k, &expected[k], &error), error);
        struct rotation rtn = axes_rtn(next);
        vec3_subtract(ours, next, ours);
        rotation_apply(&rtn, ours, ours);
        double miss_m = vec3_distance(ours, expected);
        worst_m = fmax(worst_m, miss_m);
        squares += miss_m * miss_m;
        count++;
    }
    printf("%.0f days: %.2f m rms, %.2f m at worst\n", count, sqrt(squares / count), worst_m);
    assert_true(count > 200);
    CHECK_NEAR(sqrt(squares / count), 0, 1);
    table_reader_close(&pairs);
    table_reader_close(&catalogue);
    earth_destroy(&earth);
}

static int create_earth(void **state)
{
    struct error error;
    *state = earth_create(NULL, &error);
    return *state ? 0 : -1;
}

static int destroy_earth(void **state)
{
    struct earth *earth = *state;
    earth_destroy(&earth);
    return 0;
}

static const struct tai equinox = {1474459200, 0};

/* At its perigee, between low and geostationary height, with an eccentricity up to 0.7. */
static struct orbit random_orbit(struct random *random, struct forces forces)
{
    struct orbit orbit = {.epoch = equinox, .forces = forces};
    double *r = orbit.state, *v = orbit.state + 3;
    for (int i = 0; i < 6; i++)
        orbit.state[i] = random_normal(random);
    double radius_m = 6.8e6 * pow(6.2, random_uniform(random));
    double speed = sqrt(forces.gravity->gm_m3_s2 * (1 + 0.7 * random_uniform(random)) / radius_m);
    vec3_cross(r, v, v);
    vec3_scale(radius_m / vec3_norm(r), r, r);
    vec3_scale(speed / vec3_norm(v), v, v);
    return orbit;
}

static void point_mass_obeys_keplers_equation(void **state)
{
    struct gravity_field point = gravity_eigen_6s;
    point.degree = 0;
    struct random random = {1};
    for (int trial = 0; trial < 20; trial++) {
        struct orbit orbit = random_orbit(&random, (struct forces){.gravity = &point});
        double r = vec3_norm(orbit.state), v = vec3_norm(orbit.state + 3);
        double e = r * v * v / point.gm_m3_s2 - 1, a = r / (1 - e);
        double anomaly = 14 * random_uniform(&random) - 7, expected[3], found[6];
        vec3_scale(a * (cos(anomaly) - e) / r, orbit.state, expected);
        vec3_add_scaled(expected, a * sqrt(1 - e * e) * sin(anomaly) / v, orbit.state + 3,
                        expected);
        propagate(*state, &orbit, (anomaly - e * sin(anomaly)) * sqrt(a * a * a / point.gm_m3_s2),
                  found);
        CHECK_NEAR(vec3_distance(found, expected), 0, 2e-3);
    }
}

/* The burns are an impulse and a long one, on the side of the epoch that is asked for. */
static void partials_match_differences(void **state)
{
    enum { BURNS = 2, COUNT = ORBIT_PARAMETERS + BURNS * BURN_PARAMETERS };
    static const double steps[COUNT] = {10,   10,   10,   0.01, 0.01, 0.01, 0.01, 0.01, 0.01, 1e-7,
                                        0.01, 0.01, 0.01, 10,   0,    0.01, 0.01, 0.01, 10,   100};
    struct random random = {2};
    struct error error;
    for (int trial = 0; trial < 4; trial++) {
        struct orbit orbit = random_orbit(&random, forces_standard(0.04));
        double seconds = trial % 2 ? 20000 : -20000, partials[COUNT][6];
        double values[COUNT] = {[6] = 0.04,  [ORBIT_PARAMETERS] = 0.01,
                                -0.02,       0.03,
                                seconds / 4, 0,
                                0.03,        0.02,
                                -0.01,       seconds / 2,
                                3000};
        for (int k = 0; k < 6; k++)
            values[k] = orbit.state[k];
        orbit.burn_count = BURNS;
        orbit_set_parameters(&orbit, values);
        struct tai time = tai_add_s(equinox, seconds);
        struct trajectory *trajectory =
            trajectory_create(*state, &orbit, time, time, TRAJECTORY_PARTIALS, &error);
        CHECK_OK(trajectory != NULL, error);
        trajectory_partials(trajectory, time, partials);
        trajectory_destroy(&trajectory);
        for (int k = 0; k < COUNT; k++) {
            if (steps[k] == 0)
                continue;
            double value = values[k], ends[2][6], slope[3];
            for (int side = 0; side < 2; side++) {
                values[k] = value + (side ? steps[k] : -steps[k]);
                orbit_set_parameters(&orbit, values);
                propagate(*state, &orbit, seconds, ends[side]);
            }
            values[k] = value;
            vec3_subtract(ends[1], ends[0], slope);
            vec3_scale(0.5 / steps[k], slope, slope);
            CHECK_NEAR(vec3_distance(slope, partials[k]) / vec3_norm(slope), 0, 1e-3);
        }
    }
}

/* The way back takes other steps through three eclipses. */
static void returns_to_its_start_through_eclipses(void **state)
{
    double slot_m[3], back[6];
    geodesy_slot_itrf(13, slot_m);
    struct orbit start = orbit_at_rest(*state, equinox, slot_m, forces_standard(0.04));
    struct orbit end = start;
    end.epoch = tai_add_s(equinox, 260000);
    propagate(*state, &start, 260000, end.state);
    propagate(*state, &end, -260000, back);
    CHECK_NEAR(vec3_distance(back, start.state), 0, 2e-3);
}

static void half_the_sun_shows_at_the_limb(void **state)
{
    (void)state;
    /* The limb's curvature uncovers a / (3 pi b) more than half. */
    CHECK_NEAR(shadow_sunlight((struct shadow){0.005, 0.15, 0.15}), 0.5 + 1 / (90 * M_PI), 1e-5);
    CHECK_NEAR(shadow_sunlight((struct shadow){0.005, 0.15, 0.1551}), 1, 0);
    CHECK_NEAR(shadow_sunlight((struct shadow){0.005, 0.15, 0.1449}), 0, 0);
    CHECK_NEAR(shadow_sunlight((struct shadow){0.004, 0.002, 0.001}), 0.75, 1e-12);
}

static void a_falling_body_is_refused(void **state)
{
    struct error error;
    struct orbit orbit = {.epoch = equinox, .state = {7e6}, .forces = forces_standard(0)};
    assert_null(trajectory_create(*state, &orbit, equinox, tai_add_s(equinox, 3600),
                                  TRAJECTORY_STATES, &error));
    CHECK_CONTAINS(error.text, "meets the ground");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(follows_orekit),
        cmocka_unit_test(follows_orekit_on_any_date),
        cmocka_unit_test(point_mass_obeys_keplers_equation),
        cmocka_unit_test(partials_match_differences),
        cmocka_unit_test(returns_to_its_start_through_eclipses),
        cmocka_unit_test(half_the_sun_shows_at_the_limb),
        cmocka_unit_test(a_falling_body_is_refused),
    };
    return cmocka_run_group_tests(tests, create_earth, destroy_earth);
}
