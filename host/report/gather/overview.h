/* All that the report shows, gathered from a result folder. */
#ifndef GEOTDOA_HOST_REPORT_OVERVIEW_H
#define GEOTDOA_HOST_REPORT_OVERVIEW_H

#include "host/report/gather/diagnosis.h"
#include "host/report/gather/orbits.h"
#include "host/report/gather/view.h"
#include "host/results/dry_run.h"

/* Some rising days. Zeroed, it has none. */
struct day_tally {
    size_t count;
    int32_t first, last;
};

static inline void day_tally_add(struct day_tally *tally, int32_t day)
{
    *tally = (struct day_tally){tally->count + 1, tally->count ? tally->first : day, day};
}

/* What a pass over the days counts. */
struct day_counts {
    size_t measured;                /* days with rows */
    struct day_tally without_orbit; /* of those, between the first orbit and the last */
    struct day_tally empty, damaged;
    struct day_tally outages[LIMIT_STATIONS]; /* it had under half the best one's usable seconds */
    int32_t last_measured, last_alone, last_fitted;
    enum sums_table last_table; /* which `last_day` is of */
    struct skips skips;
    struct unreadable unreadable;
};

struct overview {
    const struct network *network;
    struct topology topology;
    struct orbits orbits;
    struct view whole;
    /* The last day's averages and residuals in finer cells; it has no cells if the span is short.
     */
    struct view close_up;
    /* Without cells: the last day that has rows, and the last that has residuals. */
    struct sums *last_day, *last_residuals;
    struct day_counts counts;
    struct diagnosis diagnosis;
    const struct dry_run *due; /* what `process` would do; NULL if that is not known */
};

/* Release the overview even after a failure. */
bool overview_gather(struct overview *overview, const struct job *job, struct error *error);
void overview_release(struct overview *overview);

/* Makes the digests that a long report would need of the job's days, in its shard. */
bool overview_digest(const struct job *job, struct error *error);

#endif
