#include "tests/support/trial_batch.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "tests/support/check.h"

struct trial_batch *trial_batch_create(enum backend_choice backend, uint32_t interpolation,
                                       uint32_t group_size)
{
    struct error error;
    struct trial_batch *trial = array_create(1, sizeof *trial, &error);
    CHECK_OK(trial, error);
    struct correlator_options options = {.device = "0",
                                         .backend = backend,
                                         .interpolation = interpolation,
                                         .lanes = 1,
                                         .tuning = &(struct correlator_tuning){0, group_size}};
    trial->correlator = correlator_create(&options, &error);
    CHECK_OK(trial->correlator, error);
    trial->lane = lane_create(correlator_executor(trial->correlator, 0), &error);
    CHECK_OK(trial->lane, error);
    trial->device = correlator_executor(trial->correlator, 0)->device;
    /* To store a program, PoCL compiles it a second time. A test that has PoCL's cache to itself
     * needs neither that nor the lock on ours. */
    if (getenv("GEOTDOA_TEST_OWN_CACHE")) {
        free(trial->device->cache_dir);
        trial->device->cache_dir = NULL;
    }
    trial->task = (struct correlator_task){.method = &method_full, .meter = &trial->meter};
    trial->interpolation = interpolation;
    trial->batch = (struct correlator_batch){.frames = trial->frames, .pairs = trial->pairs};
    return trial;
}

void trial_batch_destroy(struct trial_batch **trial)
{
    lane_destroy(&(*trial)->lane);
    correlator_destroy(&(*trial)->correlator);
    free(*trial);
    *trial = NULL;
}

uint32_t trial_batch_add_frame(struct trial_batch *trial, struct synthetic recipe)
{
    assert_true(trial->batch.frame_count < TRIAL_FRAMES);
    struct error error;
    size_t at = trial->bytes;
    trial->bytes += synthetic_bytes(recipe);
    trial->samples = lane_samples(trial->lane, trial->bytes, &error);
    CHECK_OK(trial->samples, error);
    trial->frames[trial->batch.frame_count] = synthetic_frame(recipe, trial->samples, at);
    return (uint32_t)trial->batch.frame_count++;
}

void trial_batch_add_pair(struct trial_batch *trial, struct correlator_pair pair)
{
    assert_true(trial->batch.pair_count < TRIAL_PAIRS);
    trial->pairs[trial->batch.pair_count++] = pair;
}

void trial_batch_run(struct trial_batch *trial)
{
    struct error error;
    CHECK_OK(correlator_run(trial->lane, &trial->task, &trial->batch, trial->peaks, &error), error);
}

size_t trial_batch_check(struct trial_batch *trial)
{
    trial_batch_run(trial);
    size_t compared = 0;
    for (size_t i = 0; i < trial->batch.pair_count; i++) {
        struct correlator_pair pair = trial->pairs[i];
        struct correlator_peak peak = trial->peaks[i];
        struct definition expected =
            definition_of_pair(trial->samples, trial->frames, pair, trial->interpolation);
        /* A window of one sample has no variance. */
        bool none = pair.window == 1 || isnan(expected.lag) || !isfinite(expected.q);
        bool sure = !none && expected.q >= 5 && peak.flags == 0;
        bool agrees = none ? peak.flags == PEAK_NONE
                           : !(peak.flags & PEAK_NONE) &&
                                 fabs(peak.q - expected.q) <= 0.01 * expected.q &&
                                 fabs(peak.rho - expected.rho) <= 0.01 * fabs(expected.rho) &&
                                 (!sure || fabs(peak.lag - expected.lag) <= 0.005);
        if (!agrees)
            fail_msg(
                "pair %zu (%u samples, window %u from %u, interpolation %u): lag %.4f, Q %.4f, "
                "rho %.5f, flags %u; the definition gives %.4f, %.4f, %.5f",
                i, trial->frames[pair.station].count, pair.window, pair.offset,
                trial->interpolation, peak.lag, peak.q, peak.rho, peak.flags, expected.lag,
                expected.q, expected.rho);
        compared += sure;
    }
    return compared;
}
