/* The correlator as one would write it on FFTW, to measure geotdoa against. Each frame is
 * transformed once whole and once as a window, with measured plans. Interpolation is 2. */
#ifndef GEOTDOA_BENCH_RIVAL_H
#define GEOTDOA_BENCH_RIVAL_H

#include <fftw3.h>

#include "host/bench/workload.h"

/* One thread's plans and arrays. Complex numbers are pairs of floats. */
struct worker {
    const struct workload *workload;
    size_t size;
    size_t spectrum_floats; /* from one spectrum to the next */
    int8_t *frames;
    float *input;
    float *wholes;                    /* a spectrum for each station */
    float *part;                      /* the reference's window's */
    float *product, *output, *tables; /* 4 x size floats each, for the rival */
    fftwf_plan forward, inverse;
};

struct rival {
    const char *name;
    size_t (*size)(size_t samples);
    /* Makes the inverse plan and any tables. */
    void (*prepare)(struct worker *worker);
    struct correlator_peak (*correlate)(const struct worker *worker, const float *whole);
};

/* At the definition's sizes, and with the savings that geotdoa itself uses. */
extern const struct rival rival_plain, rival_tuned;

/* The peaks of one second's frames, by reference and then station. */
void rival_correlate_second(const struct rival *rival, const struct worker *worker,
                            const int8_t *frames, struct correlator_peak *peaks);

/* product = a conj(b) */
void rival_multiply(const float *restrict a, const float *restrict b, size_t bins,
                    float *restrict product);

struct moments {
    float most, least, sum, squares;
    size_t count;
};

/* Over every `step`th float. Inline, so that each caller's step is vectorised. */
static inline void rival_add_moments(struct moments *moments, const float *values, size_t count,
                                     size_t step)
{
    float most = moments->most, least = moments->least, sum = 0, squares = 0;
    for (size_t i = 0; i < count; i++) {
        float value = values[i * step];
        most = value > most ? value : most;
        least = value < least ? value : least;
        sum += value;
        squares += value * value;
    }
    *moments = (struct moments){most, least, moments->sum + sum, moments->squares + squares,
                                moments->count + count};
}

/* The last place of `value` among every `step`th float, or -1. With no early exit it vectorises. */
static inline int rival_find(const float *values, int count, int step, float value)
{
    int place = -1;
    for (int i = 0; i < count; i++) {
        int here = values[(ptrdiff_t)i * step] >= value ? i : -1;
        place = here > place ? here : place;
    }
    return place;
}

/* The Hilbert transform at an interpolated point. */
typedef float rival_hilbert(const struct worker *worker, int point);

/* Q, and the zero crossing nearest point `top`. `scale` turns a value into rho. */
struct correlator_peak rival_peak(const struct worker *worker, const struct moments *moments,
                                  int top, rival_hilbert *hilbert, float scale);

#endif
