/* The full search of detected frames (method.md). With x the station's N samples and y the W
 * of the reference's window, both at zero mean and unit variance,
 *
 *     rho[m] = sum over n of y[n] x[n + m] / W,    m = 0 ... N - W
 *     Q = (max rho - mean rho) / (1.618 sd rho)
 *
 * and the lag is the zero crossing of rho's Hilbert transform that is nearest the maximum
 * (M. P. Kaliuzhnyi, dissertation, Mykolaiv Astronomical Observatory, 2017). The back end computes
 * these. This file sorts the pairs by variant for it, and judges the peaks that come back. */
#include "host/correlator/method/full/full.h"

#include <assert.h>

enum { VARIANT_DONE = UINT8_MAX };

/* Each array has an item for each pair of the batch. */
struct full_search {
    struct lane *lane;
    uint8_t *variants;             /* the one that it waits for */
    struct correlator_pair *pairs; /* those of one variant */
    struct backend_peak *found;
};

static bool prove(struct lane *lane, uint32_t count, struct error *error)
{
    struct stream *stream = lane->stream;
    const size_t variant = executor_variant(stream->executor, count);
    return stream_space(stream, variant, OPERATION_SEARCH, error) &&
           stream_space(stream, variant & ~(size_t)VARIANT_SHORT_CUT, OPERATION_SEARCH, error) &&
           (!stream->executor->backend->detects || stream_detector(stream, error));
}

static struct correlator_peak judge(const struct backend_peak *found, uint32_t last_lag)
{
    struct correlator_peak peak = {
        .lag = found->whole + (double)found->fraction, .q = found->q, .rho = found->rho};
    if ((found->flags & PEAK_NONE) || !isfinite(peak.lag) || !isfinite(peak.q) ||
        !isfinite(peak.rho))
        return (struct correlator_peak){.flags = PEAK_NONE};
    if (peak_is_near_edge(found->top, last_lag))
        peak.flags = PEAK_NEAR_EDGE;
    return peak;
}

/* Runs the pairs that wait for `variant`. Rough ones then wait for the exact variant below it. */
static bool run_variant(struct full_search *search, const struct correlator_batch *batch,
                        uint8_t variant, struct correlator_peak *peaks, uint64_t *waiting,
                        struct error *error)
{
    struct correlator_batch part = {batch->frames, batch->frame_count, search->pairs, 0};
    for (size_t i = 0; i < batch->pair_count; i++)
        if (search->variants[i] == variant)
            search->pairs[part.pair_count++] = batch->pairs[i];
    const struct lane *lane = search->lane;
    void *space = stream_space(lane->stream, variant, OPERATION_SEARCH, error);
    if (!space || !stream_backend(lane->stream, variant)
                       ->search(space, lane->samples, &part, search->found, error))
        return false;
    const struct backend_peak *found = search->found;
    for (size_t i = 0; i < batch->pair_count; i++) {
        if (search->variants[i] != variant)
            continue;
        const struct correlator_pair *pair = &batch->pairs[i];
        peaks[i] = judge(found, batch->frames[pair->station].count - pair->window);
        if ((variant & VARIANT_SHORT_CUT) && (found->flags & PEAK_ROUGH)) {
            search->variants[i] -= VARIANT_SHORT_CUT;
            *waiting |= UINT64_C(1) << search->variants[i];
            if (lane->meter)
                lane->meter->rough_pairs++;
        }
        found++;
    }
    return true;
}

/* Gives each pair its variant, and returns the set of variants that have pairs. */
static uint64_t sort_pairs(struct full_search *search, const struct correlator_batch *batch,
                           struct correlator_peak *peaks)
{
    uint64_t waiting = 0;
    for (size_t i = 0; i < batch->pair_count; i++) {
        const struct correlator_pair *pair = &batch->pairs[i];
        assert(pair->station < batch->frame_count && pair->reference < batch->frame_count);
        uint32_t count = batch->frames[pair->station].count;
        assert(pair->window > 0 && pair->window + 2 <= count);
        assert(pair->offset + pair->window <= batch->frames[pair->reference].count);
        if (lane_is_constant(search->lane, pair->station, 0, count) ||
            lane_is_constant(search->lane, pair->reference, pair->offset, pair->window)) {
            search->variants[i] = VARIANT_DONE;
            peaks[i] = (struct correlator_peak){.flags = PEAK_NONE};
        } else {
            search->variants[i] = executor_variant(search->lane->executor, count);
            waiting |= UINT64_C(1) << search->variants[i];
        }
    }
    return waiting;
}

static bool search_all(struct lane *lane, const struct correlator_batch *batch,
                       struct correlator_peak *peaks, struct error *error)
{
    struct full_search *search = lane_state(lane, &method_full, sizeof *search, error);
    if (!search || !ARENA_RESERVE(&lane->arena, search->variants, batch->pair_count, error) ||
        !ARENA_RESERVE(&lane->arena, search->pairs, batch->pair_count, error) ||
        !ARENA_RESERVE(&lane->arena, search->found, batch->pair_count, error))
        return false;
    search->lane = lane;
    uint64_t waiting = sort_pairs(search, batch, peaks);
    for (uint8_t variant = VARIANTS; variant-- > 0;)
        if (waiting >> variant & 1 && !run_variant(search, batch, variant, peaks, &waiting, error))
            return false;
    return true;
}

bool full_search(struct lane *lane, const struct correlator_batch *batch,
                 const struct selection *selection, struct error *error)
{
    const struct correlator_batch part = {batch->frames, batch->frame_count, selection->pairs,
                                          selection->count};
    return search_all(lane, &part, selection->peaks, error);
}

static bool run(struct lane *lane, const struct correlator_task *task,
                const struct correlator_batch *batch, struct correlator_peak *peaks,
                struct error *error)
{
    return search_all(lane, batch, peaks, error) &&
           window_search_run(lane, task, batch, peaks, error);
}

const struct method method_full = {.name = "full", .period_s = 1, .prove = prove, .run = run};
