/* Gravity fields from ICGEM files and in OPMs, and the series at high degree. */
#include <gsl/gsl_sf_legendre.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/random.h"
#include "core/geo/vec3.h"
#include "od/formats/icgem.h"
#include "od/formats/opm.h"
#include "tests/support/check.h"

#define HEAD                                                                                       \
    "The radius of this model is usual\nmodelname T\nearth_gravity_constant 0.3986004415D+15\n"    \
    "radius 6378136.3\nmax_degree 2\n"
#define END "end_of_head ====\n"

static const double low_m = 6.6e6;

/* A mass away from the centre has a series of every degree, and a pull in closed form. */
static void every_degree_sums_to_a_buried_mass(void **state)
{
    (void)state;
    struct error error;
    struct gravity_field like = gravity_eigen_6s;
    like.degree = GRAVITY_DEGREE_MAX;
    like.coefficients = NULL;
    double(*coefficients)[2];
    struct gravity_field *field = gravity_field_create(&like, &coefficients, &error);
    const double depth = 0.995, sine = 0.8, longitude = 1;
    double *legendre = calloc(gsl_sf_legendre_array_n(GRAVITY_DEGREE_MAX), sizeof *legendre);
    assert_true(field && legendre);
    gsl_sf_legendre_array(GSL_SF_LEGENDRE_SCHMIDT, GRAVITY_DEGREE_MAX, sine, legendre);
    for (int n = 0; n <= GRAVITY_DEGREE_MAX; n++)
        for (int m = 0; m <= n; m++) {
            double size = pow(depth, n) / sqrt(2 * n + 1) *
                          legendre[gsl_sf_legendre_array_index((size_t)n, (size_t)m)];
            coefficients[gravity_place(n, m)][0] = size * cos(m * longitude);
            coefficients[gravity_place(n, m)][1] = size * sin(m * longitude);
        }
    double mass_m[3] = {0.6 * cos(longitude), 0.6 * sin(longitude), sine};
    vec3_scale(depth * like.radius_m, mass_m, mass_m);
    struct gravity *gravity = gravity_create(field, &error);
    struct random random = {1};
    double places[12][3] = {{0, 0, 1}, {1e-9, 0, -1}, {1, 0, 0}, {mass_m[0], mass_m[1], mass_m[2]}};
    for (int i = 0; i < 12; i++) {
        for (int k = 0; i >= 4 && k < 3; k++)
            places[i][k] = random_uniform(&random) - 0.5;
        double found[3], expected[3];
        vec3_scale(low_m / vec3_norm(places[i]), places[i], places[i]);
        gravity_acceleration(gravity, places[i], found);
        vec3_subtract(mass_m, places[i], expected);
        vec3_scale(like.gm_m3_s2 / pow(vec3_norm(expected), 3), expected, expected);
        CHECK_NEAR(vec3_distance(found, expected) / vec3_norm(expected), 0, 1e-9);
    }
    gravity_destroy(&gravity);
    free(legendre);
    free(field);
}

static struct gravity_field *field_of(const char *path, const char *date, double lowest_m)
{
    struct error error;
    struct utc time;
    assert_true(utc_parse(date, &time, NULL));
    struct icgem *model = icgem_read(path, NULL, &error);
    CHECK_OK(model != NULL, error);
    struct gravity_field *field = icgem_field(model, time, lowest_m, &error);
    CHECK_OK(field != NULL, error);
    icgem_destroy(&model);
    return field;
}

static double c20_of(void **state, const char *text, const char *date)
{
    struct gravity_field *field =
        field_of(test_folder_write(state, "field.gfc", text, strlen(text)).text, date, low_m);
    double c20 = field->coefficients[gravity_place(2, 0)][0];
    CHECK_NEAR(field->coefficients[0][0], 1, 0);
    free(field);
    return c20;
}

/* Four years after the epoch, the periodic terms are at the tops of their cosines. */
static void reads_eigen_6s_at_a_date(void **state)
{
    (void)state;
    struct gravity_field *field =
        field_of(test_data_path("orbit-public/gravity/eigen-6s-deg20.gfc").text, "2009-01-01", 4e7);
    assert_int_equal(field->degree, 20);
    assert_string_equal(field->name, "EIGEN-6S");
    CHECK_NEAR(field->coefficients[gravity_place(2, 0)][0],
               -4.84165299820e-04 - 4 * 1.26059939709e-11 + 4.10019292536e-11 + 3.33920225943e-11,
               1e-17);
    for (int place = 0; place < gravity_place(9, 0); place++)
        for (int k = 0; k < 2; k++)
            CHECK_NEAR(field->coefficients[place][k], gravity_eigen_6s.coefficients[place][k],
                       3e-10);
    free(field);
}

static void reads_each_form(void **state)
{
    CHECK_NEAR(c20_of(state, HEAD "norm unnormalized\n" END "gfc 2 0 -1.08D-3 0\n", "2020-01-01"),
               -1.08e-3 / sqrt(5), 1e-18);
    CHECK_NEAR(c20_of(state, HEAD END "gfct 2 0 -4e-4 0 20000101\ndot 2 0 1e-6 0\n", "2020-01-01"),
               -3.8e-4, 1e-18);
    static const char pieces[] =
        HEAD "format icgem2.0\n" END "gfct 2 0 -4e-4 0 0 0 20000101.0000 20040101.0000\n"
             "trnd 2 0 1e-6 0 0 0 20000101.0000 20040101.0000\n"
             "gfct 2 0 -5e-4 0 0 0 20040101.0000 20080101.0000\n"
             "asin 2 0 1e-5 0 0 0 20040101.0000 20080101.0000 1.0\n";
    CHECK_NEAR(c20_of(state, pieces, "1990-01-01"), -4e-4, 1e-18);
    CHECK_NEAR(c20_of(state, pieces, "2001-12-31T12:00:00"), -3.98e-4, 1e-18);
    CHECK_NEAR(c20_of(state, pieces, "2004-04-01T07:30:00"), -4.9e-4, 1e-18);
    CHECK_NEAR(c20_of(state, pieces, "2030-01-01"), -5e-4, 1e-12);
}

static void refuses_a_time_with_two_pieces_or_none(void **state)
{
    static const char text[] =
        HEAD "format icgem2.0\n" END "gfct 2 0 -4e-4 0 0 0 20000101.0000 20060101.0000\n"
             "gfct 2 0 -6e-4 0 0 0 20100101.0000 20120101.0000\n"
             "gfct 2 0 -5e-4 0 0 0 20040101.0000 20080101.0000\n";
    static const char *const cases[][2] = {{"2005-01-01", "order 0 overlap at 2005-01-01"},
                                           {"2009-01-01", "order 0 leave out 2009-01-01"}};
    CHECK_NEAR(c20_of(state, text, "2007-01-01"), -5e-4, 1e-18);
    struct error error;
    struct icgem *model =
        icgem_read(test_folder_write(state, "field.gfc", text, strlen(text)).text, NULL, &error);
    for (size_t i = 0; i < 2; i++) {
        struct utc time;
        assert_true(utc_parse(cases[i][0], &time, NULL));
        assert_null(icgem_field(model, time, low_m, &error));
        CHECK_CONTAINS(error.text, cases[i][1]);
    }
    icgem_destroy(&model);
}

static void leaves_out_only_what_an_orbit_cannot_feel(void **state)
{
    static const char text[] = HEAD "max_degree 2190\n" END "gfc 2 0 -4e-4 0\ngfc 30 1 0 1e-8\n"
                                    "gfc 100 7 1e-9 0\ngfc 2190 5 1e-12 0\n";
    struct test_path path = test_folder_write(state, "field.gfc", text, strlen(text));
    const double lowest_m[] = {low_m, 8e6, 42e6}, degrees[] = {100, 30, 20};
    for (int i = 0; i < 3; i++) {
        struct gravity_field *field = field_of(path.text, "2020-01-01", lowest_m[i]);
        CHECK_NEAR(field->degree, degrees[i], 0);
        free(field);
    }
}

static void names_each_fault(void **state)
{
    static const char *const cases[][2] = {
        {"time,x_m\n", "not a gravity field"},
        {"radius 6378136\n" END, ":2: the header must give"},
        {HEAD "radius 1738000\n" END, "not the Earth's"},
        {HEAD END "gfc 2 2 1e-6 0\n", "lacks the coefficient of degree 2"},
        {HEAD END "gfc 2 0 -4.84e-0\n", ":7: the line needs"},
        {HEAD END "gfc 2 0 -4.84 0\n", ":7: C is -4.84"},
        {HEAD END "gfc 2 0 x 0\n", "\"x\" is not a number"},
        {HEAD END "gfc 2 3 0 0\n", "no degree 2 and order 3"},
        {HEAD END "gfc 2 0 0 0\ngfc 2 0 0 0\n", "given twice"},
        {HEAD END "gfc 2 0 0 0\ntrnd 2 0 0 0\n", "gives its epoch"},
        {HEAD END "gfct 2 0 0 0 0 0\n", "not a date"},
        {HEAD END "gfct 2 0 0 0 20000101 20100101\n", "lacks format icgem2.0"},
        {HEAD "format icgem2.0\n" END "gfc 2 0 0 0\ngfct 2 0 0 0 20000101 20100101\n", "twice"},
        {HEAD "norm unnormalised\n" END, "norm is unnormalised"},
        {HEAD "product_type topography\n" END, "product_type is topography"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        struct error error;
        struct test_path path =
            test_folder_write(state, "bad.gfc", cases[i][0], strlen(cases[i][0]));
        assert_null(icgem_read(path.text, NULL, &error));
        CHECK_CONTAINS(error.text, "bad.gfc");
        CHECK_CONTAINS(error.text, cases[i][1]);
    }
}

/* The lines as they are first released; cut short, they must not pass for a coarser field. */
static void an_opm_holds_a_field_and_drag(void **state)
{
    static const char text[] =
        "CCSDS_OPM_VERS = 2.0\nCENTER_NAME = EARTH\nREF_FRAME = EME2000\nTIME_SYSTEM = UTC\n"
        "EPOCH = 2020-06-01T12:00:00\nX = 6800\nY = 0\nZ = 0\nX_DOT = 0\nY_DOT = 7.7\nZ_DOT = 0\n"
        "MASS = 2000 [kg]\nDRAG_AREA = 60 [m**2]\nDRAG_COEFF = 0.5\n"
        "USER_DEFINED_DRAG_APEX = 1e-3 [m**2/kg]\nUSER_DEFINED_DRAG_EAST = -2e-3 [m**2/kg]\n"
        "USER_DEFINED_GRAVITY_FIELD = T\nUSER_DEFINED_GRAVITY_FIELD_GM = 398600.5 [km**3/s**2]\n"
        "USER_DEFINED_GRAVITY_FIELD_RADIUS = 6378.1 [km]\nUSER_DEFINED_GRAVITY_FIELD_DEGREE = 1\n"
        "USER_DEFINED_GRAVITY_CS_0_0 = 1 0\nUSER_DEFINED_GRAVITY_CS_1_0 = 1e-9 0\n"
        "USER_DEFINED_GRAVITY_CS_1_1 = 2e-9 3e-9\n";
    struct error error;
    struct earth *earth = earth_create(NULL, &error);
    struct opm opm;
    enum axes axes;
    struct test_path path = test_folder_write(state, "whole.opm", text, strlen(text));
    CHECK_OK(opm_read(path.text, earth, &opm, &axes, &error), error);
    const struct forces *forces = &opm.orbit.forces;
    assert_true(forces->in_air && forces->gravity->degree == 1);
    CHECK_NEAR(forces->gravity->gm_m3_s2, 3.986005e14, 1);
    CHECK_NEAR(forces->gravity->coefficients[2][1], 3e-9, 0);
    CHECK_NEAR(forces->parameter[FORCE_DRAG], 0.015, 1e-15);
    CHECK_NEAR(forces->parameter[FORCE_DRAG_EAST], -2e-3, 0);
    opm_release(&opm);
    path = test_folder_write(state, "cut.opm", text, (size_t)(strrchr(text, 'U') - text));
    assert_false(opm_read(path.text, earth, &opm, &axes, &error));
    CHECK_CONTAINS(error.text, "CS_1_1 is missing");
    earth_destroy(&earth);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_degree_sums_to_a_buried_mass),
        cmocka_unit_test(reads_eigen_6s_at_a_date),
        cmocka_unit_test(reads_each_form),
        cmocka_unit_test(refuses_a_time_with_two_pieces_or_none),
        cmocka_unit_test(leaves_out_only_what_an_orbit_cannot_feel),
        cmocka_unit_test(names_each_fault),
        cmocka_unit_test(an_opm_holds_a_field_and_drag),
    };
    return cmocka_run_group_tests(tests, test_folder_create, test_folder_remove);
}
