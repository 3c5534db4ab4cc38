#include "tests/support/check.h"

#include "capture/time/gps.h"
#include "core/base/random.h"

enum { MIDNIGHT = 20000 * UTC_DAY_S };
#define STEADY_AT_MIDNIGHT_S 4321.37

static void hear(struct pulse_log *log, int second, double steady_s)
{
    struct pulse_report report = pulse_report_unknown(GPS_LOCKED, NULL);
    pulse_report_set_unix(&report, MIDNIGHT + second);
    report.heard_s = STEADY_AT_MIDNIGHT_S + steady_s;
    pulse_log_add(log, &report);
}

static struct pulse_window around(double steady_s, double before_s, double after_s)
{
    return (struct pulse_window){STEADY_AT_MIDNIGHT_S + steady_s - before_s,
                                 STEADY_AT_MIDNIGHT_S + steady_s + after_s};
}

/* A busy computer delays half of the reports, and half of its looks at the receiver. */
static void a_second_is_right_or_in_doubt_and_sure_if_seen_promptly(void **state)
{
    (void)state;
    struct random random = {2};
    int doubts = 0;
    for (int trial = 0; trial < 500; trial++) {
        double delay_s = 0.75 * random_uniform(&random);
        struct pulse_log log = {0};
        for (int second = 0; second < 20; second++) {
            hear(&log, second, second + delay_s + second % 2 * 0.9 * random_uniform(&random));
            bool prompt = random_bits(&random) % 2;
            double spread_s = prompt ? 0.04 : 1.5;
            double before_s = spread_s * random_uniform(&random);
            struct pulse_window window =
                around(second, before_s, spread_s * random_uniform(&random));
            struct pulse_report report;
            enum pulse_match match = pulse_log_match(&log, window, &report);
            bool sure = match == PULSE_REPORTED && !report.doubt;
            assert_true(sure ? report.second == second : !prompt);
            doubts += !sure;
        }
    }
    assert_true(doubts > 0);
}

static void a_silent_receiver_is_counted_on_from_for_a_while(void **state)
{
    (void)state;
    struct pulse_log log = {0};
    struct pulse_report report;
    assert_int_equal(pulse_log_match(&log, around(0, 0.01, 0.01), &report), PULSE_UNKNOWN);
    hear(&log, -3, -2.7);
    assert_int_equal(pulse_log_match(&log, around(5, 0.01, 0.01), &report), PULSE_INFERRED);
    assert_true(report.day == 20000 && report.second == 5);
    assert_int_equal(pulse_log_match(&log, around(100, 0.01, 0.01), &report), PULSE_UNKNOWN);
}

static void a_step_of_the_receivers_time_holds_at_once(void **state)
{
    (void)state;
    for (int step = -20; step <= 20; step++) {
        struct pulse_log log = {0};
        for (int second = 30; second < 40; second++) {
            int named = second + (second == 39) * step;
            hear(&log, named, second + 0.1);
            hear(&log, named, second + 0.6); /* gpsd may report a second twice */
        }
        struct pulse_report report;
        assert_int_equal(pulse_log_match(&log, around(39, 0.01, 0.01), &report), PULSE_REPORTED);
        assert_int_equal(report.second, 39 + step);
    }
}

static void the_system_clock_gives_the_nearest_second(void **state)
{
    (void)state;
    for (int tenths = -5; tenths <= 5; tenths++) {
        struct pulse_report report = pulse_report_unknown(GPS_NONE, NULL);
        pulse_date_by_clock(around(7, 0.01, 0.01), MIDNIGHT - STEADY_AT_MIDNIGHT_S + 0.1 * tenths,
                            &report);
        assert_int_equal(report.doubt != NULL, tenths == -5 || tenths == 5);
        assert_true(report.doubt || report.second == 7);
    }
}

static void gpsd_addresses(void **state)
{
    (void)state;
    static const char *const good[][3] = {{"GPSD", "localhost", "2947"},
                                          {"gpsd://roof", "roof", "2947"},
                                          {"gpsd://[::1]:80", "::1", "80"}};
    static const char *const bad[] = {"gpsd:", "gpsd://", "gpsd://[::1",
                                      "gpsd://a:", "gpsd://a:1x"};
    struct gpsd_address address;
    for (size_t i = 0; i < sizeof good / sizeof *good; i++) {
        assert_true(gpsd_address_read(good[i][0], &address));
        assert_string_equal(address.host, good[i][1]);
        assert_string_equal(address.port, good[i][2]);
    }
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
        assert_false(gpsd_address_read(bad[i], &address));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_second_is_right_or_in_doubt_and_sure_if_seen_promptly),
        cmocka_unit_test(a_silent_receiver_is_counted_on_from_for_a_while),
        cmocka_unit_test(a_step_of_the_receivers_time_holds_at_once),
        cmocka_unit_test(the_system_clock_gives_the_nearest_second),
        cmocka_unit_test(gpsd_addresses),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
