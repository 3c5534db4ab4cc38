/* Tracking the pairs of locked stations, and judging what comes back. */
#include <math.h>

#include "core/base/size.h"
#include "host/correlator/method/track/tracker.h"
#include "host/correlator/method/window.h"

enum {
    /* A tracked peak is within 8 lags of the prediction, so from here it is never near an edge. */
    CLEAR_OF_EDGE = EDGE_SAMPLES + 10,
    /* A section's spectra stay in a CPU's last cache, or fill a GPU. It ends with a second, unless
     * that second alone would take it past the larger figure, or past the device's room. */
    CPU_SECTION_SAMPLES = 1 << 20,
    MOST_SECTION_SAMPLES = 1 << 24,
    SAMPLE_ROOM = 8, /* bytes of spectrum, for a frame just over a power of two */
};

/* What the full search finds at Q >= 5 is tracked above this, or else is searched in full. */
static const float TRACKED_Q = 4;
/* A pair's rho is at least the product of its stations' against a third. A peak outside the short
 * window leaks at most 0.14 of itself into it, so a share between the two tells them apart. */
static const float LEAST_SHARE_OF_RHO = 0.4F;

/* What tracking needs of a frame. */
struct view {
    struct lock *lock; /* NULL if the frame is not to be tracked */
    int32_t position;  /* of the locks' wavefront, in samples from the frame's start */
    uint8_t variant;
    uint32_t section, whole; /* its signal, if `section` is the one being filled */
};

struct follower {
    struct view *views;
    size_t most_samples;
    size_t *waiting; /* pairs of one reference, which have no window yet */
    /* The section: pairs that go to the back end together. */
    uint32_t section;
    uint8_t variant;
    struct track_signal *signals;
    struct track_pair *pairs;
    size_t *origins; /* each pair's index in the batch */
    struct backend_peak *found;
    size_t signal_count, pair_count, samples;
};

static const struct view *view_of(struct tracker *tracker, const struct second *second,
                                  uint32_t index)
{
    struct view *view = &tracker->follower->views[index];
    if (view->section)
        return view;
    const struct correlator_frame *frame = &tracker->batch->frames[index];
    struct lock *lock = tracker_lock(tracker, second->locks, index);
    double position = rint((lock->arrival_s - frame->start_s) * frame->rate_hz);
    *view = (struct view){.section = UINT32_MAX};
    if (lock->state == LOCK_HELD && fabs(position) < 1e8 && frame->count > TRACK_LEAST_SIZE / 2 &&
        !lane_is_constant(tracker->lane, index, 0, frame->count)) {
        view->lock = lock;
        view->position = (int32_t)position;
        view->variant = executor_variant(tracker->lane->executor, frame->count);
    }
    return view;
}

static int32_t predicted_lag(const struct follower *follower, const struct correlator_pair *pair,
                             struct window window)
{
    return (int32_t)window.offset + follower->views[pair->station].position -
           follower->views[pair->reference].position;
}

static bool holds_peak(const struct tracker *tracker, const struct correlator_pair *pair,
                       struct window window)
{
    const int32_t lag = predicted_lag(tracker->follower, pair, window);
    const int32_t count = (int32_t)tracker->batch->frames[pair->station].count;
    return lag >= CLEAR_OF_EDGE && lag <= count - (int32_t)window.length - CLEAR_OF_EDGE;
}

static bool is_proof(const struct tracker *tracker, size_t index)
{
    const struct correlator_pair *pair = &tracker->batch->pairs[index];
    const struct view *views = tracker->follower->views;
    return views[pair->station].lock->proof == index || views[pair->reference].lock->proof == index;
}

/* A station is tracked only while that gives what the full search gave. It does not for a signal
 * whose spectrum is narrower than a sub-band, or on a faulty device. */
static void compare_proof(struct tracker *tracker, size_t index, struct correlator_peak tracked)
{
    const struct correlator_pair *pair = &tracker->batch->pairs[index];
    const struct correlator_peak *full = &tracker->peaks[index];
    if (fabs(tracked.lag - full->lag) < 0.2 && fabsf(tracked.q - full->q) < 0.15F * full->q)
        return;
    struct lock *lock = tracker->follower->views[pair->station].lock;
    if (lock->proof != index)
        lock = tracker->follower->views[pair->reference].lock;
    lock->doubted = tracker->batch->frames[pair->station].second;
}

/* Its lag is that which the pair's own window would give. */
static struct correlator_peak tracked_peak(const struct tracker *tracker, size_t at)
{
    const struct follower *follower = tracker->follower;
    const struct correlator_batch *batch = tracker->batch;
    const struct backend_peak *found = &follower->found[at];
    const struct track_signal *signal = &follower->signals[follower->pairs[at].window];
    const size_t index = follower->origins[at];
    const struct window used = {signal->offset, signal->count},
                        own = window_of(&batch->pairs[index]);
    double lag = predicted_lag(follower, &batch->pairs[index], used) + (double)found->fraction;
    if (!window_is_same(used, own))
        lag = window_lag(batch, index, own, window_tdoa_s(batch, index, used, lag));
    return (struct correlator_peak){lag, found->q, found->rho, .flags = PEAK_TRACKED};
}

static bool run_backend(struct tracker *tracker, struct error *error)
{
    const struct follower *follower = tracker->follower;
    const struct lane *lane = tracker->lane;
    void *space = stream_space(lane->stream, follower->variant, OPERATION_TRACK, error);
    const struct track_run run = {
        lane->samples,   follower->signals,    follower->signal_count,
        follower->pairs, follower->pair_count, lane->meter ? &lane->meter->engine_s : NULL};
    return space && stream_backend(lane->stream, follower->variant)
                        ->track(space, &run, follower->found, error);
}

static bool finish_section(struct tracker *tracker, struct error *error)
{
    struct follower *follower = tracker->follower;
    if (follower->pair_count && !run_backend(tracker, error))
        return false;
    for (size_t at = 0; at < follower->pair_count; at++) {
        const size_t index = follower->origins[at];
        if (tracker->peaks[index].flags == PEAK_PENDING) {
            const struct correlator_pair *pair = &tracker->batch->pairs[index];
            struct correlator_peak peak = tracked_peak(tracker, at);
            float least_rho = LEAST_SHARE_OF_RHO * follower->views[pair->station].lock->rho *
                              follower->views[pair->reference].lock->rho;
            if (peak.q >= TRACKED_Q && peak.q < INFINITY && peak.rho >= least_rho)
                tracker->peaks[index] = peak;
        } else {
            compare_proof(tracker, index, tracked_peak(tracker, at));
        }
    }
    follower->section++;
    follower->signal_count = follower->pair_count = follower->samples = 0;
    return true;
}

static uint32_t add_signal(struct follower *follower, struct track_signal signal)
{
    follower->signals[follower->signal_count] = signal;
    follower->samples += signal.frame->count;
    return (uint32_t)follower->signal_count++;
}

/* The window of the section's last pair if it is this pair's too, or else a new one. */
static bool find_window(struct tracker *tracker, const struct correlator_pair *pair,
                        uint32_t *window)
{
    struct follower *follower = tracker->follower;
    const struct correlator_frame *frame = &tracker->batch->frames[pair->reference];
    if (follower->pair_count) {
        *window = follower->pairs[follower->pair_count - 1].window;
        const struct track_signal *last = &follower->signals[*window];
        if (last->frame == frame && last->offset == pair->offset && last->count == pair->window)
            return true;
    }
    if (lane_is_constant(tracker->lane, pair->reference, pair->offset, pair->window))
        return false;
    int32_t start = (int32_t)pair->offset - follower->views[pair->reference].position;
    *window = add_signal(follower, (struct track_signal){frame, pair->offset, pair->window, start});
    return true;
}

/* `pair` is the one at `index`, with the window that it is tracked in. */
static void add_pair(struct tracker *tracker, size_t index, const struct correlator_pair *pair)
{
    struct follower *follower = tracker->follower;
    uint32_t window = 0;
    if (!find_window(tracker, pair, &window))
        return;
    struct view *view = &follower->views[pair->station];
    if (view->section != follower->section) {
        const struct correlator_frame *frame = &tracker->batch->frames[pair->station];
        view->whole =
            add_signal(follower, (struct track_signal){frame, 0, frame->count, -view->position});
        view->section = follower->section;
    }
    follower->variant = view->variant;
    follower->origins[follower->pair_count] = index;
    follower->pairs[follower->pair_count++] = (struct track_pair){view->whole, window};
}

/* Each window costs a transform, and many times a pair's own work. So the longest that a waiting
 * pair has serves all whose peak it holds, and then the longest of the rest. A proof keeps its own.
 */
static bool share_windows(struct tracker *tracker, size_t count, struct error *error)
{
    struct follower *follower = tracker->follower;
    const struct correlator_pair *pairs = tracker->batch->pairs;
    while (count > 0) {
        struct window window = {0};
        for (size_t n = 0; n < count; n++)
            if (pairs[follower->waiting[n]].window > window.length)
                window = window_of(&pairs[follower->waiting[n]]);
        size_t left = 0;
        for (size_t n = 0; n < count; n++) {
            const size_t index = follower->waiting[n];
            const struct correlator_pair pair = window_put(pairs[index], window);
            if (!window_is_same(window, window_of(&pairs[index])) &&
                (is_proof(tracker, index) || !holds_peak(tracker, &pair, window))) {
                follower->waiting[left++] = index;
                continue;
            }
            if ((follower->views[pair.station].variant != follower->variant ||
                 follower->samples > follower->most_samples) &&
                !finish_section(tracker, error))
                return false;
            add_pair(tracker, index, &pair);
        }
        count = left;
    }
    return true;
}

static bool follow_second(struct tracker *tracker, const struct second *second, struct error *error)
{
    size_t count = 0;
    for (size_t i = second->first; i < second->end; i++) {
        const struct correlator_pair *pair = &tracker->batch->pairs[i];
        const struct view *x = view_of(tracker, second, pair->station);
        const struct view *y = view_of(tracker, second, pair->reference);
        if (x->lock && y->lock &&
            (tracker->peaks[i].flags == PEAK_PENDING ? holds_peak(tracker, pair, window_of(pair))
                                                     : is_proof(tracker, i)))
            tracker->follower->waiting[count++] = i;
        if (i + 1 < second->end && pair[1].reference == pair->reference)
            continue;
        if (!share_windows(tracker, count, error))
            return false;
        count = 0;
    }
    return true;
}

/* Takes back the tracked peaks of stations whose proof has failed. */
static void withdraw_doubted(struct tracker *tracker, const struct second *second)
{
    const struct correlator_batch *batch = tracker->batch;
    const int32_t now = batch->frames[batch->pairs[second->first].station].second;
    bool any = false;
    for (size_t i = 0; i < tracker->stations; i++)
        any |= tracker->locks[second->locks + i].doubted <= now;
    for (size_t i = second->first; any && i < second->end; i++) {
        const struct correlator_pair *pair = &batch->pairs[i];
        if (tracker->peaks[i].flags == PEAK_TRACKED &&
            (tracker_lock(tracker, second->locks, pair->station)->doubted <= now ||
             tracker_lock(tracker, second->locks, pair->reference)->doubted <= now))
            tracker->peaks[i].flags = PEAK_PENDING;
    }
}

static bool reserve(struct follower *follower, struct arena *arena,
                    const struct correlator_batch *batch, struct error *error)
{
    const size_t pairs = batch->pair_count;
    if (!ARENA_RESERVE(arena, follower->views, batch->frame_count, error) ||
        !ARENA_RESERVE(arena, follower->signals, 2 * pairs, error) ||
        !ARENA_RESERVE(arena, follower->pairs, pairs, error) ||
        !ARENA_RESERVE(arena, follower->waiting, pairs, error) ||
        !ARENA_RESERVE(arena, follower->origins, pairs, error) ||
        !ARENA_RESERVE(arena, follower->found, pairs, error))
        return false;
    for (size_t i = 0; i < batch->frame_count; i++)
        follower->views[i].section = 0;
    follower->section = 1;
    follower->signal_count = follower->pair_count = follower->samples = 0;
    return true;
}

bool tracker_follow(struct tracker *tracker, struct error *error)
{
    struct arena *arena = &tracker->lane->arena;
    if (!tracker->follower)
        tracker->follower = arena_allocate(arena, sizeof *tracker->follower, error);
    struct follower *follower = tracker->follower;
    if (!follower)
        return false;
    const struct executor *executor = tracker->lane->executor;
    follower->most_samples =
        size_min(MOST_SECTION_SAMPLES, executor->shape.room_bytes / SAMPLE_ROOM);
    const size_t enough = size_min(follower->most_samples / 2,
                                   executor->device->info.is_cpu ? CPU_SECTION_SAMPLES : SIZE_MAX);
    bool ok = reserve(follower, arena, tracker->batch, error);
    for (size_t i = 0; ok && i < tracker->second_count; i++) {
        ok = follow_second(tracker, &tracker->seconds[i], error);
        if (ok && (follower->samples >= enough || i + 1 == tracker->second_count))
            ok = finish_section(tracker, error);
    }
    for (size_t i = 0; ok && i < tracker->second_count; i++)
        withdraw_doubted(tracker, &tracker->seconds[i]);
    return ok;
}
