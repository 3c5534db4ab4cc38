#include "core/dsp/band.h"

#include <gsl/gsl_fft_complex_float.h>
#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/dsp/occupancy.h"
#include "core/frame/sample.h"

/* The tables for one length. */
struct transform {
    size_t size;
    gsl_fft_complex_wavetable_float *table;
    gsl_fft_complex_workspace_float *space;
};

enum { KEPT_TRANSFORMS = 4 }; /* stations' frames may differ in length */

static const double TAPERED_SHARE = 0.08;

struct band_filter {
    struct transform transforms[KEPT_TRANSFORMS];
    size_t oldest;
    float *numbers;
    double *cells; /* their powers, their gains, and as much room again */
    size_t capacity, cell_capacity;
};

struct band_filter *band_filter_create(struct error *error)
{
    return array_create(1, sizeof(struct band_filter), error);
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
    free((*filter)->cells);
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

/* Takes out the mean and fades both ends, so that a strong band leaks little beside itself. */
static void taper(float *numbers, size_t count, size_t size)
{
    double means[2] = {0, 0};
    for (size_t n = 0; n < 2 * size; n++)
        means[n % 2] += numbers[n] / (double)size;
    for (size_t n = 0; n < 2 * size; n++) {
        const double sample = floor((double)n / 2);
        const double inside =
            fmin(sample, (double)count - 1 - sample) / (TAPERED_SHARE * (double)count);
        const double weight = inside >= 1 ? 1 : inside <= 0 ? 0 : (1 - cos(M_PI * inside)) / 2;
        numbers[n] = (float)((numbers[n] - means[n % 2]) * weight);
    }
}

/* Leaves the frame's spectrum in the filter's numbers. */
static const struct transform *to_spectrum(struct band_filter *filter, const struct frame *frame,
                                           size_t size, bool tapers, struct error *error)
{
    const struct transform *transform = transform_of(filter, size);
    if (!transform)
        error_set_memory(error);
    if (!transform || !ARRAY_RESERVE(filter->numbers, filter->capacity, 2 * size, error))
        return NULL;
    load(frame, size, filter->numbers);
    if (tapers)
        taper(filter->numbers, frame->count, size);
    gsl_fft_complex_float_forward(filter->numbers, 1, size, transform->table, transform->space);
    return transform;
}

static void from_spectrum(struct band_filter *filter, const struct transform *transform,
                          struct frame *frame)
{
    gsl_fft_complex_float_backward(filter->numbers, 1, transform->size, transform->table,
                                   transform->space);
    frame->type = SAMPLE_F32;
    frame->samples = filter->numbers;
}

enum verdict band_filter_apply(struct band_filter *filter, struct band band, double rate_hz,
                               struct frame *frame, struct error *error)
{
    if (frame->kind != FRAME_IQ)
        return UNWANTED(error, "correlator.band_hz filters I/Q, and this frame is detected: "
                               "detection has already mixed all its frequencies together");
    size_t size = quick_size(frame->count ? frame->count : 1);
    double bin_hz = rate_hz / (double)size;
    double first = ceil(band.low_hz / bin_hz), last = floor(band.high_hz / bin_hz);
    if (first > fmin(last, floor((double)size / 2)))
        return UNWANTED(error,
                        "correlator.band_hz = %g %g leaves nothing of a frame that holds "
                        "frequencies up to %g Hz from its centre, in steps of %.3g Hz",
                        band.low_hz, band.high_hz, rate_hz / 2, bin_hz);
    const struct transform *transform = to_spectrum(filter, frame, size, false, error);
    if (!transform)
        return VERDICT_FAILED;
    for (size_t bin = 0; bin < size; bin++) {
        double from_centre = (double)(2 * bin <= size ? bin : size - bin);
        if (from_centre < first || from_centre > last)
            filter->numbers[2 * bin] = filter->numbers[2 * bin + 1] = 0;
    }
    from_spectrum(filter, transform, frame);
    return VERDICT_SOUND;
}

enum verdict band_filter_isolate(struct band_filter *filter, enum band_part part,
                                 struct frame *frame, struct error *error)
{
    if (part == BAND_WHOLE)
        return VERDICT_UNWANTED;
    const size_t size = quick_size(frame->count),
                 count = size / OCCUPANCY_CELL_BINS + (size % OCCUPANCY_CELL_BINS != 0);
    const struct transform *transform = to_spectrum(filter, frame, size, true, error);
    if (!transform || !ARRAY_RESERVE(filter->cells, filter->cell_capacity, 3 * count, error))
        return VERDICT_FAILED;
    float *numbers = filter->numbers;
    double *cells = filter->cells, *gains = cells + count;
    memset(cells, 0, count * sizeof *cells);
    for (size_t n = 0; n < 2 * size; n++)
        cells[n / 2 / OCCUPANCY_CELL_BINS] += (double)numbers[n] * numbers[n] / OCCUPANCY_CELL_BINS;
    if (!(part == BAND_NARROW ? occupancy_weigh : occupancy_level)(cells, count, gains,
                                                                   gains + count))
        return VERDICT_UNWANTED;
    if (!to_spectrum(filter, frame, size, false, error))
        return VERDICT_FAILED;
    numbers[0] = numbers[1] = 0;
    for (size_t n = 0; n < 2 * size; n++)
        numbers[n] *= (float)gains[n / 2 / OCCUPANCY_CELL_BINS];
    from_spectrum(filter, transform, frame);
    return VERDICT_SOUND;
}
