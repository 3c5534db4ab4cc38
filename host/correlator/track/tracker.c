#include "host/correlator/track/tracker.h"

#include <assert.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/base/limits.h"

void tracker_destroy(struct tracker **tracker)
{
    struct tracker *self = *tracker;
    if (!self)
        return;
    follower_destroy(&self->follower);
    free(self->seconds);
    free(self->locks);
    free(self->chosen);
    free(self->chosen_pairs);
    free(self->chosen_peaks);
    free(self);
    *tracker = NULL;
}

static struct tracker *tracker_create(struct correlator_lane *lane, struct error *error)
{
    struct tracker *tracker = array_create(1, sizeof *tracker, error);
    if (!tracker)
        return NULL;
    tracker->lane = lane;
    tracker->follower = follower_create(error);
    if (!tracker->follower)
        tracker_destroy(&tracker);
    return tracker;
}

/* Finds the seconds and periods, and starts every station unlocked and every pair pending. */
static bool begin(struct tracker *tracker, struct error *error)
{
    const struct correlator_batch *batch = tracker->batch;
    tracker->stations = tracker->second_count = 0;
    for (size_t i = 0; i < batch->frame_count; i++)
        if (batch->frames[i].station >= tracker->stations)
            tracker->stations = batch->frames[i].station + 1;
    assert(tracker->stations <= LIMIT_STATIONS);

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
            tracker->peaks[i].flags = PEAK_PENDING;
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
    if (!correlator_run(tracker->lane, &part, tracker->chosen_peaks, error))
        return false;
    for (size_t i = 0; i < count; i++)
        tracker->peaks[tracker->chosen[i].pair] = tracker->chosen_peaks[i];
    return true;
}

bool correlator_track(struct correlator_lane *lane, const struct correlator_batch *batch,
                      struct correlator_peak *peaks, struct error *error)
{
    if (!lane->tracker)
        lane->tracker = tracker_create(lane, error);
    struct tracker *tracker = lane->tracker;
    if (!tracker)
        return false;
    tracker->batch = batch;
    tracker->peaks = peaks;
    if (!begin(tracker, error) || !tracker_acquire(tracker, error) ||
        !tracker_follow(tracker, error))
        return false;
    tracker->chosen_count = 0;
    for (size_t i = 0; i < batch->pair_count; i++)
        if (peaks[i].flags == PEAK_PENDING)
            tracker->chosen[tracker->chosen_count++].pair = i;
    return tracker_search_chosen(tracker, error);
}
