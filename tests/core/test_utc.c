#include "tests/support/check.h"

#include <time.h>

#include "core/base/array.h"
#include "core/base/random.h"
#include "core/time/utc.h"

enum { JUNE_12_2016 = 16964 }; /* date -ud 2016-06-12 +%s, over 86400 */

static void spellings_name_one_instant(void **state)
{
    (void)state;
    const char *const texts[] = {"2016-06-12T01:02:03.25Z",
                                 "2016-06-12 01:02:03.250",
                                 "2016-06-12t01:02:03,25z",
                                 "20160612T010203.25Z",
                                 "2016-164T01:02:03.25",
                                 "2016164T010203.25",
                                 "2016-W23-7T01:02:03.25",
                                 "2016/6/12 1:02:03.25",
                                 " 2016-06-12 01:02:03.25 UTC ",
                                 "2016-06-12T04:02:03.25+03:00",
                                 "2016-06-11T19:32:03.25-0530",
                                 "2016-06-12T03:02:03.25+02",
                                 "2016-06-12 01:02:03.25 +0000",
                                 "2016.06.12_01:02:03.25",
                                 "2016-06-12T01:02:03.250000000000000000000Z"};
    for (size_t i = 0; i < ARRAY_LENGTH(texts); i++) {
        struct utc time = {0};
        bool date_only = true;
        if (!utc_parse(texts[i], &time, &date_only) || date_only || time.day != JUNE_12_2016 ||
            time.second != 3723.25)
            fail_msg("%s is misread", texts[i]);
    }
}

static void a_bare_date_is_midnight(void **state)
{
    (void)state;
    struct utc time;
    bool date_only = false;
    assert_true(utc_parse("2016-06-12", &time, &date_only));
    assert_true(date_only);
    assert_int_equal(utc_compare(time, (struct utc){JUNE_12_2016, 0}), 0);
    assert_true(utc_parse("2016-06-11T24:00", &time, NULL));
    assert_int_equal(utc_compare(time, (struct utc){JUNE_12_2016, 0}), 0);
}

static void wrong_and_ambiguous_times_are_refused(void **state)
{
    (void)state;
    const char *const texts[] = {"",
                                 "2016",
                                 "2016-06",
                                 "2015-02-29",
                                 "2016-13-01",
                                 "2015-366",
                                 "2016-000",
                                 "2016-W53-1",
                                 "12/06/2016",
                                 "12.06.2016 10:00",
                                 "2016.164",
                                 "42533.5",
                                 "1465689600",
                                 "2016-06-12T",
                                 "2016-06-12T25:00",
                                 "2016-06-12T24:00:01",
                                 "2016-06-12T10:60",
                                 "2016-06-12T10:00:60Z",
                                 "2016-06-12T10:00.5",
                                 "2016-06-12 10:00:00 PM",
                                 "2016-06-12 10:00:00 EET",
                                 "2016-06-12T10:00:0",
                                 "2016-06-12T100"};
    for (size_t i = 0; i < ARRAY_LENGTH(texts); i++) {
        struct utc time;
        if (utc_parse(texts[i], &time, NULL))
            fail_msg("%s is taken", texts[i]);
    }
}

static void a_leap_second_belongs_to_its_day(void **state)
{
    (void)state;
    struct utc time;
    assert_true(utc_parse("2017-01-01T02:59:60.5+03:00", &time, NULL));
    assert_string_equal(utc_format_short(time).text, "2016-12-31T23:59:60.500Z");
    assert_true(utc_span_holds(utc_span_of_day(time.day), time));
    assert_false(utc_span_holds(utc_span_of_day(time.day), (struct utc){time.day + 1, 0}));
}

static void rounding_carries_into_the_next_day(void **state)
{
    (void)state;
    struct utc time = {JUNE_12_2016, 86399.9996};
    assert_string_equal(utc_format(time, 3).text, "2016-06-13T00:00:00.000Z");
    assert_string_equal(utc_format_short(time).text, "2016-06-12T23:59:59.999600Z");
    assert_true(utc_add_s((struct utc){JUNE_12_2016, 0}, -1e-15).second < UTC_DAY_S);
}

static void random_times_agree_with_the_c_library(void **state)
{
    (void)state;
    struct random random = {1};
    for (int i = 0; i < 20000; i++) {
        time_t unix_s = (time_t)(random_bits(&random) % 12000000000U) - 4000000000;
        struct tm fields;
        char expected[UTC_TEXT_SIZE];
        gmtime_r(&unix_s, &fields);
        strftime(expected, sizeof expected, "%Y-%m-%dT%H:%M:%SZ", &fields);
        struct utc time = utc_add_s((struct utc){0, 0}, (double)unix_s);
        assert_string_equal(utc_format(time, 0).text, expected);

        strftime(expected, sizeof expected, i % 2 ? "%G-W%V-%uT%H%M%S" : "%Y-%j %T", &fields);
        assert_true(utc_parse(expected, &time, NULL));
        CHECK_NEAR(utc_difference_s(time, (struct utc){0, 0}), (double)unix_s, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(spellings_name_one_instant),
        cmocka_unit_test(a_bare_date_is_midnight),
        cmocka_unit_test(wrong_and_ambiguous_times_are_refused),
        cmocka_unit_test(a_leap_second_belongs_to_its_day),
        cmocka_unit_test(rounding_carries_into_the_next_day),
        cmocka_unit_test(random_times_agree_with_the_c_library),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
