/* What the files of method_track share. It has three steps: full searches lock each period's
 * stations (acquire.c), the back end tracks the pairs of locked stations (follow.c), and whatever
 * has no peak by then is searched in full (tracker.c). */
#ifndef GEOTDOA_HOST_TRACKER_H
#define GEOTDOA_HOST_TRACKER_H

#include "host/correlator/method/method.h"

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
    void *full; /* the state of method_full */
    /* Borrowed during a call: */
    const struct correlator_task *task;
    const struct correlator_batch *batch;
    struct correlator_peak *peaks;

    struct second *seconds;
    struct lock *locks; /* [period][station] */
    size_t second_count, stations, second_capacity, lock_capacity;
    /* Pairs chosen for a full search: */
    struct chosen {
        size_t pair, locks;
    } * chosen;
    struct correlator_pair *chosen_pairs;
    struct correlator_peak *chosen_peaks;
    size_t chosen_count, chosen_capacity, chosen_pair_capacity, chosen_peak_capacity;
    struct follower *follower;
};

static inline struct lock *tracker_lock(const struct tracker *tracker, size_t locks, uint32_t frame)
{
    return &tracker->locks[locks + tracker->batch->frames[frame].station];
}

/* Searches the chosen pairs in full, and gives them their peaks. */
bool tracker_search_chosen(struct tracker *tracker, struct error *error);

bool tracker_acquire(struct tracker *tracker, struct error *error);

struct follower *follower_create(struct error *error);
void follower_destroy(struct follower **follower);
bool tracker_follow(struct tracker *tracker, struct error *error);

#endif
