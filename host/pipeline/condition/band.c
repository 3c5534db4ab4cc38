#include "host/pipeline/condition/band.h"

#include <gsl/gsl_fft_complex_float.h>
#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/frame/sample.h"

/* The tables for one length. */
struct transform {
    size_t size;
    gsl_fft_complex_wavetable_float *table;
    gsl_fft_complex_workspace_float *space;
};

enum { KEPT_TRANSFORMS = 4 }; /* stations' frames may differ in length */

struct band_filter {
    double low_hz, high_hz;
    struct transform transforms[KEPT_TRANSFORMS];
    size_t oldest;
    float *numbers;
    size_t capacity;
};

struct band_filter *band_filter_create(double low_hz, double high_hz, struct error *error)
{
    struct band_filter *filter = array_create(1, sizeof *filter, error);
    if (filter)
        *filter = (struct band_filter){.low_hz = low_hz, .high_hz = high_hz};
    return filter;
}

static void release(struct transform *transform)
{
    gsl_fft_complex_wavetable_float_free(transform->table);
    gsl_fft_complex_workspace_float_free(transform->space);
    *transform = (struct transform){0};
}

void band_filter_destroy(struct band_filter **filter)
{
    if (!*filter)
        return;
    for (size_t n = 0; n < KEPT_TRANSFORMS; n++)
        release(&(*filter)->transforms[n]);
    free((*filter)->numbers);
    free(*filter);
    *filter = NULL;
}

/* The least length from `count` on with no prime factor above 5: GSL is quadratic in large ones. */
static size_t quick_size(size_t count)
{
    for (size_t size = count;; size++) {
        size_t rest = size;
        for (size_t factor = 2; factor <= 5; factor++) {
            while (rest % factor == 0)
                rest /= factor;
        }
        if (rest == 1)
            return size;
    }
}

static const struct transform *transform_of(struct band_filter *filter, size_t size)
{
    for (size_t n = 0; n < KEPT_TRANSFORMS; n++) {
        if (filter->transforms[n].size == size)
            return &filter->transforms[n];
    }
    struct transform *transform = &filter->transforms[filter->oldest++ % KEPT_TRANSFORMS];
    release(transform);
    transform->table = gsl_fft_complex_wavetable_float_alloc(size);
    transform->space = gsl_fft_complex_workspace_float_alloc(size);
    if (!transform->table || !transform->space)
        return NULL;
    transform->size = size;
    return transform;
}

/* Pads with the mean, so that a carrier at the centre does not end in a step and spread. */
static void load(const struct frame *frame, size_t size, float *numbers)
{
    double sums[2] = {0, 0};
    size_t given = 2 * (size_t)frame->count;
    for (size_t n = 0; n < given; n++) {
        numbers[n] = frame_number(frame, n) / (float)size;
        sums[n % 2] += numbers[n];
    }
    for (size_t n = given; n < 2 * size; n++)
        numbers[n] = (float)(sums[n % 2] / frame->count);
}

enum verdict band_filter_apply(struct band_filter *filter, double rate_hz, struct frame *frame,
                               struct error *error)
{
    if (frame->kind != FRAME_IQ)
        return UNWANTED(error, "correlator.band_hz filters I/Q, and this frame is detected: "
                               "detection has already mixed all its frequencies together");
    size_t size = quick_size(frame->count ? frame->count : 1);
    double bin_hz = rate_hz / (double)size;
    double first = ceil(filter->low_hz / bin_hz), last = floor(filter->high_hz / bin_hz);
    if (first > fmin(last, floor((double)size / 2)))
        return UNWANTED(error,
                        "correlator.band_hz = %g %g leaves nothing of a frame that holds "
                        "frequencies up to %g Hz from its centre, in steps of %.3g Hz",
                        filter->low_hz, filter->high_hz, rate_hz / 2, bin_hz);
    const struct transform *transform = transform_of(filter, size);
    if (!transform) {
        error_set_memory(error);
        return VERDICT_FAILED;
    }
    if (!ARRAY_RESERVE(filter->numbers, filter->capacity, 2 * size, error))
        return VERDICT_FAILED;

    float *numbers = filter->numbers;
    load(frame, size, numbers);
    gsl_fft_complex_float_forward(numbers, 1, size, transform->table, transform->space);
    for (size_t bin = 0; bin < size; bin++) {
        double from_centre = (double)(2 * bin <= size ? bin : size - bin);
        if (from_centre < first || from_centre > last)
            numbers[2 * bin] = numbers[2 * bin + 1] = 0;
    }
    gsl_fft_complex_float_backward(numbers, 1, size, transform->table, transform->space);
    frame->type = SAMPLE_F32;
    frame->samples = numbers;
    return VERDICT_SOUND;
}
