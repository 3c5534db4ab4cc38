#include <stdlib.h>

#include "core/base/random.h"
#include "host/diagnose/cross.h"
#include "tests/support/check.h"

enum { MOST = 2000 };

static void fill(float *values, size_t count, struct random *random)
{
    for (size_t n = 0; n < count; n++)
        values[n] = (float)random_normal(random);
}

static void every_lag_is_the_plain_sum(void **state)
{
    (void)state;
    struct error error;
    struct cross *cross = cross_create(&error);
    struct random random = random_stream(1, 0);
    for (int round = 0; round < 30; round++) {
        int x_count = 1 + (int)(200 * random_uniform(&random));
        int y_count = 1 + (int)(200 * random_uniform(&random));
        float x[MOST], y[MOST];
        fill(x, MOST, &random);
        fill(y, MOST, &random);
        CHECK_OK(cross_correlate(cross, x, (size_t)x_count, y, (size_t)y_count, &error), error);
        for (int lag = 1 - y_count; lag < x_count; lag++) {
            double sum = 0;
            for (int n = lag < 0 ? -lag : 0; n < y_count && n + lag < x_count; n++)
                sum += (double)x[n + lag] * y[n];
            /* Sums of about 15, in floats. */
            CHECK_NEAR(cross_at(cross, lag), sum, 1e-4);
        }
    }
    cross_destroy(&cross);
}

/* The frames are `MOST` samples from each of those places. */
static struct lag_scan scan_of(const float *x_samples, bool invert, const float *y_samples)
{
    struct frame frame = {.kind = FRAME_DETECTED,
                          .type = SAMPLE_F32,
                          .count = MOST,
                          .scale = 1,
                          .samples = x_samples};
    struct waveform x = {0}, y = {0};
    struct lag_scan scan;
    struct error error;
    struct cross *cross = cross_create(&error);
    CHECK_OK(waveform_load(&x, &frame, true, invert, &error), error);
    frame.samples = y_samples;
    CHECK_OK(waveform_load(&y, &frame, true, false, &error), error);
    CHECK_OK(cross_scan(cross, &x, &y, true, &scan, &error), error);
    cross_destroy(&cross);
    free(x.values);
    free(y.values);
    return scan;
}

static void a_scan_finds_the_shift_and_the_sign(void **state)
{
    (void)state;
    static float signal[4 * MOST], constant[MOST];
    struct random random = random_stream(2, 0);
    fill(signal, 4 * (size_t)MOST, &random);
    const float *y = signal + MOST;
    for (int shift = -1700; shift <= 1700; shift += 425) {
        bool invert = shift % 2 != 0;
        struct lag_scan scan = scan_of(y - shift, invert, y);
        assert_int_equal(scan.shift, shift);
        assert_int_equal(scan.sign, invert ? SIGN_INVERTED : SIGN_UPRIGHT);
    }
    assert_int_equal(scan_of(y + MOST, false, y).sign, SIGN_NONE);
    assert_int_equal(scan_of(constant, false, y).sign, SIGN_NONE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_lag_is_the_plain_sum),
        cmocka_unit_test(a_scan_finds_the_shift_and_the_sign),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
