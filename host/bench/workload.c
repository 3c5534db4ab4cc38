#include "host/bench/workload.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/random.h"
#include "host/correlator/backend/iq_engine.h"

enum {
    SEED = 2017,
    /* The usual window and offset, for WORKLOAD_SAMPLES. */
    USUAL_WINDOW = 8090,
    USUAL_OFFSET = 1066,
    /* Making more than this many different samples would take longer than the measurement. */
    DISTINCT_SAMPLES = 1 << 19,
    PULSE_REACH = 4,
};

/* The signal is white noise under a Gaussian pulse of this width, which any delay can sample. */
static const double pulse_sd_samples = 0.8;
/* With this share of the power in the signal, Q is near 11 at the usual length, as in real data. */
static const double usual_rho = 0.3;
/* 2 MHz at the usual rate. */
static const double carrier_spread = 0.04;
/* Noise moves a lag by a tenth of this; a wrong peak or sign, by more. */
static const double tolerance_samples = 0.5;

struct workload workload_describe(uint32_t stations, uint32_t samples)
{
    struct workload workload = {
        .stations = stations,
        .samples = samples,
        .window = (uint32_t)((uint64_t)samples * USUAL_WINDOW / WORKLOAD_SAMPLES),
        .offset = (uint32_t)((uint64_t)samples * USUAL_OFFSET / WORKLOAD_SAMPLES),
        .baselines = (size_t)stations * (stations - 1) / 2,
        .frame_bytes = correlator_aligned(samples),
        .scale = 0.1F,
    };
    struct random random = {SEED};
    for (size_t i = 0; i < stations; i++)
        workload.delays[i] = random_uniform(&random) * workload.offset / 3;
    return workload;
}

void workload_make_iq(struct workload *workload)
{
    workload->kind = FRAME_IQ;
    workload->frame_bytes *= 2;
    struct random random = {SEED + 1};
    for (size_t i = 0; i < workload->stations; i++)
        workload->carriers[i] = random_uniform(&random) * carrier_spread;
}

void workload_make_beam(struct workload *workload)
{
    workload->is_beam = true;
    workload->baselines = workload->stations;
}

/* `source` starts offset + PULSE_REACH samples before the frame of a station without delay. It has
 * `parts` numbers a sample, as the frame has. */
static void fill_frame(const struct workload *workload, const double *source, size_t parts,
                       size_t station, struct random *random, int8_t *frame)
{
    double rho = fmin(0.9, usual_rho * sqrt(fmax(1, (double)WORKLOAD_SAMPLES / workload->samples)));
    double delay = workload->delays[station], pulse[2 * PULSE_REACH + 1], power = 0;
    for (int i = 0; i <= 2 * PULSE_REACH; i++) {
        double distance = (i - PULSE_REACH + delay - floor(delay)) / pulse_sd_samples;
        pulse[i] = exp(-distance * distance / 2);
        power += pulse[i] * pulse[i];
    }
    source += parts * (workload->offset - (size_t)delay);
    memset(frame, 0, workload->frame_bytes);
    for (size_t n = 0; n < workload->samples; n++) {
        double signal[2] = {0}, angle = 2 * M_PI * workload->carriers[station] * (double)n;
        for (size_t part = 0; part < parts; part++)
            for (size_t i = 0; i < ARRAY_LENGTH(pulse); i++)
                signal[part] += pulse[i] * source[parts * (n + i) + part];
        const double turned[2] = {signal[0] * cos(angle) - signal[1] * sin(angle),
                                  signal[0] * sin(angle) + signal[1] * cos(angle)};
        for (size_t part = 0; part < parts; part++) {
            double value = turned[part] * sqrt(rho / power) + random_normal(random) * sqrt(1 - rho);
            frame[parts * n + part] = (int8_t)lround(value / workload->scale);
        }
    }
}

bool workload_fill(const struct workload *workload, size_t seconds, int8_t *frames,
                   struct error *error)
{
    size_t parts = workload->kind == FRAME_IQ ? 2 : 1;
    size_t length = parts * (workload->samples + workload->offset + 2 * PULSE_REACH);
    double *source = array_create(length, sizeof *source, error);
    if (!source)
        return false;
    size_t second_bytes = workload->stations * workload->frame_bytes;
    size_t distinct = 1 + DISTINCT_SAMPLES / second_bytes;
    for (size_t second = 0; second < seconds; second++) {
        int8_t *start = frames + second * second_bytes;
        if (second >= distinct) {
            memcpy(start, start - distinct * second_bytes, second_bytes);
            continue;
        }
        struct random random = random_stream(SEED, second);
        for (size_t n = 0; n < length; n++)
            source[n] = random_normal(&random);
        for (size_t i = 0; i < workload->stations; i++)
            fill_frame(workload, source, parts, i, &random, start + i * workload->frame_bytes);
    }
    free(source);
    return true;
}

static bool check_peak(const struct workload *workload, struct correlator_peak peak,
                       uint32_t station, uint32_t reference, struct workload_score *score,
                       struct error *error)
{
    double lag = workload->offset + workload->delays[station] - workload->delays[reference];
    double miss = peak.lag - lag;
    if ((peak.flags & ~(uint32_t)PEAK_TRACKED) || !(fabs(miss) <= tolerance_samples && peak.q >= 3))
        return FAIL(error,
                    "wrong answer for stations %u and %u: lag %.3f, Q %.2f and flags "
                    "%u, where the true lag is %.3f",
                    station, reference, peak.lag, peak.q, peak.flags, lag);
    if (score->pairs < WORKLOAD_SHOWN_PEAKS)
        score->shown[score->pairs] = peak;
    score->pairs++;
    score->squared_error += miss * miss;
    return true;
}

bool workload_check(const struct workload *workload, const struct correlator_peak *peaks,
                    size_t seconds, struct workload_score *score, struct error *error)
{
    const uint32_t stations = workload->stations;
    for (size_t second = 0; second < seconds; second++) {
        const struct correlator_peak *first = peaks;
        for (uint32_t i = 0; i < stations; i++) {
            /* The beam's own delay is arbitrary, so each station is held against the one before. */
            if (workload->is_beam) {
                uint32_t before = (i + stations - 1) % stations;
                struct correlator_peak peak = *peaks++;
                peak.lag += workload->offset - first[before].lag;
                if (!check_peak(workload, peak, i, before, score, error))
                    return false;
            }
            for (uint32_t later = i + 1; !workload->is_beam && later < stations; later++)
                if (!check_peak(workload, *peaks++, later, i, score, error))
                    return false;
        }
    }
    return true;
}

double workload_engine_flops(const struct workload *workload)
{
    return 4.0 * workload->samples;
}

double workload_flops(const struct workload *workload, const struct method *method,
                      uint32_t interpolation)
{
    if (workload->kind == FRAME_IQ)
        return 8.0 * (IQ_NEAR_LAGS + IQ_FAR_LAGS) * workload->window;
    double n = workload->samples, transform = 2.5 * n * log2(n), product = 3 * n;
    if (workload->is_beam)
        return transform + 16 * n;
    return 4.0 / workload->stations * transform + (method == &method_track
                                                       ? workload_engine_flops(workload)
                                                       : interpolation * (product + transform));
}
