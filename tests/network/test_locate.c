#include "core/base/array.h"
#include "core/base/limits.h"
#include "core/base/random.h"
#include "core/geo/vec3.h"
#include "od/network/locate.h"
#include "tests/support/check.h"

struct scene {
    struct random random;
    double satellite_m[3];
    size_t count;
    struct locate_station stations[LIMIT_STATIONS];
    struct locate_options options;
    struct location location;
    bool left_out[LIMIT_STATIONS];
};

/* The range with the textbook Sagnac term, which the code under test does not use. */
static void add_station(struct scene *scene, struct geodetic place, double noise_ns)
{
    double at[3];
    geodesy_to_itrf(place, at);
    const double *satellite = scene->satellite_m;
    double path_m =
        vec3_distance(satellite, at) +
        EARTH_ROTATION_RAD_PER_S / LIGHT_M_PER_S * (satellite[0] * at[1] - satellite[1] * at[0]);
    scene->stations[scene->count++] = (struct locate_station){
        place, path_m / LIGHT_M_PER_S * 1e9 - 1.2e8 + noise_ns * random_normal(&scene->random),
        noise_ns * noise_ns};
}

/* A satellite up to 8 degrees from its slot, and stations spread over a continent. */
static void stage(struct scene *scene, size_t stations, double noise_ns)
{
    struct random *random = &scene->random;
    double slot_deg = 360 * random_uniform(random) - 180;
    double north_deg = 90 * random_uniform(random) - 45;
    geodesy_slot_itrf(slot_deg, scene->options.start_itrf_m);
    geodesy_to_itrf((struct geodetic){16 * random_uniform(random) - 8,
                                      slot_deg + 16 * random_uniform(random) - 8, 35.5e6},
                    scene->satellite_m);
    scene->count = 0;
    for (size_t i = 0; i < stations; i++) {
        double reach_deg = i == 0 ? 1 : 6 + 6 * random_uniform(random);
        double turn = 2.1 * (double)i;
        add_station(scene,
                    (struct geodetic){north_deg + reach_deg * cos(turn),
                                      slot_deg + 10 + reach_deg * sin(turn), 200},
                    noise_ns * (0.5 + random_uniform(random)));
    }
}

static enum locate_outcome locate(struct scene *scene)
{
    return locate_satellite(scene->stations, scene->count, &scene->options, &scene->location,
                            scene->left_out);
}

static double error_in_sigmas(const struct scene *scene, int axis)
{
    return (scene->location.itrf_m[axis] - scene->satellite_m[axis]) /
           scene->location.sigma_m[axis];
}

static void exact_delays_give_the_position_from_a_cold_start(void **state)
{
    (void)state;
    struct scene scene = {.random = {1}};
    for (size_t trial = 0; trial < 300; trial++) {
        stage(&scene, 4 + trial % 5, 1e-6);
        assert_int_equal(locate(&scene), LOCATE_FOUND);
        /* The Sagnac term is of first order; without it the error is kilometres. */
        CHECK_NEAR(vec3_distance(scene.location.itrf_m, scene.satellite_m), 0, 1);
    }
}

static void sigmas_match_the_errors(void **state)
{
    (void)state;
    const size_t sizes[] = {4, 5, 12, LIMIT_STATIONS};
    struct scene scene = {.random = {2}};
    for (size_t i = 0; i < ARRAY_LENGTH(sizes); i++) {
        double squares[3] = {0};
        const int trials = 1000;
        for (int trial = 0; trial < trials; trial++) {
            stage(&scene, sizes[i], 1);
            assert_int_equal(locate(&scene), LOCATE_FOUND);
            for (int axis = 0; axis < 3; axis++)
                squares[axis] += pow(error_in_sigmas(&scene, axis), 2);
        }
        for (int axis = 0; axis < 3; axis++)
            CHECK_NEAR(sqrt(squares[axis] / trials), 1, 0.07);
    }
}

static void a_jumped_clock_is_left_out_or_widens_the_sigmas(void **state)
{
    (void)state;
    struct scene scene = {.random = {3}};
    for (size_t trial = 0; trial < 200; trial++) {
        size_t stations = trial % 2 ? 12 : 7, wrong = 1 + trial % (stations - 1);
        stage(&scene, stations, 1);
        scene.stations[wrong].delay_ns += 300;
        assert_int_equal(locate(&scene), LOCATE_FOUND);
        assert_true(stations == 12 || scene.location.widened);
        for (size_t i = 0; i < stations; i++)
            assert_int_equal(scene.left_out[i], stations == 12 && i == wrong);
        CHECK_NEAR(error_in_sigmas(&scene, 2), 0, 5);
    }
}

static void degenerate_layouts_give_no_position(void **state)
{
    (void)state;
    struct scene scene = {.random = {4}};
    geodesy_slot_itrf(13, scene.options.start_itrf_m);
    geodesy_slot_itrf(13, scene.satellite_m);
    for (int trial = 0; trial < 100; trial++) {
        scene.count = 0;
        for (int i = 0; i < 5; i++) {
            const struct geodetic layouts[] = {
                {50, 20, 0},                                /* one place */
                {30 + 5 * i, 13, 0},                        /* the satellite's meridian */
                {0, 5 * i, 0},                              /* the equator */
                {50 + 0.01 * i, 20 + 0.003 * i * i, 0},     /* one town */
                {40 + 5 * (i % 3), i % 3 == 1 ? 5 : 20, 0}, /* three places */
            };
            add_station(&scene, layouts[trial % 5], 1);
        }
        assert_int_equal(locate(&scene), LOCATE_UNDETERMINED);
    }
    stage(&scene, 3, 1);
    assert_int_equal(locate(&scene), LOCATE_TOO_FEW_STATIONS);
}

static void impossible_delays_give_no_position(void **state)
{
    (void)state;
    struct scene scene = {.random = {5}};
    for (size_t trial = 0; trial < 100; trial++) {
        stage(&scene, 4 + trial % 2, 1);
        scene.stations[trial % 4].delay_ns += trial % 3 ? 2e7 : -1e12;
        assert_int_equal(locate(&scene), LOCATE_NO_SOLUTION);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(exact_delays_give_the_position_from_a_cold_start),
        cmocka_unit_test(sigmas_match_the_errors),
        cmocka_unit_test(a_jumped_clock_is_left_out_or_widens_the_sigmas),
        cmocka_unit_test(degenerate_layouts_give_no_position),
        cmocka_unit_test(impossible_delays_give_no_position),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
