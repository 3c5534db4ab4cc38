/* What every stage is asked to do, and the stages. */
#ifndef GEOTDOA_HOST_JOB_H
#define GEOTDOA_HOST_JOB_H

#include "core/base/progress.h"
#include "core/settings/network.h"
#include "core/time/day_set.h"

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
    /* Not NULL in a dry run: stages then change nothing, and only add what they would do. */
    struct agenda *agenda;
    /* One of many tasks: finding nothing usable is no failure, and merging is left to the last. */
    bool is_part;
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
    uint64_t rows;    /* results written */
    uint64_t current; /* days whose results were there already, and stand */
    uint64_t damaged; /* pieces of input skipped as damaged */
};

/* A stage says through the notes how much each filter removed. One that finds nothing usable
 * fails with ERROR_FAILED and says why, unless it is a shard that has no day to do. */
bool stage_correlate(const struct job *job, struct stage_summary *summary, struct error *error);
bool stage_average(const struct job *job, struct stage_summary *summary, struct error *error);
bool stage_locate(const struct job *job, struct stage_summary *summary, struct error *error);
/* `input` is a table to fit instead of averages/, or NULL. */
bool stage_orbit(const struct job *job, const char *input, struct stage_summary *summary,
                 struct error *error);

#endif
