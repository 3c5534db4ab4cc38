/* The allowance, on a simulated link with an endless backlog. */
#include <math.h>

#include "capture/link/in_flight.h"
#include "tests/support/check.h"

enum { FRAME_BYTES = 10000, SPAN_S = 120 };

struct result {
    double frames_per_s, longest_queue_s; /* in the second half */
};

/* The round trip changes from `first_trip_s` to `trip_s` after ten seconds. */
static struct result simulate(double capacity_per_s, double first_trip_s, double trip_s)
{
    struct in_flight in_flight;
    in_flight_reset(&in_flight);
    struct result result = {0};
    double answer_s[IN_FLIGHT_FRAMES] = {0}, now_s = 0, free_s = 0;
    uint64_t sent = 0, landed = 0;
    while (now_s < SPAN_S) {
        bool counts = now_s > SPAN_S / 2.0;
        for (; in_flight_has_room(&in_flight, false); sent++) {
            if (counts)
                result.longest_queue_s = fmax(result.longest_queue_s, free_s - now_s);
            free_s = fmax(free_s, now_s) + 1 / capacity_per_s;
            answer_s[sent % IN_FLIGHT_FRAMES] = free_s + (now_s < 10 ? first_trip_s : trip_s);
            in_flight_add(&in_flight, sent, FRAME_BYTES, now_s);
        }
        assert_true(in_flight_has_room(&in_flight, true));
        now_s = answer_s[landed % IN_FLIGHT_FRAMES];
        assert_true(in_flight_acknowledge(&in_flight, landed++, now_s));
        result.frames_per_s += counts ? 2.0 / SPAN_S : 0;
    }
    assert_false(in_flight_acknowledge(&in_flight, 0, now_s));
    return result;
}

static void a_link_is_kept_full_with_a_short_queue(void **state)
{
    (void)state;
    const double capacities[] = {3, 10, 100, 1000, 10000}, trips_s[] = {0.001, 0.2, 0.7};
    for (size_t c = 0; c < 5; c++) {
        for (size_t t = 0; t < 3; t++) {
            struct result result = simulate(capacities[c], trips_s[t], trips_s[t]);
            assert_true(result.frames_per_s >
                        0.9 * fmin(capacities[c], IN_FLIGHT_FRAMES / trips_s[t]));
            assert_true(result.longest_queue_s < 1);
        }
    }
}

static void a_route_that_becomes_slower_is_filled_again(void **state)
{
    (void)state;
    for (int tenths = 1; tenths <= 12; tenths++)
        assert_true(simulate(100, 0.02, 0.1 * tenths).frames_per_s > 90);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_link_is_kept_full_with_a_short_queue),
        cmocka_unit_test(a_route_that_becomes_slower_is_filled_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
