/* Transforms only as long as the frame; one real inverse for the whole lags and one for the half
 * lags; and the Hilbert transform only beside the peak, each point as one dot product. */
#include <float.h>
#include <math.h>

#include "bench/rival/rival.h"

static size_t size_for(size_t samples)
{
    return samples + samples % 2;
}

/* exp(-i pi k / size): multiplying by its conjugate advances by half a sample. */
static float *half_step(const struct worker *worker)
{
    return worker->tables;
}

/* The periodic Hilbert kernel at half-sample distances, cot(pi d / size) / size, over two periods.
 * Element j is for d = -(j + 1/2). */
static float *cotangents(const struct worker *worker)
{
    return worker->tables + 2 * worker->size;
}

static void prepare(struct worker *worker)
{
    double size = (double)worker->size;
    worker->inverse = fftwf_plan_dft_c2r_1d((int)worker->size, (fftwf_complex *)worker->product,
                                            worker->output, FFTW_MEASURE);
    for (size_t k = 0; k <= worker->size / 2; k++) {
        half_step(worker)[2 * k] = (float)cos(M_PI * (double)k / size);
        half_step(worker)[2 * k + 1] = (float)-sin(M_PI * (double)k / size);
    }
    for (size_t j = 0; j < 2 * worker->size; j++)
        cotangents(worker)[j] = (float)(-1 / (size * tan(M_PI * ((double)j + 0.5) / size)));
}

static float *half_lags(const struct worker *worker)
{
    return worker->output + worker->spectrum_floats;
}

/* A whole lag's value comes from the half lags, and a half lag's from the whole ones. */
static float hilbert(const struct worker *worker, int point)
{
    const float *values = point % 2 ? worker->output : half_lags(worker);
    const float *kernel = cotangents(worker) + worker->size - (point + 1) / 2;
    /* Four sums, or each multiply-add would wait for the one before it. */
    size_t quarter = worker->size / 4;
    float sums[4] = {0};
    for (size_t j = 0; j < quarter; j++)
        for (size_t i = 0; i < 4; i++)
            sums[i] += values[i * quarter + j] * kernel[i * quarter + j];
    for (size_t j = 4 * quarter; j < worker->size; j++)
        sums[0] += values[j] * kernel[j];
    return sums[0] + sums[1] + sums[2] + sums[3];
}

static struct correlator_peak correlate(const struct worker *worker, const float *whole)
{
    const struct workload *workload = worker->workload;
    size_t bins = worker->size / 2 + 1;
    float *shifted = worker->product + worker->spectrum_floats;
    rival_multiply(whole, worker->part, bins, worker->product);
    rival_multiply(worker->product, half_step(worker), bins, shifted);
    fftwf_execute(worker->inverse);
    fftwf_execute_dft_c2r(worker->inverse, (fftwf_complex *)shifted, half_lags(worker));

    size_t last = workload->samples - workload->window;
    struct moments moments = {.most = -FLT_MAX, .least = FLT_MAX};
    rival_add_moments(&moments, worker->output, last + 1, 1);
    float most_whole = moments.most;
    rival_add_moments(&moments, half_lags(worker), last, 1);
    int top = moments.most > most_whole
                  ? 2 * rival_find(half_lags(worker), (int)last, 1, moments.most) + 1
                  : 2 * rival_find(worker->output, (int)last + 1, 1, moments.most);
    return rival_peak(worker, &moments, top, hilbert,
                      1 / ((float)worker->size * (float)workload->window));
}

const struct rival rival_tuned = {"tuned", size_for, prepare, correlate};
