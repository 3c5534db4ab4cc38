/* What a history needs of one day, from the fit of a short arc round it.
 *
 * history   one orbit over any number of days
 * point     a normal point: the arrivals of up to half an hour, averaged about the fitted orbit
 *           into one bin. It holds the measurements, and nothing of that orbit */
#ifndef GEOTDOA_OD_HISTORY_SUMMARY_H
#define GEOTDOA_OD_HISTORY_SUMMARY_H

#include "od/estimate/tdoa_fit.h"

/* In R, T and N. Its time is in seconds from some origin, and its duration is held. */
struct history_burn {
    struct parameter parameters[BURN_PARAMETERS];
    bool found;
    bool along_track; /* it is taken to be one of east-west keeping */
};

struct history_step {
    struct tai time; /* of the first bin that has it */
    size_t station;
    double size_ns, sigma_ns;
    bool expected; /* a receiver was opened again */
};

struct summary {
    struct tai from, noon, to; /* the day */
    bool is_short;             /* it has too few measurements for an orbit of its own */
    /* The rest counts its times in seconds from `from`. */
    double arc_s[2];                 /* the first and last bin that were fitted */
    double values[ORBIT_PARAMETERS]; /* at `from` */
    double excess;                   /* of the residuals' variance over the stated one */
    double sigma_m;                  /* radial, at noon */
    double wander_ns;                /* beyond that of the options; only a fleet's fit sets it */
    /* Of the whole arc: */
    struct history_burn burns[ORBIT_BURNS_MAX];
    struct history_step steps[TDOA_STEPS_MAX];
    double jumps_s[TDOA_JUMPS_MAX];
    size_t burn_count, step_count, jump_count;
    /* Of the day: */
    struct tdoa_arc points; /* none if the day cannot join a history */
    size_t *outliers;       /* rising places among the day's arrivals */
    size_t outlier_count;
    /* The short arc's, at noon and less their median; NaN for a station that is in no point. */
    double offsets_ns[LIMIT_STATIONS];
    struct gravity_field *gravity; /* NULL for the built-in field */
};

/* The span of a point, but for those near an event. */
double summary_point_s(double clock_tau_s);
/* `summary` is zeroed but for its day. `fit` is of `arc`, and has its epoch at noon. */
bool summary_make(const struct earth *earth, const struct tdoa_arc *arc, const struct tdoa_fit *fit,
                  double clock_tau_s, struct summary *summary, struct error *error);
void summary_release(struct summary *summary);

/* The prior of a burn that nobody announced, about its present values. */
void history_burn_loosen(struct history_burn *burn, double time_sigma_s);
struct burn history_burn_at(const struct history_burn *burn, struct tai origin);

/* Two fits that overlap both tell of an event near midnight, and may put it on different sides. So
 * one takes over from the other at a time that is clear of the events of both. */
struct handover {
    double spans_s[2 * (ORBIT_BURNS_MAX + TDOA_STEPS_MAX)][2];
    size_t count;
};

/* Times are from that midnight. */
void handover_avoid(struct handover *handover, double middle_s, double duration_s);
/* As near to midnight as is clear, within these bounds; midnight itself is always allowed. */
double handover_time_s(const struct handover *handover, double earliest_s, double latest_s);
/* The same for the summaries of two days in a row, for their steps or else their burns. That
 * for steps is never before midnight, so that a later day changes no earlier step. */
double summary_handover_s(const struct summary *before, const struct summary *after, bool steps);

#endif
