#include "capture/station/signal.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/frame/detect.h"

/* About one count of an 8-bit converter. */
#define LEAST_LEVEL 0.008
/* A tuner's I and Q are alike within a few per cent. */
#define LEAST_BALANCE 0.25
/* Of a signal of unit variance. Rounding to it adds less than a thousandth of that variance. */
#define DETECTED_STEP 0.1

static double channel_level(const struct frame *frame, size_t channel)
{
    const int16_t *iq = frame->samples;
    double sum = 0, squares = 0;
    for (size_t n = 0; n < frame->count; n++) {
        double value = iq[2 * n + channel];
        sum += value;
        squares += value * value;
    }
    double mean = sum / frame->count;
    return frame->scale * sqrt(fmax(squares / frame->count - mean * mean, 0));
}

const char *signal_judge(const struct frame *frame, double clipped_share, double *level)
{
    double i = channel_level(frame, 0), q = channel_level(frame, 1);
    *level = sqrt((i * i + q * q) / 2);
    if (clipped_share > SIGNAL_MOST_CLIPPED)
        return "clipping: lower gain_db, or raise mv_per_div";
    if (*level < LEAST_LEVEL)
        return "no signal: check the converter's power and the cables, then gain_db or mv_per_div";
    if (i < LEAST_BALANCE * q)
        return "no signal on I (a scope's CH1): check its cable";
    if (q < LEAST_BALANCE * i)
        return "no signal on Q (a scope's CH2): check its cable";
    return NULL;
}

enum verdict detector_reduce(struct detector *detector, struct frame *frame, struct error *error)
{
    if (!ARRAY_RESERVE(detector->values, detector->value_room, frame->count, error) ||
        !ARRAY_RESERVE(detector->steps, detector->step_room, frame->count, error))
        return VERDICT_FAILED;
    if (!detect_iq(frame, detector->values))
        return UNWANTED(error, "no signal: the samples hold nothing to detect");
    for (size_t n = 0; n < frame->count; n++) {
        double steps = floor(detector->values[n] / DETECTED_STEP + 0.5);
        detector->steps[n] = (int8_t)fmin(fmax(steps, -INT8_MAX), INT8_MAX);
    }
    frame->kind = FRAME_DETECTED;
    frame->type = SAMPLE_I8;
    frame->scale = DETECTED_STEP;
    frame->samples = detector->steps;
    return VERDICT_SOUND;
}

void detector_release(struct detector *detector)
{
    free(detector->values);
    free(detector->steps);
}
