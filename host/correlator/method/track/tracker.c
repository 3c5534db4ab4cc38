#include "host/correlator/method/track/tracker.h"

#include <assert.h>

#include "host/correlator/method/groups.h"

static bool prove(struct lane *lane, uint32_t count, struct error *error)
{
    return method_full.prove(lane, count, error) &&
           (count <= TRACK_LEAST_SIZE / 2 ||
            stream_space(lane->stream, executor_variant(lane->executor, count), OPERATION_TRACK,
                         error));
}

/* A lock stands for one frame a station and second. */
static uint32_t first_flags(const struct correlator_batch *batch, size_t index)
{
    return pair_station(batch, index)->resampled || pair_reference(batch, index)->resampled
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
        const int32_t second = pair_station(batch, i)->second;
        assert(i == 0 || second > previous);
        if (i == 0 || second / TRACK_PERIOD_S != previous / TRACK_PERIOD_S) {
            locks += tracker->stations;
            rank = 0;
        }
        const struct second run = {i, pair_second_end(batch, i), rank++, locks - tracker->stations};
        for (; i < run.end; i++)
            tracker->peaks[i].flags = first_flags(batch, i);
        if (!ARENA_RESERVE(&tracker->lane->arena, tracker->seconds, tracker->second_count + 1,
                           error))
            return false;
        tracker->seconds[tracker->second_count++] = run;
        previous = second;
    }
    if (!ARENA_RESERVE(&tracker->lane->arena, tracker->locks, locks, error))
        return false;
    for (size_t i = 0; i < locks; i++)
        tracker->locks[i] = (struct lock){.proof = SIZE_MAX, .doubted = INT32_MAX};
    return selection_reserve(&tracker->chosen, &tracker->lane->arena, batch->pair_count, error);
}

bool tracker_search_chosen(struct tracker *tracker, struct error *error)
{
    const struct selection *chosen = &tracker->chosen;
    if (!full_search(tracker->lane, tracker->batch, chosen, error))
        return false;
    for (size_t i = 0; i < chosen->count; i++)
        tracker->peaks[chosen->origins[i]] = chosen->peaks[i];
    return true;
}

static bool run(struct lane *lane, const struct correlator_task *task,
                const struct correlator_batch *batch, struct correlator_peak *peaks,
                struct error *error)
{
    struct tracker *tracker = lane_state(lane, &method_track, sizeof *tracker, error);
    if (!tracker)
        return false;
    tracker->lane = lane;
    tracker->batch = batch;
    tracker->peaks = peaks;
    if (!begin(tracker, error) || !tracker_acquire(tracker, error) ||
        !tracker_follow(tracker, error))
        return false;
    tracker->chosen.count = 0;
    for (size_t i = 0; i < batch->pair_count; i++)
        if (peaks[i].flags & (PEAK_PENDING | PEAK_SET_ASIDE))
            selection_add(&tracker->chosen, i, batch->pairs[i]);
    return tracker_search_chosen(tracker, error) &&
           window_search_run(lane, task, batch, peaks, error);
}

const struct method method_track = {
    .name = "track", .period_s = TRACK_PERIOD_S, .prove = prove, .run = run};
