/* Band-limited interpolation with a windowed sinc (J. O. Smith and P. Gossett, "A flexible
 * sampling-rate conversion method", ICASSP 1984). With r the old rate over the new, and
 * s = max(r, 1),
 *
 *     y[k] = sum over n of x[n] h((n - k r) / s) / s,    h(t) = sinc(t) w(t),
 *
 * where w is a Blackman window over |t| < 16. h is even, so nothing is delayed. */
#include "core/dsp/resample.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/limits.h"
#include "core/frame/sample.h"

enum {
    HALF_WIDTH = 16, /* in samples at the lower rate */
    PHASES = 128,    /* of such a sample; a line between two of them errs by under 1e-4 */
    MAX_RATIO = 1000,
    LANES = 4,
};
typedef float lanes __attribute__((vector_size(LANES * sizeof(float))));

struct resampler {
    double stretch; /* input samples to one at the lower rate, for which `weights` were made */
    size_t taps, phases;
    float *weights; /* [phases + 1][taps] */
    float *padded;  /* I, Q or the detected signal, between zeros */
    float *numbers;
    size_t weight_capacity, padded_capacity, number_capacity;
};

bool resample_chooses_first(enum frame_kind a, double a_rate_hz, enum frame_kind b,
                            double b_rate_hz)
{
    return a != b ? a == FRAME_IQ : a_rate_hz > b_rate_hz;
}

uint32_t resample_fit_setting(uint32_t setting, uint32_t resampled_count, uint32_t other_count)
{
    if (resampled_count >= other_count)
        return setting;
    return (uint32_t)((uint64_t)setting * resampled_count / other_count);
}

struct resampler *resampler_create(struct error *error)
{
    return array_create(1, sizeof(struct resampler), error);
}

void resampler_destroy(struct resampler **resampler)
{
    if (!*resampler)
        return;
    free((*resampler)->weights);
    free((*resampler)->padded);
    free((*resampler)->numbers);
    free(*resampler);
    *resampler = NULL;
}

/* A sinc under a Blackman window, `x` samples of the lower rate from its centre. */
static double kernel(double x)
{
    if (fabs(x) >= HALF_WIDTH)
        return 0;
    double c = cos(M_PI * x / HALF_WIDTH);
    return (x == 0 ? 1 : sin(M_PI * x) / (M_PI * x)) * (0.34 + c * (0.5 + 0.16 * c));
}

/* For a point `phase / phases` after input sample n, tap t weighs sample n + 1 + t - taps / 2. */
static bool make_weights(struct resampler *resampler, double stretch, struct error *error)
{
    size_t half = LANES * (size_t)ceil(HALF_WIDTH * stretch / LANES), taps = 2 * half;
    size_t phases = (size_t)ceil(PHASES / stretch);
    if (!ARRAY_RESERVE(resampler->weights, resampler->weight_capacity, (phases + 1) * taps, error))
        return false;
    for (size_t phase = 0; phase <= phases; phase++) {
        for (size_t t = 0; t < taps; t++) {
            double x = (double)(t + 1) - (double)half - (double)phase / (double)phases;
            resampler->weights[phase * taps + t] = (float)(kernel(x / stretch) / stretch);
        }
    }
    resampler->stretch = stretch;
    resampler->taps = taps;
    resampler->phases = phases;
    return true;
}

static float value_at(const struct resampler *resampler, double position)
{
    size_t whole = (size_t)position, taps = resampler->taps;
    double phase = (position - (double)whole) * (double)resampler->phases;
    size_t row = (size_t)phase < resampler->phases ? (size_t)phase : resampler->phases - 1;
    const float *weights = resampler->weights + row * taps;
    const float *samples = resampler->padded + whole + 1;
    lanes before = {0}, after = {0};
    for (size_t t = 0; t < taps; t += LANES) {
        lanes x, early, late;
        memcpy(&x, samples + t, sizeof x);
        memcpy(&early, weights + t, sizeof early);
        memcpy(&late, weights + taps + t, sizeof late);
        before += x * early;
        after += x * late;
    }
    lanes sum = before + (after - before) * (float)(phase - (double)row);
    return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

enum verdict resampler_apply(struct resampler *resampler, double from_hz, double to_hz,
                             struct frame *frame, struct error *error)
{
    double step = from_hz / to_hz, stretch = fmax(step, 1);
    if (!(step <= MAX_RATIO && step * MAX_RATIO >= 1))
        return UNWANTED(error,
                        "the rates, %.10g and %.10g Hz, are too different to resample: one is over "
                        "%d times the other",
                        from_hz, to_hz, MAX_RATIO);
    if (stretch != resampler->stretch && !make_weights(resampler, stretch, error))
        return VERDICT_FAILED;
    size_t count = (size_t)fmin(floor((frame->count - 1.0) / step) + 1, LIMIT_FRAME_SAMPLES);
    size_t parts = frame->kind == FRAME_IQ ? 2 : 1, half = resampler->taps / 2;
    size_t padded_count = frame->count + resampler->taps + 1;
    if (!ARRAY_RESERVE(resampler->padded, resampler->padded_capacity, padded_count, error) ||
        !ARRAY_RESERVE(resampler->numbers, resampler->number_capacity, parts * count, error))
        return VERDICT_FAILED;

    memset(resampler->padded, 0, padded_count * sizeof(float));
    for (size_t part = 0; part < parts; part++) {
        for (size_t n = 0; n < frame->count; n++)
            resampler->padded[half + n] = frame_number(frame, parts * n + part);
        for (size_t k = 0; k < count; k++)
            resampler->numbers[parts * k + part] = value_at(resampler, (double)k * step);
    }
    /* A detected sample is the phase step from the sample before, so it tells of a moment half a
     * sample before its own. That cancels in a pair only at equal rates. */
    if (frame->kind == FRAME_DETECTED)
        frame->start_s += (1 / to_hz - 1 / from_hz) / 2;
    frame->rate_hz /= step;
    frame->type = SAMPLE_F32;
    frame->count = (uint32_t)count;
    frame->samples = resampler->numbers;
    return VERDICT_SOUND;
}
