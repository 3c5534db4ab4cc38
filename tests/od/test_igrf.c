#include "od/attitude/igrf.h"

#include <gsl/gsl_sf_legendre.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/random.h"
#include "core/geo/vec3.h"
#include "tests/support/check.h"

enum { DEGREE = 13, ROWS = DEGREE * (DEGREE + 2), MOST_COLUMNS = 32 };

static const double radius_m = 6371200;

/* The published table, whose epochs are five years apart from 1900. */
struct published {
    int epochs;
    struct term {
        bool is_h;
        size_t n, m;
        double values[MOST_COLUMNS];
    } terms[ROWS];
};

static void read_published(const char *path, struct published *table)
{
    FILE *file = fopen(path, "r");
    assert_non_null(file);
    char line[1024];
    for (struct term *term = table->terms; fgets(line, sizeof line, file);) {
        if (line[1] != ' ' || line[0] == '#')
            continue;
        char *next = line + 1;
        term->is_h = line[0] == 'h';
        term->n = strtoul(next, &next, 10);
        term->m = strtoul(next, &next, 10);
        for (int i = 0; strpbrk(next, "0123456789"); table->epochs = i++)
            term->values[i] = strtod(next, &next);
        term++;
    }
    fclose(file);
}

/* With GSL's Legendre functions, in spherical coordinates. */
static void published_field(const struct published *table, double year, const double at_m[3],
                            double field_nt[3])
{
    double r = vec3_norm(at_m), colatitude = acos(at_m[2] / r), longitude = atan2(at_m[1], at_m[0]);
    double p[256], slope[256], up = 0, south = 0, east = 0;
    gsl_sf_legendre_deriv_alt_array(GSL_SF_LEGENDRE_SCHMIDT, DEGREE, cos(colatitude), p, slope);
    int epoch = (int)fmin(table->epochs - 1, (year - 1900) / 5);
    for (const struct term *term = table->terms; term < table->terms + ROWS; term++) {
        const double *values = term->values + epoch;
        double yearly = epoch == table->epochs - 1 ? values[1] : (values[1] - values[0]) / 5;
        double n = (double)term->n, m = (double)term->m;
        double size = (values[0] + yearly * (year - 1900 - 5 * epoch)) * pow(radius_m / r, n + 2);
        double phase = m * longitude - (term->is_h ? M_PI / 2 : 0);
        size_t at = gsl_sf_legendre_array_index(term->n, term->m);
        up += size * (n + 1) * cos(phase) * p[at];
        south -= size * cos(phase) * slope[at];
        east += size * m * sin(phase) * p[at] / sin(colatitude);
    }
    double outward = up * sin(colatitude) + south * cos(colatitude);
    field_nt[0] = outward * cos(longitude) - east * sin(longitude);
    field_nt[1] = outward * sin(longitude) + east * cos(longitude);
    field_nt[2] = up * cos(colatitude) - south * sin(colatitude);
}

static void both_generations_agree_with_another_evaluation(void **state)
{
    (void)state;
    const char *names[] = {"orbit-public/igrf/igrf13coeffs.txt",
                           "orbit-public/igrf/igrf14coeffs.txt"};
    for (size_t i = 0; i < ARRAY_LENGTH(names); i++) {
        struct test_path path = test_data_path(names[i]);
        struct published table = {0};
        read_published(path.text, &table);
        struct error error;
        struct igrf *igrf = igrf_read(path.text, NULL, &error);
        CHECK_OK(igrf, error);
        struct random random = {i};
        for (int trial = 0; trial < 2000; trial++) {
            double year = 1900 + 5 * table.epochs * random_uniform(&random), at_m[3];
            for (int k = 0; k < 3; k++)
                at_m[k] = random_normal(&random);
            vec3_scale(6.35e6 * pow(7, pow(random_uniform(&random), 3)) / vec3_norm(at_m), at_m,
                       at_m);
            double ours_nt[3], theirs_nt[3];
            igrf_field(igrf, year, at_m, ours_nt);
            published_field(&table, year, at_m, theirs_nt);
            CHECK_NEAR(vec3_distance(ours_nt, theirs_nt), 0, 1e-6);
        }
        igrf_destroy(&igrf);
    }
}

static struct igrf *read_text(void **state, const char *text, struct error *error)
{
    return igrf_read(test_folder_write(state, "igrf.txt", text, strlen(text)).text, NULL, error);
}

#define HEADER "g/h n m 2000.0 2005.0 2005-10\n"

static void a_dipole_has_its_closed_form_at_the_pole_however_it_is_saved(void **state)
{
    const char *texts[] = {
        "# A dipole\n" HEADER "g 1 0 -30000 -29000 2.5\ng 1 1 -2000 -2000 0\nh 1 1 5000 5000 0\n",
        "g/h,n,m,2000,2005,2005-10\r\ng,1,0,-30000,-29000,2.5\r\ng,1,1,-2000,-2000,0\r\n"
        "h,1,1,5000,5000,0\r\n,,,,,\r\n",
        "g/h;n;m;2000,0;2005,0;2005-10\nh;1;1;5000;5000;0\ng;1;0;-30000;-29000;2,5\n"
        "g;1;1;-2000;-2000;0",
    };
    for (size_t i = 0; i < ARRAY_LENGTH(texts); i++) {
        struct error error;
        struct igrf *igrf = read_text(state, texts[i], &error);
        CHECK_OK(igrf, error);
        double field_nt[3];
        igrf_field(igrf, 2001, (double[]){0, 0, radius_m}, field_nt);
        CHECK_NEAR(vec3_distance(field_nt, (double[]){2000, -5000, 2 * -29800}), 0, 1e-9);
        igrf_field(igrf, 2009, (double[]){0, 0, 2 * radius_m}, field_nt);
        CHECK_NEAR(field_nt[2], 2 * -28990 / 8.0, 1e-9);
        CHECK_OK(igrf_check_year(igrf, 2014, NULL, &error), error);
        assert_false(igrf_check_year(igrf, 1999, NULL, &error));
        assert_false(igrf_check_year(igrf, 2016, NULL, &error));
        CHECK_CONTAINS(error.text, "runs from 2000.0 to 2010.0");
        igrf_destroy(&igrf);
    }
}

static void damage_is_named(void **state)
{
    const char *cases[][2] = {
        {"time,x\n", "is not IGRF's table"},
        {HEADER "g 1 0 1 2 3\ng 1 1 1 2 3\n", "lacks the row h 1 1"},
        {HEADER "g 1 0 1 2\n", ":2: 5 cells under a header of 6"},
        {HEADER "g 1 0 1 2 3\ng 1 0 1 2 3\n", ":3: g 1 0 is given twice"},
        {HEADER "g 1 0 1 x 3\n", "\"x\" is not a number"},
        {HEADER "g 1 2 1 2 3\n", "2 is not between 0 and 1"},
        {HEADER "g 14 0 1 2 3\n", "14 is not between 1 and 13"},
        {"g/h n m 2000 2005\n", "not the secular variation"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct error error;
        assert_null(read_text(state, cases[i][0], &error));
        CHECK_CONTAINS(error.text, cases[i][1]);
    }
}

static void a_year_counts_its_own_days(void **state)
{
    (void)state;
    struct utc time;
    assert_true(utc_parse("2016-07-02T00:00:00Z", &time, NULL));
    CHECK_NEAR(igrf_year(time), 2016.5, 1e-9);
    assert_true(utc_parse("2015-07-02T12:00:00Z", &time, NULL));
    CHECK_NEAR(igrf_year(time), 2015.5, 1e-9);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(both_generations_agree_with_another_evaluation),
        cmocka_unit_test(a_dipole_has_its_closed_form_at_the_pole_however_it_is_saved),
        cmocka_unit_test(damage_is_named),
        cmocka_unit_test(a_year_counts_its_own_days),
    };
    return cmocka_run_group_tests(tests, test_folder_create, test_folder_remove);
}
