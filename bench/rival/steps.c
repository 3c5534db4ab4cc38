/* The steps that both rivals take. */
#include <math.h>
#include <string.h>

#include "bench/rival/rival.h"

static void transform(const struct worker *worker, const int8_t *restrict samples, size_t count,
                      float *spectrum)
{
    float *restrict input = worker->input;
    float scale = worker->workload->scale;
    for (size_t n = 0; n < count; n++)
        input[n] = (float)samples[n] * scale;
    /* The plan leaves its input alone, so only a frame's own span can be other than zero. */
    memset(input + count, 0, (worker->workload->samples - count) * sizeof *input);
    fftwf_execute_dft_r2c(worker->forward, worker->input, (fftwf_complex *)spectrum);
}

void rival_correlate_second(const struct rival *rival, const struct worker *worker,
                            const int8_t *frames, struct correlator_peak *peaks)
{
    const struct workload *workload = worker->workload;
    for (size_t station = 1; station < workload->stations; station++)
        transform(worker, frames + station * workload->frame_bytes, workload->samples,
                  worker->wholes + station * worker->spectrum_floats);
    for (size_t reference = 0; reference + 1 < workload->stations; reference++) {
        transform(worker, frames + reference * workload->frame_bytes + workload->offset,
                  workload->window, worker->part);
        for (size_t station = reference + 1; station < workload->stations; station++)
            *peaks++ = rival->correlate(worker, worker->wholes + station * worker->spectrum_floats);
    }
}

void rival_multiply(const float *restrict a, const float *restrict b, size_t bins,
                    float *restrict product)
{
    for (size_t i = 0; i < 2 * bins; i += 2) {
        product[i] = a[i] * b[i] + a[i + 1] * b[i + 1];
        product[i + 1] = a[i + 1] * b[i] - a[i] * b[i + 1];
    }
}

struct correlator_peak rival_peak(const struct worker *worker, const struct moments *moments,
                                  int top, rival_hilbert *hilbert, float scale)
{
    double rest = (double)moments->count - 2, most = moments->most, least = moments->least;
    double mean = (moments->sum - most - least) / rest;
    double squares = moments->squares - most * most - least * least - rest * mean * mean;
    struct correlator_peak peak = {
        .q = (float)((most - mean) / (1.618 * sqrt(squares / (rest - 1)))),
        .rho = moments->most * scale};

    /* At a maximum the Hilbert transform rises through zero, so its sign says which way to go. */
    float here = hilbert(worker, top);
    int step = here < 0 ? 1 : -1;
    for (int point = top; point + step >= 0 && point + step < (int)moments->count; point += step) {
        float next = hilbert(worker, point + step);
        if ((next < 0) != (here < 0)) {
            peak.lag = (point + step * (double)(here / (here - next))) / WORKLOAD_INTERPOLATION;
            return peak;
        }
        here = next;
    }
    peak.flags = PEAK_NONE;
    return peak;
}
