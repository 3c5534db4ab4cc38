#include "host/correlator/method/track/tracker.h"

#include <assert.h>
#include <stdlib.h>

#include "host/correlator/method/groups.h"

static void destroy(void *state)
{
    struct tracker *tracker = state;
    if (tracker->full)
        method_full.destroy(tracker->full);
    follower_destroy(&tracker->follower);
    free(tracker->seconds);
    free(tracker->locks);
    free(tracker->chosen);
    free(tracker->chosen_pairs);
    free(tracker->chosen_peaks);
    free(tracker);
}

static void *create(struct lane *lane, struct error *error)
{
    struct tracker *tracker = array_create(1, sizeof *tracker, error);
    if (!tracker)
        return NULL;
    tracker->lane = lane;
    tracker->full = method_full.create(lane, error);
    tracker->follower = follower_create(error);
    if (tracker->full && tracker->follower)
        return tracker;
    destroy(tracker);
    return NULL;
}

static bool prove(void *state, uint32_t count, struct error *error)
{
    const struct tracker *tracker = state;
    const struct lane *lane = tracker->lane;
    return method_full.prove(tracker->full, count, error) &&
           (count <= TRACK_LEAST_SIZE / 2 ||
            stream_space(lane->stream, executor_slot(lane->executor, count), OPERATION_TRACK,
                         error));
}

/* A lock stands for one frame a station and second. */
static uint32_t first_flags(const struct correlator_batch *batch, size_t index)
{
    const struct correlator_pair *pair = &batch->pairs[index];
    return batch->frames[pair->station].resampled || batch->frames[pair->reference].resampled
               ? PEAK_SET_ASIDE
               : PEAK_PENDING;
}

/* Finds the seconds and periods, and starts every station unlocked and every pair pending. */
static bool begin(struct tracker *tracker, struct error *error)
{
    const struct correlator_batch *batch = tracker->batch;
    tracker->stations = groups_count_stations(batch);
    tracker->second_count = 0;

    size_t locks = 0, rank = 0;
    int32_t previous = 0;
    for (size_t i = 0; i < batch->pair_count;) {
        const int32_t second = batch->frames[batch->pairs[i].station].second;
        assert(i == 0 || second > previous);
        if (i == 0 || second / TRACK_PERIOD_S != previous / TRACK_PERIOD_S) {
            locks += tracker->stations;
            rank = 0;
        }
        struct second run = {.first = i, .rank = rank++, .locks = locks - tracker->stations};
        for (; i < batch->pair_count && batch->frames[batch->pairs[i].station].second == second;
             i++)
            tracker->peaks[i].flags = first_flags(batch, i);
        run.end = i;
        if (!ARRAY_RESERVE(tracker->seconds, tracker->second_capacity, tracker->second_count + 1,
                           error))
            return false;
        tracker->seconds[tracker->second_count++] = run;
        previous = second;
    }
    if (!ARRAY_RESERVE(tracker->locks, tracker->lock_capacity, locks, error))
        return false;
    for (size_t i = 0; i < locks; i++)
        tracker->locks[i] = (struct lock){.proof = SIZE_MAX, .doubted = INT32_MAX};
    return ARRAY_RESERVE(tracker->chosen, tracker->chosen_capacity, batch->pair_count, error);
}

bool tracker_search_chosen(struct tracker *tracker, struct error *error)
{
    const size_t count = tracker->chosen_count;
    if (!ARRAY_RESERVE(tracker->chosen_pairs, tracker->chosen_pair_capacity, count, error) ||
        !ARRAY_RESERVE(tracker->chosen_peaks, tracker->chosen_peak_capacity, count, error))
        return false;
    for (size_t i = 0; i < count; i++)
        tracker->chosen_pairs[i] = tracker->batch->pairs[tracker->chosen[i].pair];
    struct correlator_batch part = {tracker->batch->frames, tracker->batch->frame_count,
                                    tracker->chosen_pairs, count};
    if (!method_full.run(tracker->full, tracker->task, &part, tracker->chosen_peaks, error))
        return false;
    for (size_t i = 0; i < count; i++)
        tracker->peaks[tracker->chosen[i].pair] = tracker->chosen_peaks[i];
    return true;
}

static bool run(void *state, const struct correlator_task *task,
                const struct correlator_batch *batch, struct correlator_peak *peaks,
                struct error *error)
{
    struct tracker *tracker = state;
    tracker->task = task;
    tracker->batch = batch;
    tracker->peaks = peaks;
    if (!begin(tracker, error) || !tracker_acquire(tracker, error) ||
        !tracker_follow(tracker, error))
        return false;
    tracker->chosen_count = 0;
    for (size_t i = 0; i < batch->pair_count; i++)
        if (peaks[i].flags & (PEAK_PENDING | PEAK_SET_ASIDE))
            tracker->chosen[tracker->chosen_count++].pair = i;
    return tracker_search_chosen(tracker, error);
}

const struct method method_track = {.name = "track",
                                    .period_s = TRACK_PERIOD_S,
                                    .create = create,
                                    .destroy = destroy,
                                    .prove = prove,
                                    .run = run};
