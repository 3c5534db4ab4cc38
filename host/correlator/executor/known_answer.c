/* In the first pair the window is one impulse and the frame a symmetric pulse, so the correlation
 * is a sum of periodic sincs, which gives lag, Q and rho exactly. In the other two, which need a
 * long frame, the window is a piece of the frame's noise, so every input sample counts. One has an
 * ordinary range of lags, which takes the short cuts, and the other its peak far along a wide
 * range. */
#include "host/correlator/executor/known_answer.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/random.h"
#include "core/base/size.h"

enum { MOST_LAGS = 515, LEAST_NOISE_COUNT = 1024, LEAST_NOISE_LAGS = 800, MOST_NOISE_LAGS = 2000 };
enum { MOST_WIDE_COUNT = 16384 }; /* past which the wide range is slow, and tries nothing new */
/* For tracking: how far both signals are moved, and the peak from the prediction. */
enum { TRACK_START = -37, TRACK_LAG = 3 };
enum { PULSE, IMPULSE, NOISE, FRAMES };

static const double noise_per_sd = 1.618;
static const float pulse_side = -0.25F;

struct trial {
    struct backend_shape shape;
    uint32_t count, window, lag;
    uint32_t noise_window, noise_lag;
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
static cl_mem create_samples(const struct known_answer *tried, struct trial *trial,
                             struct error *error)
{
    trial->shape = tried->shape;
    trial->count = tried->shape.short_cut ? tried->shape.short_cut : tried->shape.size;
    const uint32_t last_lag = (uint32_t)size_min(trial->count * 3 / 4, MOST_LAGS);
    const uint32_t noise_lags = (uint32_t)size_min(size_max(trial->count / 5, LEAST_NOISE_LAGS),
                                                   size_min(trial->count, MOST_NOISE_LAGS));
    trial->window = trial->count - last_lag;
    trial->lag = last_lag * 3 / 5;
    trial->noise_window = trial->count - noise_lags;
    trial->noise_lag = noise_lags * 3 / 5;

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

    cl_mem samples = queue_upload_trial(tried->queue, bytes, FRAMES * stride, error);
    free(bytes);
    return samples;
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

static bool refuse(const struct known_answer *tried, const char *operation, uint32_t count,
                   struct error *error)
{
    return FAIL_AT(error,
                   "%s is refused: its %s %s for %u samples got a known answer wrong. Choose "
                   "another device or back end, or update the driver. They gave",
                   tried->queue->device->info.name, tried->backend->name, operation, count);
}

/* Noise of n samples has side lobes of 1/sqrt(n), which bound its Q and move its lag. */
static bool is_right_for_noise(const struct backend_peak *peak, uint32_t window, uint32_t lag,
                               struct error *error)
{
    const double side_lobe = 1 / sqrt(window);
    return is_right(peak, lag, 4 * side_lobe, 5, 1 / side_lobe, error);
}

bool known_answer_search(const struct known_answer *tried, struct error *error)
{
    struct trial trial;
    cl_mem samples = create_samples(tried, &trial, error);
    if (!samples)
        return false;
    const struct correlator_pair pairs[] = {{PULSE, IMPULSE, 1, trial.window},
                                            {NOISE, NOISE, trial.noise_lag, trial.noise_window},
                                            {NOISE, NOISE, trial.count / 10 * 7, trial.count / 4}};
    const size_t count = trial.count < LEAST_NOISE_COUNT ? 1
                         : trial.count > MOST_WIDE_COUNT ? 2
                                                         : 3;
    struct correlator_batch batch = {trial.frames, FRAMES, pairs, count};
    struct backend_peak peaks[ARRAY_LENGTH(pairs)] = {0};
    bool ran = tried->backend->search(tried->space, samples, &batch, peaks, error);
    clFinish(tried->queue->commands);
    if (!ran)
        return false;
    const double q = pulse_q(&trial);
    bool right = is_right(&peaks[0], trial.lag, 0.005, 0.99 * q, 1.01 * q, error);
    for (size_t i = 1; right && i < count; i++)
        right = is_right_for_noise(&peaks[i], pairs[i].window, pairs[i].offset, error);
    return right || refuse(tried, "kernels", trial.count, error);
}

bool known_answer_track(const struct known_answer *tried, struct error *error)
{
    struct trial trial;
    cl_mem samples = create_samples(tried, &trial, error);
    if (!samples)
        return false;
    const struct track_signal signals[] = {{&trial.frames[NOISE], 0, trial.count, TRACK_START},
                                           {&trial.frames[NOISE], trial.noise_lag,
                                            trial.noise_window,
                                            TRACK_START + (int32_t)trial.noise_lag - TRACK_LAG}};
    const struct track_run run = {samples, signals, 2, &(struct track_pair){0, 1}, 1, NULL};
    struct backend_peak peak = {0};
    bool ran = tried->backend->track(tried->space, &run, &peak, error);
    clFinish(tried->queue->commands);
    peak.top = TRACK_LAG; /* which tracking does not give */
    return ran && (is_right_for_noise(&peak, trial.noise_window, TRACK_LAG, error) ||
                   refuse(tried, "tracking kernels", trial.count, error));
}
