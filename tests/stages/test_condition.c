/* The band filter and the resampler, against sums of tones whose values are known at any time. */
#include "tests/support/check.h"

#include <complex.h>
#include <math.h>

#include "core/base/random.h"
#include "core/dsp/band.h"
#include "core/dsp/resample.h"

enum { MOST = 4096, TONES = 6 };

struct tones {
    double hz[TONES];
    size_t count;
};

static double complex tones_at(const struct tones *tones, double time_s)
{
    double complex sum = 0;
    for (size_t n = 0; n < tones->count; n++)
        sum += cexp(I * (2 * M_PI * tones->hz[n] * time_s + (double)n));
    return sum;
}

static struct frame record(const struct tones *tones, enum frame_kind kind, double rate_hz,
                           uint32_t count, float *numbers)
{
    struct frame frame = {.start_s = 1e-3,
                          .rate_hz = rate_hz,
                          .kind = kind,
                          .type = SAMPLE_F32,
                          .count = count,
                          .samples = numbers};
    /* A detected sample tells of the moment half a sample before its own. */
    double late = kind == FRAME_DETECTED ? 0.5 : 0;
    for (uint32_t n = 0; n < count; n++) {
        double complex z = tones_at(tones, frame.start_s + (n - late) / rate_hz);
        *numbers++ = (float)creal(z);
        if (kind == FRAME_IQ)
            *numbers++ = (float)cimag(z);
    }
    return frame;
}

static void check_holds(const struct frame *frame, const struct tones *tones, size_t margin,
                        double tolerance)
{
    const float *numbers = frame->samples;
    assert_true(frame->count > 2 * margin);
    for (size_t n = margin; n + margin < frame->count; n++) {
        double at = (double)n - (frame->kind == FRAME_DETECTED ? 0.5 : 0);
        double complex z = tones_at(tones, frame->start_s + at / frame->rate_hz);
        CHECK_NEAR(numbers[frame->kind == FRAME_IQ ? 2 * n : n], creal(z), tolerance);
        if (frame->kind == FRAME_IQ)
            CHECK_NEAR(numbers[2 * n + 1], cimag(z), tolerance);
    }
}

static void resampling_keeps_values_and_times(void **state)
{
    (void)state;
    struct error error;
    struct random random = {7};
    struct resampler *resampler = resampler_create(&error);
    float numbers[2 * MOST];
    for (int trial = 0; trial < 40; trial++) {
        double from_hz = 1e6, to_hz = from_hz * pow(8, 2 * random_uniform(&random) - 1);
        struct tones tones = {.count = 4};
        for (size_t n = 0; n < tones.count; n++)
            tones.hz[n] = 0.8 * (random_uniform(&random) - 0.5) * fmin(from_hz, to_hz);
        struct tones recorded = tones;
        if (from_hz > 1.3 * to_hz) /* this one would fold into the band */
            recorded.hz[recorded.count++] = 0.62 * to_hz;
        struct frame frame =
            record(&recorded, trial % 2 ? FRAME_IQ : FRAME_DETECTED, from_hz, 1000, numbers);
        assert_int_equal(resampler_apply(resampler, from_hz, to_hz, &frame, &error), VERDICT_SOUND);
        CHECK_NEAR(frame.rate_hz / to_hz, 1, 1e-15);
        CHECK_NEAR(frame.count, 999 * to_hz / from_hz + 0.5, 0.5);
        check_holds(&frame, &tones, (size_t)(17 * fmax(1, to_hz / from_hz)), 2e-3);
    }
    struct frame frame = record(&(struct tones){0}, FRAME_IQ, 1e8, 100, numbers);
    assert_int_equal(resampler_apply(resampler, 1e8, 12e3, &frame, &error), VERDICT_UNWANTED);
    CHECK_CONTAINS(error.text, "too different");
    resampler_destroy(&resampler);
}

static void a_band_keeps_both_its_sides_undelayed(void **state)
{
    (void)state;
    struct error error;
    const struct band band = {50, 500};
    struct band_filter *filter = band_filter_create(&error);
    const struct tones all = {{50, -500, 200, 0, 505, -45}, 6}, kept = {{50, -500, 200}, 3};
    float numbers[2 * MOST];
    struct frame frame = record(&all, FRAME_IQ, 12000, 2400, numbers);
    assert_int_equal(band_filter_apply(filter, band, 12000, &frame, &error), VERDICT_SOUND);
    check_holds(&frame, &kept, 0, 1e-5);

    const struct tones loose = {{251.3, -300.7, 0, 3000.2}, 4}, inside = {{251.3, -300.7}, 2};
    const uint32_t counts[] = {4093, 4001, 3001, 3571, 3203, 4093}; /* primes */
    for (size_t n = 0; n < sizeof counts / sizeof *counts; n++) {
        frame = record(&loose, FRAME_IQ, 12000, counts[n], numbers);
        assert_int_equal(band_filter_apply(filter, band, 12000, &frame, &error), VERDICT_SOUND);
        assert_int_equal(frame.count, counts[n]);
        check_holds(&frame, &inside, 1000, 0.03);
    }

    frame = record(&all, FRAME_DETECTED, 12000, 100, numbers);
    assert_int_equal(band_filter_apply(filter, band, 12000, &frame, &error), VERDICT_UNWANTED);
    CHECK_CONTAINS(error.text, "detected");
    frame = record(&all, FRAME_IQ, 80, 100, numbers);
    assert_int_equal(band_filter_apply(filter, band, 80, &frame, &error), VERDICT_UNWANTED);
    CHECK_CONTAINS(error.text, "up to 40 Hz");
    band_filter_destroy(&filter);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(resampling_keeps_values_and_times),
        cmocka_unit_test(a_band_keeps_both_its_sides_undelayed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
