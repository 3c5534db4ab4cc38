/* By the correlation theorem, with F a transform long enough that no lag wraps round:
 *
 *     c[k] = sum over n of x[n + k] y[n] = F^-1(F x conj(F y))[k]
 *
 * Noise in c[k] grows as the root of m[k], the number of samples that x and y share at lag k. So a
 * scan is c[k] / sqrt(m[k]), and its peak is measured against the rms over all k. */
#include "host/diagnose/cross.h"

#include <gsl/gsl_fft_halfcomplex_float.h>
#include <gsl/gsl_fft_real_float.h>
#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/frame/detect.h"
#include "core/frame/sample.h"

enum { LEAST_OVERLAP_PART = 8 };

/* Noise reaches 4.5 in the lags of a usual frame; Q = 3 is a height of about 5 in one second. */
static const double LEAST_HEIGHT_SD = 7;
/* A peak has troughs beside it, which are deepest when a symbol is about one sample long. */
static const double CLEAR_RATIO = 1.25;

struct cross {
    size_t size; /* of the transforms */
    gsl_fft_real_wavetable_float *forward;
    gsl_fft_halfcomplex_wavetable_float *backward;
    gsl_fft_real_workspace_float *work;
    float *x, *y, *scan;
    size_t x_capacity, y_capacity, scan_capacity;
};

void waveform_normalise(float *values, size_t count, size_t parts)
{
    double squares = 0;
    for (size_t part = 0; part < parts; part++) {
        double sum = 0;
        for (size_t n = part; n < count * parts; n += parts)
            sum += values[n];
        float mean = (float)(sum / (double)count);
        for (size_t n = part; n < count * parts; n += parts) {
            values[n] -= mean;
            squares += (double)values[n] * values[n];
        }
    }
    double scale = squares > 0 ? sqrt((double)count / squares) : 0;
    for (size_t n = 0; n < count * parts; n++)
        values[n] = (float)(values[n] * scale);
}

bool waveform_load(struct waveform *waveform, const struct frame *frame, bool detected, bool invert,
                   struct error *error)
{
    bool is_iq = frame->kind == FRAME_IQ;
    size_t parts = waveform->parts = is_iq && !detected ? 2 : 1;
    size_t numbers = (waveform->count = frame->count) * parts;
    if (!ARRAY_RESERVE(waveform->values, waveform->capacity, numbers, error))
        return false;
    float *values = waveform->values;
    if (!is_iq || !detected)
        for (size_t n = 0; n < numbers; n++)
            values[n] = frame_number(frame, n);
    else if (!detect_iq(frame, values))
        memset(values, 0, numbers * sizeof *values);
    /* Inverting conjugates I/Q, which negates its detected signal. */
    invert ^= !is_iq && frame->scale < 0;
    for (size_t n = parts - 1; invert && n < numbers; n += parts)
        values[n] = -values[n];
    waveform_normalise(values, frame->count, parts);
    return true;
}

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
    free((*cross)->x);
    free((*cross)->y);
    free((*cross)->scan);
    free(*cross);
    *cross = NULL;
}

/* The size is a power of two, or five times one. */
static bool plan(struct cross *cross, size_t least, struct error *error)
{
    size_t size = 16;
    while (size < least)
        size *= 2;
    size = size / 8 * 5 >= least ? size / 8 * 5 : size;
    if (size == cross->size)
        return true;
    if (!ARRAY_RESERVE(cross->x, cross->x_capacity, size, error) ||
        !ARRAY_RESERVE(cross->y, cross->y_capacity, size, error))
        return false;
    free_transforms(cross);
    cross->forward = gsl_fft_real_wavetable_float_alloc(size);
    cross->backward = gsl_fft_halfcomplex_wavetable_float_alloc(size);
    cross->work = gsl_fft_real_workspace_float_alloc(size);
    cross->size = cross->forward && cross->backward && cross->work ? size : 0;
    return cross->size > 0 || FAIL_MEMORY(error);
}

static float *transform(struct cross *cross, const float *values, size_t count, float *out)
{
    memcpy(out, values, count * sizeof *out);
    memset(out + count, 0, (cross->size - count) * sizeof *out);
    gsl_fft_real_float_transform(out, 1, cross->size, cross->forward, cross->work);
    return out;
}

bool cross_correlate(struct cross *cross, const float *x, size_t x_count, const float *y,
                     size_t y_count, struct error *error)
{
    if (!plan(cross, x_count + y_count, error))
        return false;
    size_t size = cross->size;
    float *a = transform(cross, x, x_count, cross->x), *b = transform(cross, y, y_count, cross->y);
    a[0] *= b[0];
    a[size - 1] *= b[size - 1];
    for (size_t k = 1; k + 1 < size; k += 2) {
        float real = a[k] * b[k] + a[k + 1] * b[k + 1];
        a[k + 1] = a[k + 1] * b[k] - a[k] * b[k + 1];
        a[k] = real;
    }
    gsl_fft_halfcomplex_float_backward(a, 1, size, cross->backward, cross->work);
    return true;
}

double cross_at(const struct cross *cross, int64_t lag)
{
    int64_t size = (int64_t)cross->size;
    return llabs(lag) < size ? cross->x[lag < 0 ? lag + size : lag] / (double)size : 0;
}

bool cross_scan(struct cross *cross, const struct waveform *x, const struct waveform *y,
                bool afresh, struct lag_scan *scan, struct error *error)
{
    int32_t ours = (int32_t)x->count, theirs = (int32_t)y->count;
    int32_t least = (ours < theirs ? ours : theirs) / LEAST_OVERLAP_PART + 1;
    int32_t first = least - theirs, last = ours - least, shifts[2] = {0};
    size_t count = (size_t)(last - first) + 1;
    if (!cross_correlate(cross, x->values, x->count, y->values, y->count, error) ||
        !ARRAY_RESERVE(cross->scan, cross->scan_capacity, count, error))
        return false;
    double squares = 0, heights[2] = {0}; /* upwards and downwards */
    for (int32_t shift = first; shift <= last; shift++) {
        int32_t shared = (ours < theirs + shift ? ours : theirs + shift) - (shift > 0 ? shift : 0);
        float *value = &cross->scan[shift - first];
        *value = (afresh ? 0 : *value) +
                 cross->x[shift < 0 ? shift + (int32_t)cross->size : shift] / sqrtf((float)shared);
        squares += (double)*value * *value;
        if (fabsf(*value) > heights[*value < 0]) {
            heights[*value < 0] = fabsf(*value);
            shifts[*value < 0] = shift;
        }
    }
    bool down = heights[1] > heights[0];
    *scan = (struct lag_scan){cross->scan, count,       first, sqrt(squares / (double)count),
                              SIGN_NONE,   shifts[down]};
    if (squares > 0 && heights[down] >= LEAST_HEIGHT_SD * scan->sd)
        scan->sign = heights[down] < CLEAR_RATIO * heights[!down] ? SIGN_UNCLEAR
                     : down                                       ? SIGN_INVERTED
                                                                  : SIGN_UPRIGHT;
    return true;
}
