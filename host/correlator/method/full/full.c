/* The full search: sorting a batch's pairs by slot, and judging the peaks that come back. */
#include <assert.h>
#include <stdlib.h>

#include "host/correlator/method/method.h"

enum { SLOT_DONE = UINT8_MAX };

/* Each array has an item for each pair of the batch. */
struct full_search {
    struct lane *lane;
    uint8_t *slots;                /* the one that it waits for */
    struct correlator_pair *pairs; /* those of one slot */
    struct backend_peak *found;
    size_t slot_capacity, pair_capacity, found_capacity;
};

static void *create(struct lane *lane, struct error *error)
{
    struct full_search *search = array_create(1, sizeof *search, error);
    if (search)
        search->lane = lane;
    return search;
}

static void destroy(void *state)
{
    struct full_search *search = state;
    free(search->slots);
    free(search->pairs);
    free(search->found);
    free(search);
}

static bool prove(void *state, uint32_t count, struct error *error)
{
    struct stream *stream = ((struct full_search *)state)->lane->stream;
    const size_t slot = executor_slot(stream->executor, count);
    return stream_space(stream, slot, OPERATION_SEARCH, error) &&
           stream_space(stream, slot & ~(size_t)SLOT_SHORT_CUT, OPERATION_SEARCH, error) &&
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

/* Runs the pairs that wait for `slot`. Rough ones then wait for the exact slot below it. */
static bool run_slot(struct full_search *search, const struct correlator_batch *batch, uint8_t slot,
                     struct correlator_peak *peaks, uint64_t *waiting, struct error *error)
{
    struct correlator_batch part = {batch->frames, batch->frame_count, search->pairs, 0};
    for (size_t i = 0; i < batch->pair_count; i++)
        if (search->slots[i] == slot)
            search->pairs[part.pair_count++] = batch->pairs[i];
    const struct lane *lane = search->lane;
    void *space = stream_space(lane->stream, slot, OPERATION_SEARCH, error);
    if (!space || !stream_backend(lane->stream, slot)
                       ->search(space, lane->samples, &part, search->found, error))
        return false;
    const struct backend_peak *found = search->found;
    for (size_t i = 0; i < batch->pair_count; i++) {
        if (search->slots[i] != slot)
            continue;
        const struct correlator_pair *pair = &batch->pairs[i];
        peaks[i] = judge(found, batch->frames[pair->station].count - pair->window);
        if ((slot & SLOT_SHORT_CUT) && (found->flags & PEAK_ROUGH)) {
            search->slots[i] -= SLOT_SHORT_CUT;
            *waiting |= UINT64_C(1) << search->slots[i];
            if (lane->meter)
                lane->meter->rough_pairs++;
        }
        found++;
    }
    return true;
}

/* Gives each pair its slot, and returns the set of slots that have pairs. */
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
            search->slots[i] = SLOT_DONE;
            peaks[i] = (struct correlator_peak){.flags = PEAK_NONE};
        } else {
            search->slots[i] = executor_slot(search->lane->executor, count);
            waiting |= UINT64_C(1) << search->slots[i];
        }
    }
    return waiting;
}

static bool run(void *state, const struct correlator_task *task,
                const struct correlator_batch *batch, struct correlator_peak *peaks,
                struct error *error)
{
    (void)task;
    struct full_search *search = state;
    if (!ARRAY_RESERVE(search->slots, search->slot_capacity, batch->pair_count, error) ||
        !ARRAY_RESERVE(search->pairs, search->pair_capacity, batch->pair_count, error) ||
        !ARRAY_RESERVE(search->found, search->found_capacity, batch->pair_count, error))
        return false;
    uint64_t waiting = sort_pairs(search, batch, peaks);
    for (uint8_t slot = SLOTS; slot-- > 0;)
        if (waiting >> slot & 1 && !run_slot(search, batch, slot, peaks, &waiting, error))
            return false;
    return true;
}

const struct method method_full = {.name = "full",
                                   .period_s = 1,
                                   .create = create,
                                   .destroy = destroy,
                                   .prove = prove,
                                   .run = run};
