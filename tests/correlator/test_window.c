#include <math.h>

#include "core/base/random.h"
#include "host/correlator/method/window.h"
#include "tests/support/check.h"

static const double RATE_HZ = 50e6; /* 20 us is 1000 samples */

static struct window placed(double shift)
{
    struct window window = {0};
    assert_true(
        window_place(&(struct window_request){10240, 10240, 8090, RATE_HZ, shift}, &window));
    return window;
}

static void a_small_shift_moves_the_window_and_keeps_its_length(void **state)
{
    (void)state;
    assert_int_equal(placed(0).offset, 1075);
    assert_int_equal(placed(300).offset, 775);
    assert_int_equal(placed(-300).offset, 1375);
    assert_int_equal(placed(-300).length, 8090);
}

static void a_shift_of_half_a_frame_leaves_the_shared_part_less_the_margin(void **state)
{
    (void)state;
    assert_int_equal(placed(5120).offset, 0);
    assert_int_equal(placed(5120).length, 4120);
    assert_int_equal(placed(-5120).offset, 6120);
    assert_int_equal(placed(-5120).length, 4120);
}

static void frames_that_share_too_little_have_no_window(void **state)
{
    (void)state;
    const double shifts[] = {9200, -9200, 1e15, NAN, INFINITY};
    for (size_t i = 0; i < sizeof shifts / sizeof *shifts; i++) {
        struct window_request request = {10240, 10240, 8090, RATE_HZ, shifts[i]};
        assert_false(window_place(&request, &(struct window){0}));
    }
}

static uint32_t some_length(struct random *random)
{
    return (uint32_t)exp2(1 + 15 * random_uniform(random));
}

static void any_window_lies_in_the_reference_and_has_the_peak_among_its_lags(void **state)
{
    (void)state;
    struct random random = {11};
    int found = 0;
    for (int trial = 0; trial < 20000; trial++) {
        struct window_request request = {.rate_hz = exp2(10 + 17 * random_uniform(&random))};
        request.station_count = some_length(&random);
        request.reference_count = some_length(&random);
        request.longest = some_length(&random);
        request.shift = random_normal(&random) * request.station_count / 2;
        struct window window;
        if (!window_place(&request, &window))
            continue;
        found++;
        double lag = window.offset + request.shift;
        assert_in_range(window.length, 2, request.longest);
        assert_true(window.offset + window.length <= request.reference_count);
        assert_true(window.length + 2 <= request.station_count);
        assert_true(lag > 0 && lag < request.station_count - window.length);
    }
    assert_true(found > 2000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_small_shift_moves_the_window_and_keeps_its_length),
        cmocka_unit_test(a_shift_of_half_a_frame_leaves_the_shared_part_less_the_margin),
        cmocka_unit_test(frames_that_share_too_little_have_no_window),
        cmocka_unit_test(any_window_lies_in_the_reference_and_has_the_peak_among_its_lags),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
