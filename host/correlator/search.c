/* The full search: sorting a batch's pairs by plan, and judging the peaks that come back. */
#include <assert.h>
#include <math.h>

#include "core/base/array.h"
#include "core/base/limits.h"
#include "host/correlator/known_answer.h"
#include "host/correlator/lane.h"
#include "host/opencl/cache.h"

enum {
    SLOT_SHORTENED = 1, /* a slot is twice the size's exponent, plus this */
    SLOT_DONE = UINT8_MAX,
    /* Below this size a shorter transform would save little. Its few bins would also make any sharp
     * peak, the known answer's too, pass for a tone that needs the whole size. */
    LEAST_SHORTENED_SIZE = 8192,
};

uint8_t lane_slot_for(const struct backend *backend, uint32_t count)
{
    assert(count > 2 && count <= LIMIT_FRAME_SAMPLES);
    unsigned exponent = 32 - (unsigned)__builtin_clz(count - 1);
    uint32_t size = UINT32_C(1) << exponent;
    bool shortened = backend->shortens && size >= LEAST_SHORTENED_SIZE && count <= size / 8 * 5;
    return (uint8_t)(2 * exponent + shortened);
}

/* The plan is kept only once it has given the known answer. */
static void *first_space(struct correlator_lane *lane, size_t slot, struct error *error)
{
    struct correlator *correlator = lane->correlator;
    const struct backend *backend = correlator->backend;
    struct backend_shape shape = {.size = UINT32_C(1) << slot / 2,
                                  .shortened = slot & SLOT_SHORTENED,
                                  .interpolation = correlator->interpolation,
                                  .lanes = correlator->lanes,
                                  .group_size = correlator->tuning.group_size};
    void *plan = backend->plan_create(correlator->device, shape, error);
    if (!plan)
        return NULL;
    void *space = backend->space_create(plan, lane->queue, error);
    if (space &&
        known_answer_check(correlator->device, lane->queue, backend, space, shape, error)) {
        correlator->plans[slot] = plan;
        return space;
    }
    if (space)
        backend->space_destroy(space);
    backend->plan_destroy(plan);
    return NULL;
}

void *lane_space_for(struct correlator_lane *lane, size_t slot, struct error *error)
{
    struct correlator *correlator = lane->correlator;
    if (lane->spaces[slot])
        return lane->spaces[slot];
    pthread_mutex_lock(&correlator->lock);
    int lock = cache_lock(correlator->device);
    void *plan = correlator->plans[slot];
    lane->spaces[slot] = plan ? correlator->backend->space_create(plan, lane->queue, error)
                              : first_space(lane, slot, error);
    cache_unlock(lock);
    pthread_mutex_unlock(&correlator->lock);
    return lane->spaces[slot];
}

static struct correlator_peak judge(const struct backend_peak *found, uint32_t last_lag)
{
    struct correlator_peak peak = {
        .lag = found->whole + (double)found->fraction, .q = found->q, .rho = found->rho};
    if ((found->flags & PEAK_NONE) || !isfinite(peak.lag) || !isfinite(peak.q) ||
        !isfinite(peak.rho))
        return (struct correlator_peak){.flags = PEAK_NONE};
    if (lane_is_near_edge(found->top, last_lag))
        peak.flags = PEAK_NEAR_EDGE;
    return peak;
}

/* Runs the pairs that wait for `slot`. Rough ones then wait for the whole-size slot below it. */
static bool run_slot(struct correlator_lane *lane, const struct correlator_batch *batch,
                     cl_mem samples, uint8_t slot, struct correlator_peak *peaks, uint64_t *waiting,
                     struct error *error)
{
    struct correlator_batch part = {batch->frames, batch->frame_count, lane->pairs, 0};
    for (size_t i = 0; i < batch->pair_count; i++)
        if (lane->slots[i] == slot)
            lane->pairs[part.pair_count++] = batch->pairs[i];
    void *space = lane_space_for(lane, slot, error);
    struct backend_run run = {lane->queue, samples, &part};
    if (!space || !lane->correlator->backend->run(space, &run, lane->found, error))
        return false;
    const struct backend_peak *found = lane->found;
    for (size_t i = 0; i < batch->pair_count; i++) {
        if (lane->slots[i] != slot)
            continue;
        const struct correlator_pair *pair = &batch->pairs[i];
        peaks[i] = judge(found, batch->frames[pair->station].count - pair->window);
        if ((slot & SLOT_SHORTENED) && (found->flags & PEAK_ROUGH)) {
            lane->slots[i] -= SLOT_SHORTENED;
            *waiting |= UINT64_C(1) << lane->slots[i];
        }
        found++;
    }
    return true;
}

/* Gives each pair its slot, and returns the set of slots that have pairs. */
static uint64_t sort_pairs(struct correlator_lane *lane, const struct correlator_batch *batch,
                           struct correlator_peak *peaks)
{
    uint64_t waiting = 0;
    for (size_t i = 0; i < batch->pair_count; i++) {
        const struct correlator_pair *pair = &batch->pairs[i];
        assert(pair->station < batch->frame_count && pair->reference < batch->frame_count);
        uint32_t count = batch->frames[pair->station].count;
        assert(pair->window > 0 && pair->window + 2 <= count);
        assert(pair->offset + pair->window <= batch->frames[pair->reference].count);
        if (lane_is_constant(lane, &batch->frames[pair->station], 0, count) ||
            lane_is_constant(lane, &batch->frames[pair->reference], pair->offset, pair->window)) {
            lane->slots[i] = SLOT_DONE;
            peaks[i] = (struct correlator_peak){.flags = PEAK_NONE};
        } else {
            lane->slots[i] = lane_slot_for(lane->correlator->backend, count);
            waiting |= UINT64_C(1) << lane->slots[i];
        }
    }
    return waiting;
}

bool correlator_run(struct correlator_lane *lane, const struct correlator_batch *batch,
                    struct correlator_peak *peaks, struct error *error)
{
    if (batch->pair_count == 0)
        return true;
    if (!ARRAY_RESERVE(lane->slots, lane->slot_capacity, batch->pair_count, error) ||
        !ARRAY_RESERVE(lane->pairs, lane->pair_capacity, batch->pair_count, error) ||
        !ARRAY_RESERVE(lane->found, lane->found_capacity, batch->pair_count, error))
        return false;
    cl_mem samples = lane_publish(lane, batch, FRAME_DETECTED, error);
    bool ok = samples != NULL;
    uint64_t waiting = sort_pairs(lane, batch, peaks);
    for (uint8_t slot = PLAN_SLOTS; ok && slot-- > 0;)
        if (waiting >> slot & 1)
            ok = run_slot(lane, batch, samples, slot, peaks, &waiting, error);
    /* Nothing may still read the samples, also after a failure or when no pair was run. */
    cl_int status = clFinish(lane->queue);
    return ok && device_check(lane->correlator->device, status, "clFinish", error);
}
