#include "tests/support/definition.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

#include <gsl/gsl_fft_complex.h>

#include "core/base/random.h"

static void *cleared(size_t count, size_t size)
{
    void *items = calloc(count, size);
    if (!items)
        abort();
    return items;
}

static size_t power_of_two_from(size_t least)
{
    size_t size = 1;
    while (size < least)
        size *= 2;
    return size;
}

static double complex *spectrum_of(const double *values, size_t count, size_t size)
{
    double complex *spectrum = cleared(size, sizeof *spectrum);
    for (size_t n = 0; n < count; n++)
        spectrum[n] = values[n];
    gsl_fft_complex_radix2_forward((double *)spectrum, 1, size);
    return spectrum;
}

static double quality(const double complex *analytic, size_t points, size_t top)
{
    size_t bottom = 0;
    for (size_t i = 0; i < points; i++)
        if (creal(analytic[i]) < creal(analytic[bottom]))
            bottom = i;
    double rest = (double)points - 2, mean = 0, squares = 0;
    for (size_t i = 0; i < points; i++)
        if (i != top && i != bottom)
            mean += creal(analytic[i]) / rest;
    for (size_t i = 0; i < points; i++)
        if (i != top && i != bottom)
            squares += pow(creal(analytic[i]) - mean, 2);
    return (creal(analytic[top]) - mean) / (1.618 * sqrt(squares / (rest - 1)));
}

static double nearest_crossing(const double complex *analytic, size_t points, size_t top)
{
    double nearest = NAN;
    for (size_t i = 0; i + 1 < points; i++) {
        double before = cimag(analytic[i]), after = cimag(analytic[i + 1]);
        if (!signbit(before) == !signbit(after))
            continue;
        double place = (double)i - before / (after - before);
        if (isnan(nearest) || fabs(place - (double)top) < fabs(nearest - (double)top))
            nearest = place;
    }
    return nearest;
}

struct definition definition_estimate(const double *whole, size_t count, const double *window,
                                      size_t length, size_t interpolation)
{
    size_t size = power_of_two_from(count);
    double complex *x = spectrum_of(whole, count, size), *y = spectrum_of(window, length, size);
    double complex *analytic = cleared(size * interpolation, sizeof *analytic);
    for (size_t k = 0; k <= size / 2; k++)
        analytic[k] =
            (k == 0 || k == size / 2 ? 1 : 2) * x[k] * conj(y[k]) / ((double)size * (double)length);
    gsl_fft_complex_radix2_backward((double *)analytic, 1, size * interpolation);

    size_t points = interpolation * (count - length) + 1, top = 0;
    for (size_t i = 0; i < points; i++)
        if (creal(analytic[i]) > creal(analytic[top]))
            top = i;
    struct definition result = {
        .lag = nearest_crossing(analytic, points, top) / (double)interpolation,
        .q = quality(analytic, points, top),
        .rho = creal(analytic[top]),
        .top = (double)top / (double)interpolation,
    };
    free(x);
    free(y);
    free(analytic);
    return result;
}

static double *values_of(const void *samples, const struct correlator_frame *frame)
{
    const void *start = (const char *)samples + frame->at;
    double *values = cleared(frame->count, sizeof *values);
    for (size_t n = 0; n < frame->count; n++) {
        double stored = frame->type == SAMPLE_I8    ? (double)((const int8_t *)start)[n]
                        : frame->type == SAMPLE_I16 ? (double)((const int16_t *)start)[n]
                                                    : (double)((const float *)start)[n];
        values[n] = stored * frame->scale;
    }
    return values;
}

struct definition definition_of_pair(const void *samples, const struct correlator_frame *frames,
                                     struct correlator_pair pair, size_t interpolation)
{
    double *whole = values_of(samples, &frames[pair.station]);
    double *reference = values_of(samples, &frames[pair.reference]);
    struct definition result = definition_estimate(
        whole, frames[pair.station].count, reference + pair.offset, pair.window, interpolation);
    free(whole);
    free(reference);
    return result;
}

/* Tones of equal strength and random phase, each delayed exactly; the real part has unit power. */
static double complex *delayed_signal(struct synthetic recipe)
{
    size_t size = power_of_two_from(recipe.span ? recipe.span : 2 * (size_t)recipe.count);
    double band = recipe.bandwidth > 0 ? recipe.bandwidth : 1;
    size_t tones = (size_t)fmax(1, band * (double)size / 2 - 1);
    double complex *signal = cleared(size, sizeof *signal);
    struct random random = random_stream(recipe.seed, 0);
    for (size_t k = 1; k <= tones; k++) {
        double turns = random_uniform(&random) - (double)k * recipe.delay / (double)size;
        signal[k] = sqrt(2 / (double)tones) * cexp(2 * M_PI * turns * I);
    }
    gsl_fft_complex_radix2_backward((double *)signal, 1, size);
    return signal;
}

struct correlator_frame synthetic_frame(struct synthetic recipe, void *samples, size_t at)
{
    static const float steps[] = {[SAMPLE_I8] = 0.1F, [SAMPLE_I16] = 0.001F, [SAMPLE_F32] = 4};
    float scale = recipe.inverted ? -steps[recipe.type] : steps[recipe.type];
    double complex *signal = delayed_signal(recipe);
    struct random random = random_stream(recipe.seed, 1 + recipe.noise_seed);
    double noise = recipe.snr > 0 ? sqrt(1 / recipe.snr) : 0;
    void *start = (char *)samples + at;
    for (size_t n = 0; n < recipe.count; n++) {
        double value =
            (creal(signal[n]) + noise * random_normal(&random)) / hypot(1, noise) / scale;
        if (recipe.type == SAMPLE_I8)
            ((int8_t *)start)[n] = (int8_t)lround(value);
        else if (recipe.type == SAMPLE_I16)
            ((int16_t *)start)[n] = (int16_t)lround(value);
        else
            ((float *)start)[n] = (float)value;
    }
    free(signal);
    return (struct correlator_frame){
        .at = at, .count = recipe.count, .type = recipe.type, .scale = scale};
}

size_t synthetic_bytes(struct synthetic recipe)
{
    size_t bytes = recipe.count * sample_size(recipe.type);
    return (bytes + CORRELATOR_ALIGNMENT - 1) / CORRELATOR_ALIGNMENT * CORRELATOR_ALIGNMENT;
}
