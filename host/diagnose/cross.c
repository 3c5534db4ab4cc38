#include "host/diagnose/cross.h"

#include <gsl/gsl_fft_halfcomplex_float.h>
#include <gsl/gsl_fft_real_float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/frame/detect.h"

/* A lag counts if the frames share at least one part in this many. */
enum { LEAST_SHARE = 8 };

struct signal {
    float *values;
    size_t count, capacity;
};

struct cross {
    struct signal sides[2], sum;
    size_t size; /* of the transforms */
    gsl_fft_real_wavetable_float *forward;
    gsl_fft_halfcomplex_wavetable_float *backward;
    gsl_fft_real_workspace_float *work;
};

struct cross *cross_create(struct error *error)
{
    return array_create(1, sizeof(struct cross), error);
}

static void free_transforms(struct cross *cross)
{
    gsl_fft_real_wavetable_float_free(cross->forward);
    gsl_fft_halfcomplex_wavetable_float_free(cross->backward);
    gsl_fft_real_workspace_float_free(cross->work);
}

void cross_destroy(struct cross **cross)
{
    if (!*cross)
        return;
    free_transforms(*cross);
    free((*cross)->sides[0].values);
    free((*cross)->sides[1].values);
    free((*cross)->sum.values);
    free(*cross);
    *cross = NULL;
}

static float sample_at(const struct frame *frame, size_t n)
{
    if (frame->type == SAMPLE_F32)
        return ((const float *)frame->samples)[n];
    return frame->type == SAMPLE_I16 ? (float)((const int16_t *)frame->samples)[n]
                                     : (float)((const int8_t *)frame->samples)[n];
}

bool cross_load(struct cross *cross, enum cross_side side, const struct frame *frame, bool invert,
                struct error *error)
{
    struct signal *signal = &cross->sides[side];
    size_t count = signal->count = frame->count;
    if (!ARRAY_RESERVE(signal->values, signal->capacity, count, error))
        return false;
    float *values = signal->values;
    if (frame->kind == FRAME_DETECTED) {
        for (size_t n = 0; n < count; n++)
            values[n] = sample_at(frame, n);
        invert ^= frame->scale < 0;
    } else if (!detect_iq(frame, values)) {
        memset(values, 0, count * sizeof *values);
    }
    double mean = 0, squares = 0;
    for (size_t n = 0; n < count; n++)
        mean += values[n];
    mean /= (double)count;
    for (size_t n = 0; n < count; n++)
        squares += (values[n] - mean) * (values[n] - mean);
    double scale = squares > 0 ? (invert ? -1 : 1) / sqrt(squares) : 0;
    for (size_t n = 0; n < count; n++)
        values[n] = (float)((values[n] - mean) * scale);
    return true;
}

/* A power of two, or five times one, that holds every lag. */
static bool plan(struct cross *cross, struct error *error)
{
    size_t least = cross->sides[0].count + cross->sides[1].count, size = 16;
    while (size < least)
        size *= 2;
    size = size / 8 * 5 >= least ? size / 8 * 5 : size;
    if (size == cross->size)
        return true;
    free_transforms(cross);
    cross->forward = gsl_fft_real_wavetable_float_alloc(size);
    cross->backward = gsl_fft_halfcomplex_wavetable_float_alloc(size);
    cross->work = gsl_fft_real_workspace_float_alloc(size);
    cross->size = cross->forward && cross->backward && cross->work ? size : 0;
    return cross->size > 0 || FAIL_MEMORY(error);
}

/* Leaves the circular correlation in the station's values. */
static bool correlate(struct cross *cross, struct error *error)
{
    if (!plan(cross, error))
        return false;
    size_t size = cross->size;
    for (struct signal *side = cross->sides; side < cross->sides + 2; side++) {
        if (!ARRAY_RESERVE(side->values, side->capacity, size, error))
            return false;
        memset(side->values + side->count, 0, (size - side->count) * sizeof *side->values);
        gsl_fft_real_float_transform(side->values, 1, size, cross->forward, cross->work);
    }
    float *x = cross->sides[CROSS_STATION].values;
    const float *y = cross->sides[CROSS_HUB].values;
    x[0] *= y[0];
    x[size - 1] *= y[size - 1];
    for (size_t k = 1; k + 1 < size; k += 2) {
        float real = x[k] * y[k] + x[k + 1] * y[k + 1];
        x[k + 1] = x[k + 1] * y[k] - x[k] * y[k + 1];
        x[k] = real;
    }
    gsl_fft_halfcomplex_float_backward(x, 1, size, cross->backward, cross->work);
    return true;
}

bool cross_add(struct cross *cross, bool afresh, struct cross_peak peaks[2], struct error *error)
{
    int32_t ours = (int32_t)cross->sides[CROSS_STATION].count;
    int32_t hubs = (int32_t)cross->sides[CROSS_HUB].count;
    int32_t least = (ours < hubs ? ours : hubs) / LEAST_SHARE + 1;
    int32_t first = least - hubs, last = ours - least;
    struct signal *sum = &cross->sum;
    sum->count = (size_t)(last - first) + 1;
    if (!correlate(cross, error) || !ARRAY_RESERVE(sum->values, sum->capacity, sum->count, error))
        return false;
    const float *circular = cross->sides[CROSS_STATION].values;
    double squares = 0;
    peaks[0] = peaks[1] = (struct cross_peak){0};
    for (int32_t shift = first; shift <= last; shift++) {
        /* Noise grows as the root of what the frames share. */
        int32_t shared = (ours < hubs + shift ? ours : hubs + shift) - (shift > 0 ? shift : 0);
        float *value = &sum->values[shift - first];
        *value = (afresh ? 0 : *value) +
                 circular[shift < 0 ? shift + (int32_t)cross->size : shift] / sqrtf((float)shared);
        squares += (double)*value * *value;
        struct cross_peak *peak = &peaks[*value < 0];
        if (fabsf(*value) > peak->height)
            *peak = (struct cross_peak){fabsf(*value), shift};
    }
    for (size_t i = 0; squares > 0 && i < 2; i++)
        peaks[i].height /= sqrt(squares / (double)sum->count);
    return true;
}
