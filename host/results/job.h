/* What every stage is asked to do. */
#ifndef GEOTDOA_HOST_RESULTS_JOB_H
#define GEOTDOA_HOST_RESULTS_JOB_H

#include "core/base/progress.h"
#include "core/settings/network.h"
#include "core/time/day_set.h"

enum { NO_DAY = INT32_MIN }; /* of a result that is not one day's */

/* What a stage does about results that are already there. */
enum job_mode {
    JOB_UNRECORDED, /* redoes them, and leaves no receipts */
    JOB_FORCE,      /* redoes them */
    JOB_REDO,       /* the same, but reads no frame where only delay_m has changed */
    JOB_RESUME,     /* redoes only those that are out of date */
};

struct job {
    const struct network *network;
    const char *out_dir;
    struct utc_span span;
    int shard, shards; /* this run takes the days whose number leaves `shard` over `shards` */
    const struct notes *notes;
    const struct progress *progress; /* never NULL */
    enum job_mode mode;
    bool discard; /* results that cannot be made again are removed, not kept */
    /* Not NULL in a dry run: stages then change nothing, and only add what they would do. */
    struct dry_run *dry_run;
    /* One of many tasks: finding nothing usable is no failure, and merging is left to the last. */
    bool is_part;
    const char *fleet_dir; /* for a satellite of a fleet, DIR itself; else NULL */
    /* If not NULL, the stages leave here what they list of the recordings, for those to come. */
    struct day_stamps *recordings;
};

static inline bool job_takes_day(const struct job *job, int32_t day)
{
    return (day % job->shards + job->shards) % job->shards == job->shard;
}

static inline void job_keep_own_days(const struct job *job, struct day_set *days)
{
    size_t kept = 0;
    for (size_t i = 0; i < days->count; i++)
        if (job_takes_day(job, days->days[i]))
            days->days[kept++] = days->days[i];
    days->count = kept;
}

struct stage_summary {
    uint64_t read;    /* rows of input, for a stage that counts them */
    uint64_t rows;    /* results written */
    uint64_t current; /* days whose results were there already, and stand */
    uint64_t damaged; /* pieces of input skipped as damaged */
};

#endif
