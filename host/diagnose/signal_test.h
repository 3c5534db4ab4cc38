/* A trial of the signal: where each station has it at one time, and which way up. */
#ifndef GEOTDOA_HOST_CHECK_TRIAL_H
#define GEOTDOA_HOST_CHECK_TRIAL_H

#include "host/tools/check/inventory.h"

/* Against the hub, the station that the others were correlated with. */
enum hearing {
    HEARD_ABSENT,  /* no frame */
    HEARD_UNTRIED, /* nothing to try it against */
    HEARD_NOTHING,
    HEARD_UNCLEAR, /* a peak, but as much down as up */
    HEARD_UPRIGHT,
    HEARD_INVERTED,
};

struct heard {
    enum hearing hearing;
    struct setup setup;
    double rate_hz; /* true */
    int32_t shift;  /* as in struct cross_peak; from HEARD_UNCLEAR on */
};

/* Turns the results, by trial and then station, into findings. */
void trials_judge(struct survey *survey, const struct heard heard[]);
/* The part of that which concerns the window, for one trial. Marks the stations that it blames. */
void trial_judge_window(struct survey *survey, int64_t tick, const struct heard heard[],
                        bool blamed[]);

/* When the slot's signal is expected at a station, after the start of its frame and but for a
 * constant. Needs the geometry. */
double trial_expected_s(const struct survey *survey, size_t station, int64_t tick, bool swapped,
                        const struct heard *heard);

#endif
