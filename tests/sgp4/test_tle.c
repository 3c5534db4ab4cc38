/* The lines of a TLE, to and from elements. */
#include <string.h>

#include "core/base/random.h"
#include "od/formats/tle.h"
#include "tests/support/check.h"

static struct element_set parsed(const char *first, const char *second)
{
    struct element_set set = {0};
    struct error error;
    assert_int_equal(tle_line_kind(first), 1);
    assert_int_equal(tle_line_kind(second), 2);
    CHECK_OK(tle_parse_line(first, 1, &set, &error) && tle_parse_line(second, 2, &set, &error),
             error);
    return set;
}

static void the_originals_printed_tle_is_read_and_restored(void **state)
{
    (void)state;
    struct element_set set = parsed("1 29270U 06000A 15052.50000000 .00000000 00000-0 00000-0 0 18",
                                    "2 29270 0.0709 330.2741 0005223 5.8717 7.9145 1.00267215 08");
    assert_string_equal(utc_format(set.elements.epoch, 0).text, "2015-02-21T12:00:00Z");
    assert_string_equal(set.identity.designator, "2006-000A");
    struct tle_text text;
    struct error error;
    CHECK_OK(tle_format(&set, &text, &error), error);
    assert_string_equal(text.lines[0],
                        "1 29270U 06000A   15052.50000000  .00000000  00000-0  00000-0 0    18");
    assert_string_equal(text.lines[1],
                        "2 29270   0.0709 330.2741 0005223   5.8717   7.9145  1.00267215    08");
    set.elements.epoch.day = 40000;
    assert_false(tle_format(&set, &text, &error));
    CHECK_CONTAINS(error.text, "the year 2079");
}

static void alpha_5_skips_i_and_o(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        int number;
    } cases[] = {{"00005", 5},      {"A0000", 100000}, {"E8493", 148493},
                 {"J2931", 182931}, {"P4018", 234018}, {"Z9999", 339999}};
    char text[6];
    int number;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        assert_true(identity_parse_number(cases[i].text, &number));
        assert_int_equal(number, cases[i].number);
        assert_true(identity_format_number(number, text));
        assert_string_equal(text, cases[i].text);
    }
    assert_false(identity_parse_number("I0000", &number));
    assert_false(identity_parse_number("O0000", &number));
    assert_false(identity_format_number(340000, text));
}

static void collapse(char *line)
{
    for (char *run; (run = strstr(line, "  "));)
        memmove(run, run + 1, strlen(run));
}

static struct element_set random_set(struct random *random)
{
    struct element_set set = {.identity.number = 1 + (int)(random_bits(random) % 339999)};
    if (random_bits(random) % 2)
        memcpy(set.identity.designator, "1998-067ABC", sizeof "1998-067ABC");
    set.elements = (struct sgp4_elements){
        {(int32_t)(random_bits(random) % 30000), UTC_DAY_S * random_uniform(random)},
        17 * random_uniform(random),
        0.99 * random_uniform(random),
        180 * random_uniform(random),
        359 * random_uniform(random),
        359 * random_uniform(random),
        359 * random_uniform(random),
        random_normal(random) * pow(10, -8 * random_uniform(random))};
    return set;
}

static void elements_survive_writing_with_or_without_their_spaces(void **state)
{
    (void)state;
    struct random random = {3};
    for (int trial = 0; trial < 2000; trial++) {
        struct element_set set = random_set(&random);
        struct tle_text text;
        struct error error;
        CHECK_OK(tle_format(&set, &text, &error), error);
        for (int line = 0; trial % 2 && line < 2; line++)
            collapse(text.lines[line]);
        struct element_set back = parsed(text.lines[0], text.lines[1]);
        const struct sgp4_elements *a = &set.elements, *b = &back.elements;
        assert_int_equal(back.identity.number, set.identity.number);
        assert_string_equal(back.identity.designator, set.identity.designator);
        CHECK_NEAR(utc_difference_s(b->epoch, a->epoch), 0, 433e-6);
        CHECK_NEAR(b->mean_motion_rev_day, a->mean_motion_rev_day, 5.1e-9);
        CHECK_NEAR(b->eccentricity, a->eccentricity, 5.1e-8);
        CHECK_NEAR(b->inclination_deg, a->inclination_deg, 5.1e-5);
        CHECK_NEAR(b->node_deg, a->node_deg, 5.1e-5);
        CHECK_NEAR(b->perigee_deg, a->perigee_deg, 5.1e-5);
        CHECK_NEAR(b->mean_anomaly_deg, a->mean_anomaly_deg, 5.1e-5);
        CHECK_NEAR(b->bstar_per_radius, a->bstar_per_radius,
                   1e-10 + 5.1e-5 * fabs(a->bstar_per_radius));
    }
}

/* Only the checksum can be lost without harm. */
static void a_changed_digit_or_a_cut_is_refused(void **state)
{
    (void)state;
    struct random random = {4};
    for (int trial = 0; trial < 4000; trial++) {
        struct element_set set = random_set(&random);
        struct tle_text text;
        struct error error;
        CHECK_OK(tle_format(&set, &text, &error), error);
        char *line = text.lines[trial % 2],
             *place = line + random_bits(&random) % (TLE_COLUMNS - 1);
        if (*place >= '0' && *place < '9' && trial % 4 < 2)
            ++*place;
        else
            *place = '\0';
        if (tle_parse_line(line, 1 + trial % 2, &set, &error))
            fail_msg("\"%s\" was read", line);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_originals_printed_tle_is_read_and_restored),
        cmocka_unit_test(alpha_5_skips_i_and_o),
        cmocka_unit_test(elements_survive_writing_with_or_without_their_spaces),
        cmocka_unit_test(a_changed_digit_or_a_cut_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
