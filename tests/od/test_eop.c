/* Earth orientation: the built-in table, the files that override it, and what lies beyond both. */
#include <erfam.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/random.h"
#include "od/formats/eop_note.h"
#include "tests/support/check.h"

struct published {
    const char *date;
    double ut1_minus_utc_s, x_arcsec, y_arcsec;
};

/* From the IERS's 20 C04, which is another series than the built-in one. */
static const struct published measured[] = {
    {"2000-01-01", 0.355472, 0.04326, 0.37799}, {"2005-12-31", -0.661141, 0.05372, 0.38426},
    {"2006-01-01", 0.338793, 0.05263, 0.38370}, {"2014-12-30", -0.457721, 0.03349, 0.27957},
    {"2017-01-01", 0.591287, 0.08055, 0.26313}, {"2023-01-07", -0.017934, 0.04688, 0.20624},
    {"2026-08-01", 0.012708, 0.22154, 0.36494}};
static const struct published earlier[] = {
    {"1999-12-22", 0.366913, 0.03665, 0.38094},  {"1999-11-01", 0.432231, 0.02136, 0.38271},
    {"1999-06-01", 0.539564, -0.02507, 0.28458}, {"1998-03-01", 0.103332, -0.05959, 0.19324},
    {"1990-05-05", 0.062459, -0.06526, 0.55101}, {"1981-02-01", -0.268835, 0.08491, 0.33391}};

static struct tai tai_at(const struct earth *earth, const char *text)
{
    struct utc time;
    assert_true(utc_parse(text, &time, NULL));
    return earth_tai(earth, time);
}

static struct earth_orientation orientation_on(const struct earth *earth, const char *date)
{
    return earth_orientation_at(earth, tai_at(earth, date));
}

static void check_day(const struct earth *earth, struct published day, double within_s,
                      double within_arcsec)
{
    struct tai time = tai_at(earth, day.date);
    struct earth_orientation at = earth_orientation_at(earth, time);
    double tai_minus_utc_s = tai_difference_s(time, tai_of_reading(earth_utc(earth, time), 0));
    CHECK_NEAR(at.ut1_minus_tai_s + tai_minus_utc_s, day.ut1_minus_utc_s, within_s);
    CHECK_NEAR(at.pole_x_rad / ERFA_DAS2R, day.x_arcsec, within_arcsec);
    CHECK_NEAR(at.pole_y_rad / ERFA_DAS2R, day.y_arcsec, within_arcsec);
}

static struct earth *try_earth(void **state, const char *text, struct error *error)
{
    return earth_create(test_folder_write(state, "eop", text, strlen(text)).text, error);
}

static struct earth *earth_from(void **state, const char *text)
{
    struct error error;
    struct earth *earth = text ? try_earth(state, text, &error) : earth_create(NULL, &error);
    CHECK_OK(earth != NULL, error);
    return earth;
}

static void the_built_in_table_is_the_published_one(void **state)
{
    struct earth *earth = earth_from(state, NULL);
    for (size_t i = 0; i < ARRAY_LENGTH(measured); i++) {
        check_day(earth, measured[i], 5e-5, 3e-4);
        CHECK_NEAR(orientation_on(earth, measured[i].date).ut1_sigma_s, 0, 0);
    }
    earth_destroy(&earth);
}

static void beyond_the_table_the_sigmas_cover_the_errors(void **state)
{
    struct earth *earth = earth_from(state, NULL);
    for (size_t i = 0; i < ARRAY_LENGTH(earlier); i++) {
        struct earth_orientation at = orientation_on(earth, earlier[i].date);
        check_day(earth, earlier[i], 2 * at.ut1_sigma_s, 2.5 * at.pole_sigma_rad / ERFA_DAS2R);
    }
    assert_true(orientation_on(earth, earlier[0].date).ut1_sigma_s < 0.03);
    assert_true(orientation_on(earth, "2060-01-01").ut1_sigma_s > 0.9);
    earth_destroy(&earth);
}

static void the_earth_never_jumps(void **state)
{
    struct error error;
    struct earth *earths[] = {
        earth_create(EARTH_NO_EOP, &error), earth_from(state, NULL),
        earth_from(state,
                   "161231 57753.00 I  0.080000 0.000000  0.260000 0.000000  I-0.4080000\n"
                   "17 1 1 57754.00 I  0.080000 0.000000  0.260000 0.000000  I 0.5910000\n")};
    CHECK_NEAR(orientation_on(earths[2], "2016-12-31T12:00").ut1_minus_tai_s, -36.4085, 1e-7);
    CHECK_NEAR(orientation_on(earths[0], "2023-01-01").ut1_minus_tai_s, -37, 0);
    for (size_t i = 0; i < ARRAY_LENGTH(earths); i++) {
        struct tai time = tai_at(earths[i], "1998-01-01");
        struct earth_orientation before = earth_orientation_at(earths[i], time);
        for (int step = 0; step < 35 * 365 * 2; step++) {
            time = tai_add_s(time, UTC_DAY_S / 2.0);
            struct earth_orientation after = earth_orientation_at(earths[i], time);
            CHECK_NEAR(after.ut1_minus_tai_s, before.ut1_minus_tai_s, 3e-3);
            CHECK_NEAR(after.pole_y_rad, before.pole_y_rad, 4e-3 * ERFA_DAS2R);
            before = after;
        }
        earth_destroy(&earths[i]);
    }
}

#define IERS_HEADER                                                                                \
    "MJD;Year;Month;Day;Type;x_pole;sigma_x_pole;y_pole;Type;UT1-UTC;sigma_UT1-UTC\n"
#define CELESTRAK_HEADER "DATE,MJD,X,Y,UT1-UTC,LOD,DAT,DATA_TYPE\r\n"
#define FINALS_1 "39 5 1 65909.00 I  0.100000 0.000000  0.300000 0.000000  I 2.5000000\n"
#define FINALS_2 "39 5 2 65910.00 I  0.102000 0.000000  0.304000 0.000000  I 2.5010000\n"
#define FINALS_3 "39 5 3 65911.00 P  0.104000 0.000000  0.308000 0.000000  P 2.5020000\n"

/* Each has two measured days and a predicted one, after the end of leap seconds. */
static void every_layout_gives_the_same(void **state)
{
    static const char *const files[] = {
        FINALS_1 FINALS_2 FINALS_3 "39 5 4 65912.00          \n",
        FINALS_3 "39 5 2 65910.00 P  0.109000 0.000000  0.304000 0.000000  P 2.5030000\n"
                 "A later issue\n" FINALS_1 FINALS_2 FINALS_2,
        "VERSION 1.1\nNUM_OBSERVED_POINTS 2\nBEGIN OBSERVED\n2039 05 01 65909 0.1 0.3 2.5 0 37\n"
        "2039 05 02 65910 0.102 0.304 2.501 0 37\nEND OBSERVED\n\nBEGIN PREDICTED\n"
        "2039 05 03 65911 0.104 0.308 2.502 0 37\nEND PREDICTED\n",
        CELESTRAK_HEADER "2039-05-01,65909,0.1,0.3,2.5,0,37,O\r\n,,,NaN,,,,\r\n" CELESTRAK_HEADER
                         "2039-05-02,65910,0.102,0.304,2.501,0,37,O\r\n"
                         "2039-05-03,65911,0.104,0.308,2.502,0,37,P\r\n",
        "\"mjd\";\"ut1-utc\";\"y\";\"x\";\"data_type\"\n\"65909\";2,5;0,3;0,1;o\n"
        "\"65910\";2,501;0,304;0,102;o\n\"65911\";2,502;0,308;0,104;p\n",
        IERS_HEADER "65909;2039;05;01;final;0.1;0;0.3;final;2.5;0.00001\n"
                    "65910;2039;05;02;final;0.102;0;0.304;final;2.501;0.00002\n"
                    "65911;2039;05;03;prediction;0.104;0;0.308;prediction;2.502;0.00025\n"
                    "65912;2039;05;04;;;;;;;\n"};
    for (size_t i = 0; i < ARRAY_LENGTH(files); i++) {
        struct earth *earth = earth_from(state, files[i]);
        struct error error;
        CHECK_OK(earth_check(earth, tai_at(earth, "2040-01-01"), &error), error);
        check_day(earth, (struct published){"2039-05-01T12:00", 2.5005, 0.101, 0.302}, 1e-9, 1e-9);
        check_day(earth, (struct published){"2039-05-03", 2.502, 0.104, 0.308}, 1e-9, 1e-9);
        CHECK_NEAR(orientation_on(earth, "2039-05-02").ut1_sigma_s, 0, 0);
        assert_in_range(1e5 * orientation_on(earth, "2039-05-03").ut1_sigma_s, 24, 50);
        earth_destroy(&earth);
    }
}

static void the_built_in_table_serves_where_a_file_does_not(void **state)
{
    struct earth *earth = earth_from(state, "Date MJD x y UT1-UTC\n"
                                            "2006 1 1 53736 0.05263 0.38370 0.338793 0\n"
                                            "Date MJD x y UT1-UTC\n"
                                            "2017 1 1 0 57754.00 0.08055 0.26313 0.591287 0\n");
    for (size_t i = 0; i < ARRAY_LENGTH(measured); i++)
        check_day(earth, measured[i], 5e-5, 3e-4);
    earth_destroy(&earth);
}

static void a_contradiction_is_refused_where_it_matters(void **state)
{
    static const char *const cases[][2] = {
        {"39 5 3 65911.00 I  0.104000 0.000000  0.308000 0.000000  I-2.5020000\n",
         "eop: UT1 jumps by -5.003 s on 2039-05-03"},
        {"39 5 3 65911.00 I  0.104000 0.000000  0.308000 0.000000  I 3.5020000\n", "tzdata"},
        {"39 5 3 65911.00 I  0.104000 0.000000  0.308000 0.000000  I 2.5020000\n"
         "39 5 3 65911.00 I  0.104000 0.000000  0.358000 0.000000  I 2.5020000\n",
         "the pole's y is given twice, and differs by 0.050 arcseconds on 2039-05-03"}};
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        char text[512];
        snprintf(text, sizeof text, FINALS_1 FINALS_2 "%s", cases[i][0]);
        struct earth *earth = earth_from(state, text);
        struct error error;
        CHECK_OK(earth_check(earth, tai_at(earth, "2039-05-02"), &error), error);
        assert_false(earth_check(earth, tai_at(earth, "2039-05-02T00:01"), &error));
        CHECK_CONTAINS(error.text, cases[i][1]);
        earth_destroy(&earth);
    }
}

static void bad_files_are_refused(void **state)
{
    static const char *const cases[][2] = {
        {"", "fewer than two days"},
        {FINALS_1 FINALS_1, "fewer than two days"},
        {FINALS_1 "39 5 2 65910.00 I  0.102000 0.000000  0.304000 0.000000  I 2.50",
         "eop:2: columns 59"},
        {FINALS_1 "39 6 1 65940.00 I  0.100000 0.000000  0.300000 0.000000  I 2.5000000\n",
         "the days between 2039-05-01 and 2039-06-01 are missing"},
        {"<!DOCTYPE html><html><title>Not found</title>\n", "finals2000A.all or C04 is expected"},
        {"404 Not Found, on a web page\n", "eop:1: columns 8 to 15"},
        {"2039 5 1 65909 0.1 0.3 2.5 0\n2039 5 2 65911 0.1 0.3 2.5 0\n",
         "eop:2: 65911 is not the modified Julian date of 2039-05-02"},
        {"2039 5 1 65909 100.0 300.0 2500.0 0\n", "not the pole's x in arcseconds"},
        {"# Date MJD x y UT1-TAI\n2039 5 1 65909 0.1 0.3 -34.5 0\n", "holds UT1-TAI"},
        {"BEGIN OBSERVED\n2039 5 1 65909 0.1 0.3 2.5 0\n2039 5 2 65910 0.1 0.3 2.5 0\n",
         "cut short"},
        {CELESTRAK_HEADER "2039-05-01,65909,0.1,0.3,2.5,0,37,O\n2039-05-02,65910,0.1,0.3,2",
         "cut short"},
        {IERS_HEADER "65909;2039;05;01;final;100;0;300;final;2500;0.01\n",
         "line 2: 100 is not the pole's x in arcseconds"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct error error;
        assert_null(try_earth(state, cases[i][0], &error));
        CHECK_CONTAINS(error.text, cases[i][1]);
    }
}

static void a_note_gives_back_the_orientation(void **state)
{
    struct random random = {3};
    struct error error;
    struct earth *earths[] = {earth_create(EARTH_NO_EOP, &error), earth_from(state, NULL),
                              earth_from(state, FINALS_1 FINALS_2)};
    /* Across a leap second, before the built-in table, and across a file's end. */
    static const int32_t first_days[] = {17165, 10955, 25321};
    for (size_t trial = 0; trial < 9; trial++) {
        const struct earth *earth = earths[trial / 3];
        struct utc_span span = {{first_days[trial % 3], 0}, {first_days[trial % 3] + 4, 86000}};
        struct test_path path = test_folder_path(state, "note");
        FILE *stream = fopen(path.text, "w");
        assert_non_null(stream);
        eop_note_write(stream, earth, span);
        assert_int_equal(fclose(stream), 0);
        struct earth *read;
        CHECK_OK(eop_note_read(path.text, &read, &error) && read, error);
        for (int n = 0; n < 20; n++) {
            struct tai time =
                tai_add_s(earth_tai(earth, span.from), 5 * UTC_DAY_S * random_uniform(&random));
            struct earth_orientation a = earth_orientation_at(earth, time),
                                     b = earth_orientation_at(read, time);
            CHECK_NEAR(a.ut1_minus_tai_s, b.ut1_minus_tai_s, 1e-9);
            CHECK_NEAR(hypot(a.pole_x_rad - b.pole_x_rad, a.pole_y_rad - b.pole_y_rad), 0, 1e-13);
        }
        earth_destroy(&read);
    }
    for (size_t i = 0; i < ARRAY_LENGTH(earths); i++)
        earth_destroy(&earths[i]);
}

static void notes_of_format_1_are_read_and_later_ones_refused(void **state)
{
    char text[] = "CCSDS_OEM_VERS = 2.0\nCOMMENT GEOTDOA_EOP_1 2016-06-12 -0.2 0.1 0.4\n"
                  "COMMENT GEOTDOA_EOP_1 2016-06-13 -0.202 0.1 0.402\nORIGINATOR = GEOTDOA\n";
    struct error error;
    struct earth *earth;
    CHECK_OK(
        eop_note_read(test_folder_write(state, "oem", text, strlen(text)).text, &earth, &error),
        error);
    check_day(earth, (struct published){"2016-06-12T12:00", -0.201, 0.1, 0.401}, 1e-9, 1e-9);
    earth_destroy(&earth);
    strstr(text, "_1 ")[1] = '2';
    assert_false(
        eop_note_read(test_folder_write(state, "oem", text, strlen(text)).text, &earth, &error));
    CHECK_CONTAINS(error.text, "oem:2: GEOTDOA_EOP_2 is of a later version");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_built_in_table_is_the_published_one),
        cmocka_unit_test(beyond_the_table_the_sigmas_cover_the_errors),
        cmocka_unit_test(the_earth_never_jumps),
        cmocka_unit_test(every_layout_gives_the_same),
        cmocka_unit_test(the_built_in_table_serves_where_a_file_does_not),
        cmocka_unit_test(a_contradiction_is_refused_where_it_matters),
        cmocka_unit_test(bad_files_are_refused),
        cmocka_unit_test(a_note_gives_back_the_orientation),
        cmocka_unit_test(notes_of_format_1_are_read_and_later_ones_refused),
    };
    return cmocka_run_group_tests(tests, test_folder_create, test_folder_remove);
}
