/* Pairs that go to a back end's X-engine together, for the tracker and the beam. */
#ifndef GEOTDOA_HOST_METHOD_TRACK_LAUNCH_H
#define GEOTDOA_HOST_METHOD_TRACK_LAUNCH_H

#include "host/correlator/executor/lane.h"

/* Starts zeroed. */
struct launch {
    size_t enough_samples, most_samples; /* at which it should end, and at which it must */
    uint8_t variant;
    struct track_signal *signals;
    struct track_pair *pairs;
    size_t *origins; /* each pair's index in its batch */
    struct backend_peak *found;
    size_t signal_count, pair_count, samples;
};

/* Empties it, and makes room for so many pairs. */
bool launch_reserve(struct launch *launch, struct lane *lane, size_t pairs, struct error *error);

/* Empties it too, but its `*count` pairs and what was found of them can still be read. */
bool launch_run(struct launch *launch, const struct lane *lane, size_t *count, struct error *error);

static inline uint32_t launch_add_signal(struct launch *launch, struct track_signal signal)
{
    launch->signals[launch->signal_count] = signal;
    launch->samples += signal.frame->count;
    return (uint32_t)launch->signal_count++;
}

static inline void launch_add_pair(struct launch *launch, size_t origin, struct track_pair pair)
{
    launch->origins[launch->pair_count] = origin;
    launch->pairs[launch->pair_count++] = pair;
}

/* Whether the last pair has that window, and if so its signal. */
static inline bool launch_has_window(const struct launch *launch, struct track_signal window,
                                     uint32_t *signal)
{
    if (launch->pair_count == 0)
        return false;
    *signal = launch->pairs[launch->pair_count - 1].window;
    const struct track_signal *last = &launch->signals[*signal];
    return last->frame == window.frame && last->offset == window.offset &&
           last->count == window.count;
}

/* A tracked peak is within 8 lags of the predicted one, and must not be near an edge. */
static inline bool launch_holds_peak(double lag, uint32_t count, uint32_t window)
{
    enum { CLEAR_OF_EDGE = EDGE_SAMPLES + 10 };
    return lag >= CLEAR_OF_EDGE && lag + CLEAR_OF_EDGE + window <= count;
}

/* What the full search finds at Q >= 5 is tracked above 4, or else is searched in full. */
static inline bool launch_trusts(const struct backend_peak *found, float least_rho)
{
    return found->q >= 4 && found->q < INFINITY && found->rho >= least_rho;
}

#endif
