/* Slurm, through its own commands on PATH. They are given words, never a shell's line. */
#ifndef GEOTDOA_HOST_RUN_CLUSTER_SLURM_H
#define GEOTDOA_HOST_RUN_CLUSTER_SLURM_H

#include <stddef.h>

#include "core/base/error.h"

struct slurm_job {
    char id[32];      /* "" for none */
    char cluster[64]; /* "" for the default one */
};

struct slurm_request {
    const char *name, *script_path;
    const char *log_start;         /* a path, to which the task's number and ".log" are added */
    size_t tasks;                  /* 0 for a job that is no array */
    size_t at_once;                /* 0 for any number */
    const struct slurm_job *after; /* it runs if that one succeeds, and else is cancelled */
    char *const *options;          /* the user's own, ending with NULL */
};

/* The most tasks that an array may have on the clusters that sbatch's options name; 0 if arrays
 * are barred. */
bool slurm_array_limit(char *const options[], size_t *limit, struct error *error);
bool slurm_submit(const struct slurm_request *request, struct slurm_job *job, struct error *error);
/* Until none of the jobs is waiting or running. */
bool slurm_wait(const struct slurm_job jobs[], size_t count, struct error *error);

#endif
