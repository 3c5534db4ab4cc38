/* Tracking (method.md): once a station's delay is known, its spectrum X and the reference's Y
 * are taken with that delay removed, so X conj(Y) hardly turns in phase. It is summed in 32
 * sub-bands b, whose middles are at the frequencies f[b], and for lags m near the prediction
 *
 *     rho[m] + i H(rho)[m] ~ sum over b of S[b] exp(2 pi i f[b] m),    S[b] = sum in b of X
 * conj(Y),
 *
 * where H is the Hilbert transform. This is the X-engine of an FX correlator.
 *
 * Full searches *lock* each period's stations (acquire.c), the back end tracks the pairs of locked
 * stations (follow.c), and whatever has no peak by then is searched in full (tracker.c). */
#ifndef GEOTDOA_HOST_TRACKER_H
#define GEOTDOA_HOST_TRACKER_H

#include "host/correlator/method/full/full.h"

/* The flags of a pair that has no peak yet, and of one that only the last step will look at. */
enum { PEAK_PENDING = 0x100, PEAK_SET_ASIDE = 0x200 };

enum lock_state { LOCK_UNTRIED, LOCK_SEEKING, LOCK_HELD, LOCK_FAILED };

/* A station within one period. */
struct lock {
    enum lock_state state;
    bool was_hub;
    double arrival_s; /* of one wavefront, after the whole second; shared by the period's locks */
    float rho;        /* of the pair that locked it */
    size_t proof;     /* that pair, until tracking it has been compared with its full search */
    int32_t doubted;  /* the second from which that comparison has failed */
};

/* The pairs of one second. */
struct second {
    size_t first, end;
    size_t rank;  /* among its period's seconds */
    size_t locks; /* where its period's locks start */
};

struct tracker {
    struct lane *lane;
    /* Borrowed during a call: */
    const struct correlator_batch *batch;
    struct correlator_peak *peaks;

    struct second *seconds;
    struct lock *locks; /* [period][station] */
    size_t second_count, stations;
    struct selection chosen;   /* for a full search */
    struct follower *follower; /* follow.c's */
};

static inline struct lock *tracker_lock(const struct tracker *tracker, size_t locks, uint32_t frame)
{
    return &tracker->locks[locks + tracker->batch->frames[frame].station];
}

/* Searches the chosen pairs in full, and gives them their peaks. */
bool tracker_search_chosen(struct tracker *tracker, struct error *error);

bool tracker_acquire(struct tracker *tracker, struct error *error);

bool tracker_follow(struct tracker *tracker, struct error *error);

#endif
