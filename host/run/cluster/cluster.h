/* The work of `process` as Slurm jobs: an array over the days, an array over their orbits, and a
 * last job that merges the tables and writes the report. */
#ifndef GEOTDOA_HOST_RUN_CLUSTER_CLUSTER_H
#define GEOTDOA_HOST_RUN_CLUSTER_CLUSTER_H

#include "host/results/job.h"

struct cluster_options {
    const char *const *overrides; /* every --set */
    size_t override_count;
    char *const *sbatch_options; /* ends with NULL */
    size_t most_tasks;           /* in an array, besides Slurm's own limit */
    size_t days_a_task;          /* at least; 1 or more */
    size_t at_once;              /* 0 for any number */
    bool strict, wait;
};

/* Submits what is out of date. In a dry run it only says what that would be. */
bool cluster_run(const struct job *job, const struct cluster_options *options,
                 struct stage_summary *summary, struct error *error);

#endif
