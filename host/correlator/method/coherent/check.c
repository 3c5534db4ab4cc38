/* The known answer: noise of constant amplitude, and a copy that is later and turns. It is given in
 * each sample type, and once with Q reversed. The peak must be at the copy's lag and carrier, with
 * a rho of 1. */
#include <math.h>

#include "core/base/random.h"
#include "host/correlator/method/coherent/caf.h"

enum { COUNT = 200, WINDOW = 150, OFFSET = 7, DELAY = 21, AMPLITUDE = 100 };
enum { SOURCE, MIRRORED, COPY, FRAMES, STRIDE = 2048 };

static const double carrier_turns = -0.05;

struct samples {
    int8_t source[STRIDE];
    int16_t mirrored[STRIDE / sizeof(int16_t)];
    float copy[STRIDE / sizeof(float)];
};

static cl_mem upload_samples(struct queue *queue, struct error *error)
{
    struct samples samples = {0};
    int8_t *source = samples.source;
    struct random random = {1};
    for (size_t n = 0; n < COUNT; n++) {
        double angle = 2 * M_PI * random_uniform(&random);
        source[2 * n] = (int8_t)lrint(AMPLITUDE * cos(angle));
        source[2 * n + 1] = (int8_t)lrint(AMPLITUDE * sin(angle));
        samples.mirrored[2 * n] = (int16_t)(AMPLITUDE * source[2 * n]);
        samples.mirrored[2 * n + 1] = (int16_t)(-AMPLITUDE * source[2 * n + 1]);
        angle += 2 * M_PI * carrier_turns * (double)n;
        samples.copy[2 * ((n + DELAY) % COUNT)] = (float)cos(angle);
        samples.copy[2 * ((n + DELAY) % COUNT) + 1] = (float)sin(angle);
    }
    return queue_upload_trial(queue, &samples, sizeof samples, error);
}

/* Written so that NaN fails. The noise's side lobes of 1/sqrt(WINDOW) set the margins. */
static bool is_right(const struct correlator_peak *peak, struct error *error)
{
    if (peak->flags == 0 && fabs(peak->lag - (OFFSET + DELAY)) <= 0.05 &&
        fabs(peak->carrier_hz - carrier_turns) <= 0.1 / WINDOW && fabsf(peak->rho - 1) <= 0.05F &&
        peak->q >= 5 && peak->q <= 10)
        return true;
    return FAIL(error,
                "lag %.4f, carrier %.4f, Q %.3f and rho %.4f instead of %d, %g, 5 to 10 and 1",
                peak->lag, peak->carrier_hz, peak->q, peak->rho, OFFSET + DELAY, carrier_turns);
}

bool caf_check(struct caf *caf, const struct stream *stream, struct error *error)
{
    static const struct correlator_frame frames[FRAMES] = {
        {.at = 0, .count = COUNT, .type = SAMPLE_I8, .scale = 1, .rate_hz = 1},
        {.at = STRIDE, .count = COUNT, .type = SAMPLE_I16, .scale = -1, .rate_hz = 1},
        {.at = (size_t)COPY * STRIDE,
         .count = COUNT,
         .type = SAMPLE_F32,
         .scale = 1,
         .rate_hz = 1}};
    static const struct correlator_pair pairs[] = {{COPY, SOURCE, OFFSET, WINDOW},
                                                   {COPY, MIRRORED, OFFSET, WINDOW}};
    static const struct correlator_batch batch = {frames, FRAMES, pairs, ARRAY_LENGTH(pairs)};
    const struct device *device = stream->executor->device;
    caf->batch = &batch;
    caf->search_hz = NAN;
    caf->samples = upload_samples(stream->queue, error);
    if (!caf->samples)
        return false;
    struct candidate candidates[] = {{.pair = 0, .aim.window = {OFFSET, WINDOW}}, {.pair = 1}};
    bool clear = false, ran = caf_find_top(caf, SCOPE_SIXTEENTH, &candidates[0], &clear, error);
    candidates[1].aim = candidates[0].aim;
    ran = ran && caf_measure(caf, candidates, ARRAY_LENGTH(candidates), error);
    clFinish(stream->queue->commands);
    if (!ran)
        return false;
    if (is_right(&candidates[0].peak, error) && is_right(&candidates[1].peak, error) &&
        (clear || FAIL(error, "no clear peak in the search")))
        return true;
    return FAIL_AT(
        error,
        "%s is refused: its coherent %s kernels got a known answer wrong. Choose another "
        "device or back end, or update the driver. They gave",
        device->info.name, stream->executor->backend->name);
}
