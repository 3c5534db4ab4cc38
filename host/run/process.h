/* All the stages in turn, each for what is out of date, for a satellite or a whole fleet. */
#ifndef GEOTDOA_HOST_RUN_PROCESS_H
#define GEOTDOA_HOST_RUN_PROCESS_H

#include "host/results/job.h"

enum process_part {
    PROCESS_DAYS,   /* what needs one day alone: correlate, average and locate */
    PROCESS_ORBITS, /* the days' orbits, once their neighbours have averages */
    PROCESS_ALL,    /* those, then the merged tables and the report */
};

/* A later stage that lacks usable data is skipped, with a note. Resumes unless the job's mode is
 * JOB_FORCE. With `input`, which may be NULL, the orbits are fitted to that table, and only the
 * report follows. */
bool process_run(const struct job *job, enum process_part part, const char *input,
                 struct stage_summary *summary, struct error *error);

#endif
