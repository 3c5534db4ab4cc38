/* Tracking the pairs of locked stations, and judging what comes back. */
#include <math.h>

#include "host/correlator/method/track/launch.h"
#include "host/correlator/method/track/tracker.h"
#include "host/correlator/method/window.h"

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
    size_t *waiting;      /* pairs of one reference, which have no window yet */
    struct launch launch; /* which ends with a second, if it can */
    uint32_t section;     /* its number */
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
    return launch_holds_peak(predicted_lag(tracker->follower, pair, window),
                             tracker->batch->frames[pair->station].count, window.length);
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
    const struct launch *launch = &follower->launch;
    const struct backend_peak *found = &launch->found[at];
    const struct track_signal *signal = &launch->signals[launch->pairs[at].window];
    const size_t index = launch->origins[at];
    const struct window used = {signal->offset, signal->count},
                        own = window_of(&batch->pairs[index]);
    double lag = predicted_lag(follower, &batch->pairs[index], used) + (double)found->fraction;
    if (!window_is_same(used, own))
        lag = window_lag(batch, index, own, window_tdoa_s(batch, index, used, lag));
    return (struct correlator_peak){lag, found->q, found->rho, .flags = PEAK_TRACKED};
}

static bool finish_section(struct tracker *tracker, struct error *error)
{
    struct follower *follower = tracker->follower;
    size_t count = 0;
    if (!launch_run(&follower->launch, tracker->lane, &count, error))
        return false;
    for (size_t at = 0; at < count; at++) {
        const size_t index = follower->launch.origins[at];
        if (tracker->peaks[index].flags == PEAK_PENDING) {
            const struct correlator_pair *pair = &tracker->batch->pairs[index];
            float least_rho = LEAST_SHARE_OF_RHO * follower->views[pair->station].lock->rho *
                              follower->views[pair->reference].lock->rho;
            if (launch_trusts(&follower->launch.found[at], least_rho))
                tracker->peaks[index] = tracked_peak(tracker, at);
        } else {
            compare_proof(tracker, index, tracked_peak(tracker, at));
        }
    }
    follower->section++;
    return true;
}

/* `pair` is the one at `index`, with the window that it is tracked in. */
static void add_pair(struct tracker *tracker, size_t index, const struct correlator_pair *pair)
{
    struct follower *follower = tracker->follower;
    struct launch *launch = &follower->launch;
    const struct track_signal signal = {
        &tracker->batch->frames[pair->reference], pair->offset, pair->window,
        (int32_t)pair->offset - follower->views[pair->reference].position};
    uint32_t window = 0;
    if (!launch_has_window(launch, signal, &window)) {
        if (lane_is_constant(tracker->lane, pair->reference, pair->offset, pair->window))
            return;
        window = launch_add_signal(launch, signal);
    }
    struct view *view = &follower->views[pair->station];
    if (view->section != follower->section) {
        const struct correlator_frame *frame = &tracker->batch->frames[pair->station];
        view->whole = launch_add_signal(
            launch, (struct track_signal){frame, 0, frame->count, -view->position});
        view->section = follower->section;
    }
    launch->variant = view->variant;
    launch_add_pair(launch, index, (struct track_pair){view->whole, window});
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
            if ((follower->views[pair.station].variant != follower->launch.variant ||
                 follower->launch.samples > follower->launch.most_samples) &&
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

bool tracker_follow(struct tracker *tracker, struct error *error)
{
    struct arena *arena = &tracker->lane->arena;
    if (!tracker->follower)
        tracker->follower = arena_allocate(arena, sizeof *tracker->follower, error);
    struct follower *follower = tracker->follower;
    const struct correlator_batch *batch = tracker->batch;
    if (!follower || !ARENA_RESERVE(arena, follower->views, batch->frame_count, error) ||
        !ARENA_RESERVE(arena, follower->waiting, batch->pair_count, error) ||
        !launch_reserve(&follower->launch, tracker->lane, batch->pair_count, error))
        return false;
    for (size_t i = 0; i < batch->frame_count; i++)
        follower->views[i].section = 0;
    follower->section = 1;
    bool ok = true;
    for (size_t i = 0; ok && i < tracker->second_count; i++) {
        ok = follow_second(tracker, &tracker->seconds[i], error);
        if (ok && (follower->launch.samples >= follower->launch.enough_samples ||
                   i + 1 == tracker->second_count))
            ok = finish_section(tracker, error);
    }
    for (size_t i = 0; ok && i < tracker->second_count; i++)
        withdraw_doubted(tracker, &tracker->seconds[i]);
    return ok;
}
