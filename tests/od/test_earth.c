/* Time scales, frames and the troposphere. */
#include <string.h>

#include "core/base/random.h"
#include "core/geo/vec3.h"
#include "od/earth/sky.h"
#include "od/observe/troposphere.h"
#include "tests/support/check.h"

static struct utc at(const char *text)
{
    struct utc time;
    assert_true(utc_parse(text, &time, NULL));
    return time;
}

static struct earth *earth_from(void **state, const char *eop, struct error *error)
{
    return earth_create(test_folder_write(state, "finals", eop, strlen(eop)).text, error);
}

static void leap_seconds_are_counted(void **state)
{
    struct error error;
    struct leap_seconds leaps;
    CHECK_OK(leap_seconds_load(test_folder_path(state, "absent").text, &leaps, &error), error);
    struct tai before = tai_of_utc(&leaps, at("2016-12-31T23:59:59Z"));
    struct tai after = tai_of_utc(&leaps, at("2017-01-01T00:00:00Z"));
    assert_int_equal(after.whole_s, 1483228800 + 37);
    CHECK_NEAR(tai_difference_s(after, before), 2, 0);
    assert_string_equal(utc_format(utc_of_tai(&leaps, tai_add_s(before, 1.5)), 1).text,
                        "2016-12-31T23:59:60.5Z");

    struct random random = {1};
    for (int trial = 0; trial < 2000; trial++) {
        const struct leap_step *step = &leaps.steps[random_bits(&random) % leaps.count];
        struct tai time = tai_add_s(tai_of_utc(&leaps, (struct utc){step->day, 0}),
                                    random_normal(&random) * (trial % 2 ? 2 : 1e8));
        CHECK_NEAR(tai_difference_s(tai_of_utc(&leaps, utc_of_tai(&leaps, time)), time), 0, 1e-10);
    }
}

static void a_newer_list_adds_its_leap_seconds(void **state)
{
    static const char list[] = "# made up\n3692217600\t37\t# 1 Jan 2017\n4449513600 38 # 2040\n";
    struct error error;
    struct leap_seconds leaps;
    CHECK_OK(leap_seconds_load(test_folder_write(state, "list", list, sizeof list - 1).text, &leaps,
                               &error),
             error);
    assert_int_equal(tai_of_utc(&leaps, at("2041-01-01")).whole_s, 2240611200 + 38);
    assert_int_equal(tai_of_utc(&leaps, at("2015-07-01")).whole_s, 1435708800 + 36);
    assert_false(
        leap_seconds_load(test_folder_write(state, "bad", "#\nsoon\n", 7).text, &leaps, &error));
    CHECK_CONTAINS(error.text, "bad:2");
}

/* The example in appendix C of Vallado and others, Revisiting Spacetrack Report #3 (2006). */
static void frames_match_the_published_example(void **state)
{
    struct error error;
    struct earth *earth =
        earth_from(state,
                   " 4 4 6 53101.00 I -0.140682 0.000000  0.333309 0.000000  I-0.4399619\r\n"
                   " 4 4 7 53102.00 I -0.140682 0.000000  0.333309 0.000000  P-0.4399619 0.0\r\n"
                   " 4 4 8 53103.00                                                       \r\n",
                   &error);
    CHECK_OK(earth != NULL, error);
    struct tai time = earth_tai(earth, at("2004-04-06T07:51:28.386009Z"));
    double itrf[6] = {-1033479.3830, 7901295.2754, 6380356.5958,
                      -3225.636520,  -2872.451450, 5531.924446};
    double teme[6] = {5094180.1621, 6127644.6595, 6380344.5327,
                      -4746.131487, 785.818041,   5531.931288};
    double gcrf[3] = {5102508.958, 6123011.401, 6378136.928}, eme2000[6], found[6];
    struct rotation rotation = axes_rotation(earth, AXES_ITRF, time);
    rotation_undo_state(&rotation, itrf, eme2000);
    rotation = axes_rotation(earth, AXES_TEME, time);
    rotation_apply_state(&rotation, eme2000, found);
    /* The example holds its date in one double, which is good to 2 cm. */
    CHECK_NEAR(vec3_distance(found, teme), 0, 0.02);
    CHECK_NEAR(vec3_distance(found + 3, teme + 3), 0, 1e-4);
    rotation = axes_rotation(earth, AXES_GCRF, time);
    rotation_apply(&rotation, eme2000, found);
    CHECK_NEAR(vec3_distance(found, gcrf), 0, 0.05);
    earth_destroy(&earth);
}

/* By pyerfa's bp06, pmat06 and pnm06a. */
static void frames_of_date_match_erfa(void **state)
{
    (void)state;
    struct error error;
    struct earth *earth = earth_create(NULL, &error);
    struct tai time = tai_of_reading(at("2031-05-17T06:30:37"), 0);
    double eme2000[3] = {3e7, -2.9e7, 6e6}, found[3];
    struct rotation mean = axes_rotation(earth, AXES_MOD, time);
    rotation_apply(&mean, eme2000, found);
    CHECK_NEAR(vec3_distance(found, (double[]){30184285.779, -28788882.648, 6091726.183}), 0, 2e-3);
    struct rotation nutated = axes_rotation(earth, AXES_TOD, time);
    rotation_apply(&nutated, eme2000, found);
    CHECK_NEAR(vec3_distance(found, (double[]){30185875.672, -28786901.219, 6093211.646}), 0, 2e-3);
    earth_destroy(&earth);
}

static void interpolation_matches_the_series(void **state)
{
    (void)state;
    struct error error;
    struct random random = {2};
    struct tai start = {1483000000, 0.25};
    struct earth *earth = earth_create(NULL, &error);
    struct sky *sky = sky_create(earth, start, tai_add_s(start, 1e6), &error);
    CHECK_OK(sky != NULL, error);
    for (int trial = 0; trial < 100; trial++) {
        struct tai time = tai_add_s(start, trial < 2 ? 1e6 * trial : 1e6 * random_uniform(&random));
        enum axes axes = trial % 3 ? AXES_ITRF : AXES_TEME;
        struct rotation quick = sky_rotation(sky, axes, time),
                        full = axes_rotation(earth, axes, time);
        for (int i = 0; i < 3; i++)
            CHECK_NEAR(GEOSTATIONARY_RADIUS_M * vec3_distance(quick.matrix[i], full.matrix[i]), 0,
                       1e-4);
    }
    sky_destroy(&sky);
    earth_destroy(&earth);
}

/* Orekit's modified Saastamoinen model, at three stations of the set `biased`. */
static void troposphere_matches_orekit(void **state)
{
    (void)state;
    static const struct {
        struct geodetic place;
        double elevation_deg, delay_ns;
    } cases[] = {{{46.9726, 31.9729, 80}, 32.917, 14.586},
                 {{57.3950, 21.5900, 30}, 24.300, 19.366},
                 {{50.6190, 26.2510, 220}, 30.694, 15.192}};
    for (size_t i = 0; i < 3; i++)
        CHECK_NEAR(troposphere_delay_m(cases[i].place, cases[i].elevation_deg * M_PI / 180) /
                       LIGHT_M_PER_S * 1e9,
                   cases[i].delay_ns, 0.1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(leap_seconds_are_counted),
        cmocka_unit_test(a_newer_list_adds_its_leap_seconds),
        cmocka_unit_test(frames_match_the_published_example),
        cmocka_unit_test(frames_of_date_match_erfa),
        cmocka_unit_test(interpolation_matches_the_series),
        cmocka_unit_test(troposphere_matches_orekit),
    };
    return cmocka_run_group_tests(tests, test_folder_create, test_folder_remove);
}
