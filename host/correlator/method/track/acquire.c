/* Locking each station at its first second in a period, by a full search against a hub.
 *
 * A lock holds a time, not a lag, so it stays good over a gap, a PPS step or a change of rate. */
#include "core/base/limits.h"
#include "host/correlator/method/track/tracker.h"

/* A dead or weak hub locks few stations, so those left get other hubs. */
enum { HUBS_TRIED = 3 };

/* Noise alone reaches this Q in fewer than one search in 10^9. */
static const float LOCK_Q = 4.5F;

static bool has_lock(const struct tracker *tracker, const struct second *second)
{
    for (size_t i = 0; i < tracker->stations; i++)
        if (tracker->locks[second->locks + i].state == LOCK_HELD)
            return true;
    return false;
}

/* Marks the stations that appear for the first time, and says whether there are any. */
static bool start_seeking(struct tracker *tracker, const struct second *second)
{
    struct lock *locks = tracker->locks + second->locks;
    bool untried = false, seeking = false;
    for (size_t i = 0; i < tracker->stations; i++) {
        locks[i].was_hub = false;
        untried |= locks[i].state == LOCK_UNTRIED;
    }
    for (size_t i = second->first; untried && i < second->end; i++) {
        const struct correlator_pair *pair = &tracker->batch->pairs[i];
        for (int end = 0; end < 2 && tracker->peaks[i].flags == PEAK_PENDING; end++) {
            struct lock *lock =
                tracker_lock(tracker, second->locks, end ? pair->station : pair->reference);
            if (lock->state == LOCK_UNTRIED) {
                lock->state = LOCK_SEEKING;
                seeking = true;
            }
        }
    }
    return seeking;
}

static bool is_seeking(const struct tracker *tracker, const struct second *second)
{
    for (size_t i = 0; i < tracker->stations; i++)
        if (tracker->locks[second->locks + i].state == LOCK_SEEKING)
            return true;
    return false;
}

/* The station with most pairs to seekers, or NULL. Once any is locked the hub must be too, so
 * that a period's locks all time the same wavefront. */
static struct lock *best_hub(const struct tracker *tracker, const struct second *second)
{
    const struct correlator_batch *batch = tracker->batch;
    struct lock *locks = tracker->locks + second->locks;
    uint32_t reach[LIMIT_STATIONS] = {0};
    for (size_t i = second->first; i < second->end; i++) {
        uint32_t a = batch->frames[batch->pairs[i].station].station;
        uint32_t b = batch->frames[batch->pairs[i].reference].station;
        if (tracker->peaks[i].flags == PEAK_PENDING) {
            reach[a] += locks[b].state == LOCK_SEEKING;
            reach[b] += locks[a].state == LOCK_SEEKING;
        }
    }
    const enum lock_state wanted = has_lock(tracker, second) ? LOCK_HELD : LOCK_SEEKING;
    struct lock *best = NULL;
    uint32_t most = 0;
    for (size_t i = 0; i < tracker->stations; i++) {
        if (locks[i].state == wanted && !locks[i].was_hub && reach[i] > most) {
            best = &locks[i];
            most = reach[i];
        }
    }
    return best;
}

static void choose_pairs(struct tracker *tracker, const struct second *second)
{
    struct lock *hub = is_seeking(tracker, second) ? best_hub(tracker, second) : NULL;
    if (!hub)
        return;
    hub->was_hub = true;
    for (size_t i = second->first; i < second->end; i++) {
        const struct correlator_pair *pair = &tracker->batch->pairs[i];
        const struct lock *a = tracker_lock(tracker, second->locks, pair->station);
        const struct lock *b = tracker_lock(tracker, second->locks, pair->reference);
        if (tracker->peaks[i].flags == PEAK_PENDING &&
            ((a == hub && b->state == LOCK_SEEKING) || (b == hub && a->state == LOCK_SEEKING)))
            selection_add(&tracker->chosen, i, *pair);
    }
}

static void take_lock(struct tracker *tracker, const struct second *second, size_t index)
{
    const struct correlator_pair *pair = &tracker->batch->pairs[index];
    const struct correlator_peak *peak = &tracker->peaks[index];
    if (peak->flags || peak->q < LOCK_Q)
        return;
    const struct correlator_frame *x = &tracker->batch->frames[pair->station];
    const struct correlator_frame *y = &tracker->batch->frames[pair->reference];
    const double at_station_s = x->start_s + (peak->lag + pair->window / 2.0) / x->rate_hz;
    const double at_reference_s = y->start_s + (pair->offset + pair->window / 2.0) / y->rate_hz;
    struct lock *station = tracker_lock(tracker, second->locks, pair->station);
    struct lock *reference = tracker_lock(tracker, second->locks, pair->reference);
    if (station->state != LOCK_HELD && reference->state != LOCK_HELD) {
        reference->state = LOCK_HELD;
        reference->arrival_s = at_reference_s;
        reference->rho = peak->rho;
    }
    struct lock *locked = station->state == LOCK_HELD ? reference : station;
    locked->arrival_s = locked == station ? reference->arrival_s + at_station_s - at_reference_s
                                          : station->arrival_s + at_reference_s - at_station_s;
    locked->state = LOCK_HELD;
    locked->rho = peak->rho;
    locked->proof = index;
}

/* The seconds of one rank, from all periods, share their searches. */
static bool acquire_rank(struct tracker *tracker, size_t rank, struct error *error)
{
    const struct second *const end = tracker->seconds + tracker->second_count;
    bool seeking = false;
    for (const struct second *second = tracker->seconds; second < end; second++)
        if (second->rank == rank)
            seeking |= start_seeking(tracker, second);
    for (int hub = 0; seeking && hub < HUBS_TRIED; hub++) {
        tracker->chosen.count = 0;
        for (const struct second *second = tracker->seconds; second < end; second++)
            if (second->rank == rank)
                choose_pairs(tracker, second);
        if (!tracker_search_chosen(tracker, error))
            return false;
        const struct second *own = tracker->seconds;
        for (size_t i = 0; i < tracker->chosen.count; i++) {
            while (own->end <= tracker->chosen.origins[i])
                own++;
            take_lock(tracker, own, tracker->chosen.origins[i]);
        }
    }
    for (const struct second *second = tracker->seconds; seeking && second < end; second++)
        for (size_t i = 0; second->rank == rank && i < tracker->stations; i++)
            if (tracker->locks[second->locks + i].state == LOCK_SEEKING)
                tracker->locks[second->locks + i].state = LOCK_FAILED;
    return true;
}

bool tracker_acquire(struct tracker *tracker, struct error *error)
{
    for (size_t rank = 0; rank < TRACK_PERIOD_S; rank++)
        if (!acquire_rank(tracker, rank, error))
            return false;
    return true;
}
