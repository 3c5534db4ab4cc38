/* What a dry run would do, and why. For one thread at a time. */
#ifndef GEOTDOA_HOST_RESULTS_DRY_RUN_H
#define GEOTDOA_HOST_RESULTS_DRY_RUN_H

#include <stdio.h>

#include "host/results/job.h"

enum dry_run_cause {
    DUE_OTHERWISE,
    DUE_UNMADE, /* no run has covered it */
    DUE_STALE,  /* it does not follow from its inputs: they have changed, or it was edited */
};

/* Zeroed, it is empty. */
struct dry_run {
    struct dry_run_item {
        const char *stage;  /* these two are static texts */
        const char *result; /* the folder of the day's table, or the file */
        int32_t day;
        enum dry_run_cause cause;
        char *why;
    } * items; /* stage by stage, and in each by day */
    size_t count, capacity;
    bool writes_state; /* what is learnt of the files is kept in state/, for the run that follows */
};

/* True for NULL, which is no dry run. */
static inline bool dry_run_allows_state(const struct dry_run *dry_run)
{
    return !dry_run || dry_run->writes_state;
}

/* Copies `item.why`. */
bool dry_run_add(struct dry_run *dry_run, struct dry_run_item item, struct error *error);
void dry_run_release(struct dry_run *dry_run);
/* Whether that result would be made anew; with NO_DAY, on any day. Accepts NULL. */
bool dry_run_holds(const struct dry_run *dry_run, const char *result, int32_t day);
/* Adds the days from `first` to `last` on which it would. Accepts NULL. */
bool dry_run_days(const struct dry_run *dry_run, const char *result, int32_t first, int32_t last,
                  struct day_set *days, struct error *error);
/* A line for each run of days with one reason. */
void dry_run_print(const struct dry_run *dry_run, FILE *stream);

#endif
