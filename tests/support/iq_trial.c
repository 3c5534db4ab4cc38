#include "tests/support/iq_trial.h"

#include <complex.h>
#include <math.h>

#include "core/base/random.h"
#include "tests/support/check.h"

enum { STATIONS = 3, PULSE_REACH = 5, LEAD = 16 };

static const double delays[STATIONS] = {0, 5.3, -3.6};
static const double carriers[STATIONS] = {0.01, -0.04, 0.015};

/* A pulse of random phase at each whole time. They are Gaussian, so any delay samples them. */
static double complex signal_at(int32_t second, double time)
{
    double complex sum = 0;
    for (long n = lround(time) - PULSE_REACH; n <= lround(time) + PULSE_REACH; n++) {
        struct random random = random_stream((uint64_t)second, (uint64_t)(n + LEAD));
        double apart = (time - (double)n) / 0.8;
        sum += cexp(2 * M_PI * I * random_uniform(&random) - apart * apart / 2);
    }
    return sum;
}

static void put(void *samples, enum sample_type type, size_t n, double value)
{
    if (type == SAMPLE_I8)
        ((int8_t *)samples)[n] = (int8_t)lround(40 * value);
    else if (type == SAMPLE_I16)
        ((int16_t *)samples)[n] = (int16_t)lround(4000 * value);
    else
        ((float *)samples)[n] = (float)value;
}

void iq_trial_add_second(struct trial_batch *trial, int32_t second, uint32_t count, uint32_t window)
{
    const uint32_t first = (uint32_t)trial->batch.frame_count;
    assert_true(first + STATIONS <= TRIAL_FRAMES);
    for (uint32_t i = 0; i < STATIONS; i++) {
        struct correlator_frame frame = {.at = trial->bytes,
                                         .count = count,
                                         .kind = FRAME_IQ,
                                         .type = (enum sample_type)i,
                                         .scale = 1,
                                         .station = i,
                                         .second = second,
                                         .rate_hz = 1};
        trial->bytes +=
            (2 * sample_size(frame.type) * count / CORRELATOR_ALIGNMENT + 1) * CORRELATOR_ALIGNMENT;
        struct error error;
        trial->samples = lane_samples(trial->lane, trial->bytes, &error);
        CHECK_OK(trial->samples, error);
        for (size_t n = 0; n < count; n++) {
            double complex z = signal_at(second, (double)n - delays[i]) *
                               cexp(2 * M_PI * I * carriers[i] * (double)n);
            put(trial->samples + frame.at, frame.type, 2 * n, creal(z));
            put(trial->samples + frame.at, frame.type, 2 * n + 1, cimag(z));
        }
        trial->frames[trial->batch.frame_count++] = frame;
    }
    for (uint32_t k = first; k < first + STATIONS; k++)
        for (uint32_t i = k + 1; i < first + STATIONS; i++)
            trial_batch_add_pair(trial,
                                 (struct correlator_pair){i, k, (count - window) / 2, window});
}

void iq_trial_run(struct trial_batch *trial, size_t first, size_t count)
{
    struct correlator_batch part = trial->batch;
    part.pairs += first;
    part.pair_count = count;
    struct error error;
    const struct correlator_task task = {
        .method = &method_coherent, .afresh = first == 0, .search_hz = NAN};
    CHECK_OK(correlator_run(trial->lane, &task, &part, trial->peaks + first, &error), error);
}

void iq_trial_check(const struct trial_batch *trial, double tolerance)
{
    for (size_t n = 0; n < trial->batch.pair_count; n++) {
        const struct correlator_pair *pair = &trial->pairs[n];
        const struct correlator_peak *peak = &trial->peaks[n];
        uint32_t i = trial->frames[pair->station].station,
                 k = trial->frames[pair->reference].station;
        assert_true(peak->q >= 3 && (peak->flags & ~(uint32_t)PEAK_TRACKED) == 0);
        CHECK_NEAR(peak->lag, pair->offset + delays[i] - delays[k], tolerance);
        CHECK_NEAR(peak->carrier_hz, carriers[i] - carriers[k], tolerance / pair->window);
    }
}
