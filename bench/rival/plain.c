/* The definition as it stands: power-of-two transforms, and one complex inverse of twice that size,
 * which gives the correlation and its Hilbert transform together. */
#include <float.h>
#include <string.h>

#include "bench/rival/rival.h"

static size_t size_for(size_t samples)
{
    size_t size = 1;
    while (size < samples)
        size *= 2;
    return size;
}

static void prepare(struct worker *worker)
{
    worker->inverse =
        fftwf_plan_dft_1d(2 * (int)worker->size, (fftwf_complex *)worker->product,
                          (fftwf_complex *)worker->output, FFTW_BACKWARD, FFTW_MEASURE);
    /* The plan leaves its input alone, so the padding stays zero from here on. */
    memset(worker->product, 0, 4 * worker->size * sizeof(float));
}

static float hilbert(const struct worker *worker, int point)
{
    return worker->output[2 * point + 1];
}

static struct correlator_peak correlate(const struct worker *worker, const float *whole)
{
    const struct workload *workload = worker->workload;
    rival_multiply(whole, worker->part, worker->size / 2 + 1, worker->product);
    /* Halving the two end bins is doubling all the others. */
    worker->product[0] /= 2;
    worker->product[worker->size] /= 2;
    fftwf_execute(worker->inverse);

    size_t points = 2 * (size_t)(workload->samples - workload->window) + 1;
    struct moments moments = {.most = -FLT_MAX, .least = FLT_MAX};
    rival_add_moments(&moments, worker->output, points, 2);
    int top = rival_find(worker->output, (int)points, 2, moments.most);
    return rival_peak(worker, &moments, top, hilbert,
                      2 / ((float)worker->size * (float)workload->window));
}

const struct rival rival_plain = {"plain", size_for, prepare, correlate};
