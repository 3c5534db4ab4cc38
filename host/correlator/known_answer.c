/* Two pairs. In the first the window is one impulse and the frame a symmetric pulse, so the
 * correlation is a sum of periodic sincs, which gives lag, Q and rho exactly. In the second, which
 * needs a long frame, the window is a piece of the frame's noise: every input sample counts. */
#include "host/correlator/known_answer.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/base/random.h"

enum { MOST_LAGS = 515, LEAST_NOISE_WINDOW = 500 };
enum { PULSE, IMPULSE, NOISE, FRAMES };

static const double noise_per_sd = 1.618;
static const float pulse_side = -0.25F;

struct trial {
    struct backend_shape shape;
    uint32_t count, window, lag;
    struct correlator_frame frames[FRAMES];
};

/* A unit sample at 0, interpolated over `size` samples with the Nyquist bin split. */
static double periodic_sinc(double at, uint32_t size)
{
    if (at == floor(at))
        return fmod(at, size) == 0;
    return sin(M_PI * at) / (size * tan(M_PI * at / size));
}

static double pulse_q(const struct trial *trial)
{
    uint32_t factor = trial->shape.interpolation, size = trial->shape.size;
    uint32_t points = factor * (trial->count - trial->window) + 1;
    double sum = 0, squares = 0, least = 0;
    for (uint32_t i = 0; i < points; i++) {
        double at = (double)i / factor - trial->lag;
        double value = periodic_sinc(at, size) +
                       pulse_side * (periodic_sinc(at - 1, size) + periodic_sinc(at + 1, size));
        sum += value;
        squares += value * value;
        least = fmin(least, value);
    }
    double rest = points - 2, mean = (sum - 1 - least) / rest;
    double variance = (squares - 1 - least * least - rest * mean * mean) / (rest - 1);
    return (1 - mean) / (noise_per_sd * sqrt(variance));
}

/* Lays out the frames, one of each sample type, and returns their samples. */
static cl_mem create_samples(const struct device *device, struct trial *trial, struct error *error)
{
    size_t stride =
        (trial->count * sizeof(float) / CORRELATOR_ALIGNMENT + 2) * CORRELATOR_ALIGNMENT;
    unsigned char *bytes = array_create(FRAMES, stride, error);
    if (!bytes)
        return NULL;
    static const enum sample_type types[FRAMES] = {SAMPLE_F32, SAMPLE_I16, SAMPLE_I8};
    const float scales[FRAMES] = {(float)trial->window, -0.001F, 0.5F};
    for (size_t i = 0; i < FRAMES; i++)
        trial->frames[i] = (struct correlator_frame){
            .at = i * stride, .count = trial->count, .type = types[i], .scale = scales[i]};

    uint32_t place = trial->window / 3;
    float *pulse = (void *)(bytes + trial->frames[PULSE].at);
    pulse[place + trial->lag] = 1;
    pulse[place + trial->lag - 1] = pulse[place + trial->lag + 1] = pulse_side;
    int16_t *impulse = (void *)(bytes + trial->frames[IMPULSE].at);
    impulse[1 + place] = -1000;
    int8_t *noise = (void *)(bytes + trial->frames[NOISE].at);
    struct random random = {1};
    for (size_t i = 0; i < trial->count; i++)
        noise[i] = random_uniform(&random) < 0.5 ? -2 : 2;

    cl_int status = CL_SUCCESS;
    cl_mem samples = clCreateBuffer(device->context, CL_MEM_READ_ONLY | CL_MEM_COPY_HOST_PTR,
                                    FRAMES * stride, bytes, &status);
    free(bytes);
    return device_check(device, status, "clCreateBuffer", error) ? samples : NULL;
}

/* Written so that NaN fails. */
static bool is_right(const struct backend_peak *peak, uint32_t lag, double lag_tolerance,
                     double least_q, double most_q, struct error *error)
{
    double found = peak->whole + (double)peak->fraction;
    if (!(peak->flags & PEAK_NONE) && peak->top == (cl_int)lag &&
        fabs(found - lag) <= lag_tolerance && fabsf(peak->rho - 1) <= 0.01F && peak->q >= least_q &&
        peak->q <= most_q)
        return true;
    return FAIL(error, "lag %.4f, Q %.3f and rho %.4f instead of %u, %.3f to %.3f and 1", found,
                peak->q, peak->rho, lag, least_q, most_q);
}

bool known_answer_check(const struct device *device, cl_command_queue queue,
                        const struct backend *backend, void *space, struct backend_shape shape,
                        struct error *error)
{
    struct trial trial = {.shape = shape,
                          .count = shape.shortened ? shape.size / 8 * 5 : shape.size};
    uint32_t last_lag = trial.count * 3 / 4 < MOST_LAGS ? trial.count * 3 / 4 : MOST_LAGS;
    trial.window = trial.count - last_lag;
    trial.lag = last_lag * 3 / 5;
    cl_mem samples = create_samples(device, &trial, error);
    if (!samples)
        return false;

    const struct correlator_pair pairs[] = {{PULSE, IMPULSE, 1, trial.window},
                                            {NOISE, NOISE, trial.lag, trial.window}};
    bool with_noise = trial.window >= LEAST_NOISE_WINDOW;
    struct correlator_batch batch = {trial.frames, FRAMES, pairs, with_noise ? 2 : 1};
    struct backend_peak peaks[ARRAY_LENGTH(pairs)] = {0};
    bool ran = backend->run(space, &(struct backend_run){queue, samples, &batch}, peaks, error);
    clFinish(queue);
    clReleaseMemObject(samples);
    if (!ran)
        return false;

    /* Noise of n samples has side lobes of 1/sqrt(n), which bound its Q and move its lag. */
    double q = pulse_q(&trial), side_lobe = 1 / sqrt(trial.window);
    if (is_right(&peaks[0], trial.lag, 0.005, 0.99 * q, 1.01 * q, error) &&
        (!with_noise || is_right(&peaks[1], trial.lag, 4 * side_lobe, 5, 1 / side_lobe, error)))
        return true;
    return FAIL_AT(error,
                   "%s is refused: its %s kernels for %u samples got a known answer wrong. Choose "
                   "another device or back end, or update the driver. They gave",
                   device->info.name, backend->name, trial.count);
}
