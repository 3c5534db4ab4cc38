#include <math.h>

#include "core/base/array.h"
#include "core/frame/detect.h"
#include "tests/support/check.h"
#include "tests/support/frames.h"

enum { MOST = 11000 };

/* The published definition, with its phases, in double precision. */
static void define(const struct frame *frame, double *out)
{
    double sum = 0, squares = 0, before = 0;
    for (size_t l = 0; l < frame->count; l++) {
        double i = test_frame_number(frame, 2 * l), q = test_frame_number(frame, 2 * l + 1);
        out[l] = l ? hypot(i, q) * sin(atan2(q, i) - before) : 0;
        before = atan2(q, i);
        sum += out[l];
    }
    double mean = sum / (frame->count - 1);
    for (size_t l = 1; l < frame->count; l++)
        squares += pow(out[l] - mean, 2);
    for (size_t l = 1; l < frame->count; l++)
        out[l] = (out[l] - mean) / sqrt(squares / (frame->count - 2));
}

static void both_paths_give_the_definition(void **state)
{
    (void)state;
    /* An sd of 1 makes one sample in seven 0+0j; the extremes would overflow a float's square. */
    static const struct {
        enum sample_type type;
        double sd;
    } cases[] = {{SAMPLE_I8, 1},      {SAMPLE_I8, 90}, {SAMPLE_I16, 1},   {SAMPLE_I16, 25000},
                 {SAMPLE_F32, 1e-30}, {SAMPLE_F32, 1}, {SAMPLE_F32, 1e30}};
    static double expected[MOST];
    static float quick[MOST], plain[MOST];
    struct random random = {1};
    for (size_t turn = 0; turn < 140; turn++) {
        uint32_t count = 8 + (uint32_t)(random_bits(&random) % (turn % 2 ? 80 : MOST - 8));
        struct frame frame =
            test_frame_noise(&random, FRAME_IQ, cases[turn % 7].type, count, cases[turn % 7].sd);
        define(&frame, expected);
        assert_true(detect_iq(&frame, quick));
        assert_true(detect_iq_plain(&frame, plain));
        assert_memory_equal(quick, plain, count * sizeof(float));
        /* Some tens of float roundings of values near 1. */
        for (size_t l = 0; l < count; l++)
            CHECK_NEAR(quick[l], expected[l], 4e-6);
        test_frame_release(&frame);
    }
}

static void signals_without_variance_are_refused(void **state)
{
    (void)state;
    float numbers[4][200], out[100];
    for (size_t l = 0; l < 100; l++) {
        float pairs[4][2] = {{0, 0},
                             {3, -4},
                             {(float)l + 1, (float)l + 1}, /* I and Q wired together */
                             {(float)cos(0.7 * (double)l), (float)sin(0.7 * (double)l)}};
        for (size_t n = 0; n < 8; n++)
            numbers[n / 2][2 * l + n % 2] = pairs[n / 2][n % 2];
    }
    for (size_t n = 0; n < 4; n++) {
        struct frame frame = {
            .kind = FRAME_IQ, .type = SAMPLE_F32, .count = 100, .samples = numbers[n]};
        assert_false(detect_iq(&frame, out));
        assert_false(detect_iq_plain(&frame, out));
        frame.count = 2;
        assert_false(detect_iq(&frame, out));
    }
}

/* Steady carriers with a few samples moved by one step, which is the least variance that there is.
 */
static void a_glance_never_vouches_for_a_refused_frame(void **state)
{
    (void)state;
    static float out[MOST];
    static int16_t numbers[2 * MOST];
    struct random random = {9};
    size_t vouched = 0, refused = 0;
    for (int trial = 0; trial < 300; trial++) {
        const int16_t size = (int16_t)(1 << random_bits(&random) % 15);
        const int16_t turns[] = {size, 0, 0, size, (int16_t)-size, 0, 0, (int16_t)-size};
        struct frame frame = {.kind = FRAME_IQ,
                              .type = SAMPLE_I16,
                              .samples = numbers,
                              .count = 100 + (uint32_t)(random_bits(&random) % (MOST - 100))};
        for (size_t n = 0; n < 2 * (size_t)frame.count; n++)
            numbers[n] = turns[n % ARRAY_LENGTH(turns)];
        int16_t *moved = &numbers[20 + random_bits(&random) % 80];
        *moved = (int16_t)(*moved + (trial % 3 ? 1 << trial % 7 : 0));
        const bool varies = detect_iq(&frame, out), sure = detect_surely_varies(&frame);
        assert_true(varies || !sure);
        assert_true(detect_is_constant(&frame, 60, frame.count - 60));
        assert_true(!sure || !detect_is_constant(&frame, 1, 60));
        vouched += sure;
        refused += !varies;
    }
    assert_true(vouched >= 30 && refused >= 100);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(both_paths_give_the_definition),
        cmocka_unit_test(signals_without_variance_are_refused),
        cmocka_unit_test(a_glance_never_vouches_for_a_refused_frame),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
