#include <math.h>
#include <stdio.h>
#include <string.h>

#include "core/base/random.h"
#include "host/stages/correlate/decimal.h"
#include "host/stages/correlate/rows.h"
#include "tests/support/check.h"

static void digits_are_those_of_printf(void **state)
{
    (void)state;
    struct random random = {5};
    for (int trial = 0; trial < 200000; trial++) {
        int decimals = 3 + trial % 2;
        /* Half of the trials lie about a power of ten, where the length changes. */
        double exponent = 14 * random_uniform(&random);
        double units = trial % 4 < 2
                           ? floor(pow(10, exponent))
                           : pow(10, floor(exponent)) - (double)(random_bits(&random) % 2);
        units = random_bits(&random) % 2 ? units : -units;
        char ours[NUMBER_TEXT_SIZE + 1];
        char expected[NUMBER_TEXT_SIZE];
        *decimal_put(ours, decimal_of_units(units, decimals), decimals) = '\0';
        snprintf(expected, sizeof expected, "%.*f", decimals, units / pow(10, decimals) + 0.0);
        assert_string_equal(ours, expected);
    }
}

static struct row_side side_of(const char *name, double delay_m, struct frame frame)
{
    struct dated_step step = {.value = delay_m};
    struct station station = {.cell = (char[]){""}, .delay_m = {&step, 1, true}};
    frame.day = 16964;
    frame.second = 61;
    struct row_side side;
    row_side_fill(&side, &station, &frame);
    side.cell = name;
    side.cell_size = strlen(name);
    return side;
}

static void a_row_worked_by_hand(void **state)
{
    (void)state;
    /* The window's centre is at 1100.5 x 20 ns + 1 ms at b, and at 1200 x 10 ns - 2 us at a. The
     * chain of b is 10 ns slower. */
    struct row_side b =
        side_of("b", 3.99792458, (struct frame){.satellites = 7.5, .flags = FRAME_TIME_IN_DOUBT});
    struct row_side a = side_of("a", 1, (struct frame){.satellites = NAN, .flags = FRAME_CLIPPED});
    char text[ROW_ROOM + 3];
    struct correlator_peak peak = {100.5, 9.25F, -0.00001F, PEAK_NEAR_EDGE, .sigma = 0.125F};
    const struct correlator_frame frames[] = {{.start_s = 1e-3, .rate_hz = 50e6},
                                              {.start_s = -2e-6, .rate_hz = 100e6}};
    const double measured_s =
        pair_tdoa_s(frames, (struct correlator_pair){0, 1, 200, 2000}, peak.lag);
    struct row row = {&b, &a, row_tdoa_ps(&b, &a, measured_s), &peak, {-2e6, 2.5004, NAN}, 0};
    char *end = row_put(text, &row);
    *end = '\0';
    assert_string_equal(text, "2016-06-12T00:01:01Z,b,a,1012000.000,9.250,0.0000,10.000,7,7.50,\n");
    row.more_count = 3;
    *row_put(text, &row) = '\0';
    assert_string_equal(end - 6, "7.50,,-2000000.000,2.500,\n");

    const double cells[] = {61, 1, 0, 1012000, 9.25, 0, 10, 7, 7.5, NAN, -2e6, 2.5, NAN};
    double given[ARRAY_LENGTH(cells)];
    assert_ptr_equal(row_put_numbers(text, 61, 1, 0, &row), text + sizeof given);
    memcpy(given, text, sizeof given);
    for (size_t i = 0; i < ARRAY_LENGTH(cells); i++)
        assert_true(isnan(cells[i]) ? isnan(given[i]) : given[i] == cells[i]);
}

static void the_first_second_of_an_opening_is_flagged_for_its_side(void **state)
{
    (void)state;
    struct row_side fresh =
        side_of("b", 0, (struct frame){.header = "x\nopened 2016-06-12T00:01:01Z tick_ns 20\n"});
    struct row_side steady =
        side_of("a", 0, (struct frame){.header = "x\nopened 2016-06-12T00:01:00Z tick_ns 20\n"});
    const struct correlator_peak peak = {0};
    assert_int_equal(row_flags(&steady, &steady, &peak), 0);
    assert_int_equal(row_flags(&fresh, &steady, &peak), 16);
    assert_int_equal(row_flags(&steady, &fresh, &peak), 32);
    assert_int_equal(row_flags(&fresh, &fresh, &peak), 48);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(digits_are_those_of_printf),
        cmocka_unit_test(a_row_worked_by_hand),
        cmocka_unit_test(the_first_second_of_an_opening_is_flagged_for_its_side),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
