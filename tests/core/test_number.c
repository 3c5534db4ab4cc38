#include "tests/support/check.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/random.h"
#include "core/text/number.h"
#include "core/text/typed_number.h"

/* Every other value is at or beside a tie of its last printed digit. */
static double random_value(struct random *random, int decimals)
{
    double value = random_normal(random) * pow(10, 30 * random_uniform(random) - 10);
    if (random_bits(random) % 2)
        return value;
    double tie = (floor(fmod(value, 1e7)) + 0.5) / pow(10, decimals);
    return nextafter(tie, tie + (double)(random_bits(random) % 3) - 1);
}

static void fixed_agrees_with_printf(void **state)
{
    (void)state;
    struct random random = {3};
    for (int i = 0; i < 200000; i++) {
        int decimals = i % 13;
        double value = random_value(&random, decimals);
        char expected[64];
        snprintf(expected, sizeof expected, "%.*f", decimals, value);
        double printed = strtod(expected, NULL);
        char text[NUMBER_TEXT_SIZE + 1];
        *number_put_fixed(text, value, decimals) = '\0';
        assert_string_equal(text, expected + (printed == 0 && expected[0] == '-'));
        CHECK_NEAR(number_as_printed(value, decimals), printed, 0);
    }
}

static void parsing_agrees_with_strtod(void **state)
{
    (void)state;
    struct random random = {4};
    for (int i = 0; i < 100000; i++) {
        char text[64];
        double value = random_value(&random, 3);
        snprintf(text, sizeof text, i % 4 ? "%.*f" : "%+.*E", i % 23, value);
        double parsed = NAN;
        assert_true(number_parse(text, &parsed));
        CHECK_NEAR(parsed, strtod(text, NULL), 0);
        *number_put_exact(text, value) = '\0';
        CHECK_NEAR(strtod(text, NULL), value, 0);
    }
}

static void extremes_fit_their_room(void **state)
{
    (void)state;
    char text[NUMBER_TEXT_SIZE + 1];
    *number_put_integer(text, INT64_MIN) = '\0';
    assert_string_equal(text, "-9223372036854775808");
    *number_put_fixed(text, -1e300, 3) = '\0';
    assert_string_equal(text, "-1e+300");
    assert_ptr_equal(number_put_fixed(text, NAN, 3), text);
    assert_ptr_equal(number_put_fixed(text, INFINITY, 3), text);
    assert_true(isnan(number_as_printed(NAN, 3)));
}

static void only_whole_decimal_numbers_parse(void **state)
{
    (void)state;
    const char *const texts[] = {"",   "-",   ".",   "1e",   "1e+",   "e5",  "1.2.3", " 1",
                                 "1 ", "nan", "inf", "0x10", "1e999", "--1", "1,5"};
    for (size_t i = 0; i < ARRAY_LENGTH(texts); i++) {
        double value;
        if (number_parse(texts[i], &value))
            fail_msg("\"%s\" is taken", texts[i]);
    }
}

static void typed_numbers_under_each_mark(void **state)
{
    (void)state;
    const struct {
        const char *text;
        double with_point, with_comma;
    } cases[] = {{"1,5", NAN, 1.5},
                 {"1,234", 1234, 1.234},
                 {"1.234", 1.234, 1234},
                 {"0,234", NAN, 0.234},
                 {"1234,567", NAN, 1234.567},
                 {"1,234.5", 1234.5, NAN},
                 {"-1.234.567,5", NAN, -1234567.5},
                 {"1\u00a0234,5", NAN, 1234.5},
                 {" \u22122,5E3 ", NAN, -2500},
                 {"1 2", NAN, NAN},
                 {"1,23,456", NAN, NAN},
                 {"5 m", NAN, NAN}};
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        for (int comma = 0; comma < 2; comma++) {
            double expected = comma ? cases[i].with_comma : cases[i].with_point;
            double value;
            bool read = typed_number_parse(cases[i].text, comma ? ',' : '.', &value);
            if (read ? value != expected : !isnan(expected))
                fail_msg("\"%s\" is misread", cases[i].text);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fixed_agrees_with_printf),
        cmocka_unit_test(parsing_agrees_with_strtod),
        cmocka_unit_test(extremes_fit_their_room),
        cmocka_unit_test(only_whole_decimal_numbers_parse),
        cmocka_unit_test(typed_numbers_under_each_mark),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
