/* I/Q z at the rate f, from a tuner at the centre c, is brought to the centre c' by
 *
 *     z'[n] = (z[n] - mean z) exp(2 pi i n (c - c') / f),
 *
 * with the opposite sign for an inverted station. */
#include "core/dsp/tune.h"

#include <complex.h>

#include "core/frame/sample.h"

void tune_move(struct frame *frame, double rate_hz, bool inverted, double centre_hz, float *numbers)
{
    double turns = (inverted ? -1 : 1) * (frame->centre_hz - centre_hz) / rate_hz;
    double complex step = cexp(2 * M_PI * I * turns), phase = 1;
    /* A tuner's leak at its centre would become a tone, which no later step removes. */
    double complex mean = 0;
    for (size_t n = 0; n < frame->count; n++)
        mean += frame_value(frame, n);
    mean /= frame->count;
    for (size_t n = 0; n < frame->count; n++, phase *= step) {
        double complex value = (frame_value(frame, n) - mean) * phase;
        numbers[2 * n] = (float)creal(value);
        numbers[2 * n + 1] = (float)cimag(value);
    }
    frame->centre_hz = centre_hz;
    frame->type = SAMPLE_F32;
    frame->samples = numbers;
}
