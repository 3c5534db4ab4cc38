/* The correlator as one would write it on cuFFT, with the savings of bench/rival/tuned.c: real
 * transforms only as long as the frame, each frame once whole and once as a window, an inverse for
 * the whole lags and one for the half lags, and the Hilbert transform only beside the peak.
 *
 * Transforms are in place, a row each, and go in sections small enough to stay in the L2 cache. */
#include <cufft.h>

#include <cfloat>
#include <cmath>

#include "bench/gpu/lane.cuh"

constexpr int SIZE = CONTENDER_SAMPLES, BINS = SIZE / 2 + 1, THREADS = 256, WARP = 32;
constexpr int ROW_BLOCKS = (BINS + THREADS - 1) / THREADS;

/* A thread for two samples; blockIdx.x is the signal. */
__global__ void load(const int8_t *__restrict__ frames, const contender_signal *signals,
                     float2 *__restrict__ rows)
{
    const contender_signal signal = signals[blockIdx.x];
    const uint32_t k = blockIdx.y * THREADS + threadIdx.x, n = 2 * k;
    const int8_t *from = frames + signal.at;
    if (k < BINS)
        rows[(size_t)blockIdx.x * BINS + k] =
            make_float2(n < signal.count ? from[n] * signal.scale : 0,
                        n + 1 < signal.count ? from[n + 1] * signal.scale : 0);
}

/* A thread a bin; blockIdx.x is the pair, whose second row is advanced by half a sample. */
__global__ void multiply(const float2 *__restrict__ spectra, uint32_t first_signal,
                         const contender_job *jobs, float2 *__restrict__ rows)
{
    const contender_job job = jobs[blockIdx.x];
    const int k = blockIdx.y * THREADS + threadIdx.x;
    if (k >= BINS)
        return;
    const float2 a = spectra[(size_t)(job.whole - first_signal) * BINS + k];
    const float2 b = spectra[(size_t)(job.part - first_signal) * BINS + k];
    const float re = a.x * b.x + a.y * b.y, im = a.y * b.x - a.x * b.y;
    float sine, cosine;
    __sincosf(k * (float)(M_PI / SIZE), &sine, &cosine);
    /* cuFFT's real inverse is undefined unless the two end bins are real. */
    const bool end = k == 0 || k == BINS - 1;
    float2 *to = rows + (size_t)blockIdx.x * 2 * BINS + k;
    to[0] = make_float2(re, end ? 0 : im);
    to[BINS] = make_float2(re * cosine - im * sine, end ? 0 : re * sine + im * cosine);
}

/* Every thread gets the same result. */
template <class Join> __device__ float across_block(float value, Join join)
{
    __shared__ float warps[THREADS / WARP];
    for (int distance = WARP / 2; distance > 0; distance /= 2)
        value = join(value, __shfl_xor_sync(~0u, value, distance));
    __syncthreads();
    if (threadIdx.x % WARP == 0)
        warps[threadIdx.x / WARP] = value;
    __syncthreads();
    value = warps[0];
    for (int i = 1; i < THREADS / WARP; i++)
        value = join(value, warps[i]);
    return value;
}

__device__ float block_sum(float value)
{
    return across_block(value, [](float a, float b) { return a + b; });
}

__device__ float block_max(float value)
{
    return across_block(value, [](float a, float b) { return fmaxf(a, b); });
}

/* A whole lag's value comes from the half lags, and a half lag's from the whole ones. */
__device__ float hilbert(const float *__restrict__ lags, const float *__restrict__ cotangents,
                         int point)
{
    const float *values = lags + (point % 2 ? 0 : 2 * BINS) + threadIdx.x;
    const float *weights = cotangents + SIZE - (point + 1) / 2 + threadIdx.x;
    float sum = 0;
#pragma unroll
    for (int j = 0; j < SIZE; j += THREADS)
        sum += values[j] * weights[j];
    return block_sum(sum);
}

/* A block a pair. A point is twice a lag. */
__global__ void __launch_bounds__(THREADS)
    locate(const float2 *__restrict__ rows, const float *__restrict__ cotangents,
           const contender_job *jobs, contender_peak *peaks)
{
    const contender_job job = jobs[blockIdx.x];
    const float *lags = (const float *)(rows + (size_t)blockIdx.x * 2 * BINS);
    const int points = 2 * job.last_lag + 1;
    float own_most = -FLT_MAX, depth = -FLT_MAX, sum = 0, squares = 0;
    int own_top = 0;
#pragma unroll 4
    for (int point = threadIdx.x; point < points; point += THREADS) {
        const float value = lags[point % 2 * 2 * BINS + point / 2];
        own_top = value > own_most ? point : own_top;
        own_most = fmaxf(own_most, value);
        depth = fmaxf(depth, -value);
        sum += value;
        squares += value * value;
    }
    const float most = block_max(own_most), least = -block_max(depth), rest = points - 2;
    const int top = (int)block_max(own_most == most ? own_top : 0);
    const float mean = (block_sum(sum) - most - least) / rest;
    squares = block_sum(squares) - most * most - least * least - rest * mean * mean;
    contender_peak peak = {};
    peak.q = (most - mean) / (1.618f * sqrtf(squares / (rest - 1)));
    peak.rho = most / ((float)SIZE * job.window);
    peak.flags = CONTENDER_NO_PEAK;

    /* At a maximum the Hilbert transform rises through zero, so its sign says which way to go. */
    float here = hilbert(lags, cotangents, top);
    const int step = here < 0 ? 1 : -1;
    for (int point = top; peak.flags && point + step >= 0 && point + step < points; point += step) {
        const float next = hilbert(lags, cotangents, point + step);
        if ((next < 0) != (here < 0)) {
            peak.whole = point / 2;
            peak.fraction = (point % 2 + step * here / (here - next)) / 2;
            peak.flags = 0;
        }
        here = next;
    }
    if (threadIdx.x == 0)
        peaks[blockIdx.x] = peak;
}

static void check(cufftResult status, const char *call)
{
    if (status != CUFFT_SUCCESS)
        throw std::runtime_error(std::string(call) + ": cuFFT error " + std::to_string(status));
}

/* At least 1. */
static size_t largest_divisor(size_t number, size_t most)
{
    while (most > 1 && number % most != 0)
        most--;
    return most ? most : 1;
}

class Rival
{
    Lane &lane;
    /* A run of whole seconds is transformed at once, and its pairs then go section by section. */
    size_t runs, run_signals, run_pairs, section_pairs;
    float2 *spectra, *rows;
    float *cotangents;
    cufftHandle forward, inverse;

    void plan(cufftHandle *handle, cufftType type, size_t count)
    {
        int size = SIZE, in = type == CUFFT_R2C ? 2 * BINS : BINS, out = 3 * BINS - in;
        CHECK(cufftPlanMany(handle, 1, &size, &in, 1, in, &out, 1, out, type, (int)count));
        lane.own(handle, [made = *handle](cufftHandle *) { cufftDestroy(made); });
        CHECK(cufftSetStream(*handle, lane.stream));
    }

  public:
    explicit Rival(Lane &lane) : lane(lane)
    {
        const contender_batch &batch = lane.batch;
        const size_t baselines = batch.job_count / batch.seconds;
        runs = batch.seconds / largest_divisor(batch.seconds, batch.section_pairs / baselines);
        run_signals = batch.signal_count / runs;
        run_pairs = batch.job_count / runs;
        section_pairs = largest_divisor(run_pairs, batch.section_pairs);
        spectra = lane.on_device<float2>(run_signals * BINS);
        rows = lane.on_device<float2>(section_pairs * 2 * BINS);
        plan(&forward, CUFFT_R2C, run_signals);
        plan(&inverse, CUFFT_C2R, 2 * section_pairs);

        /* The periodic Hilbert kernel at distances of -(j + 1/2), over two periods. */
        float *table = lane.pinned<float>(2 * SIZE);
        for (int j = 0; j < 2 * SIZE; j++)
            table[j] = (float)(-1 / (SIZE * tan(M_PI * (j + 0.5) / SIZE)));
        cotangents = lane.copy_of(table, 2 * SIZE);
    }

    void launch()
    {
        const dim3 signal_grid(run_signals, ROW_BLOCKS), pair_grid(section_pairs, ROW_BLOCKS);
        for (size_t run = 0; run < runs; run++) {
            const uint32_t first = run * run_signals;
            load<<<signal_grid, THREADS, 0, lane.stream>>>(lane.frames, lane.signals + first,
                                                           spectra);
            CHECK(cufftExecR2C(forward, (float *)spectra, spectra));
            for (size_t at = run * run_pairs; at < (run + 1) * run_pairs; at += section_pairs) {
                multiply<<<pair_grid, THREADS, 0, lane.stream>>>(spectra, first, lane.jobs + at,
                                                                 rows);
                CHECK(cufftExecC2R(inverse, rows, (float *)rows));
                locate<<<section_pairs, THREADS, 0, lane.stream>>>(rows, cotangents, lane.jobs + at,
                                                                   lane.peaks + at);
            }
        }
    }

    void amend()
    {
    }
};

CONTENDER(Rival);
