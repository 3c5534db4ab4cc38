/* One day of the orbit stage: select, fit, and write or remove its files. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_DAY_FIT_H
#define GEOTDOA_HOST_STAGES_ORBIT_DAY_FIT_H

#include "host/results/job.h"
#include "host/stages/orbit/selection.h"

enum day_verdict { DAY_GOOD, DAY_POOR, DAY_SHORT, DAY_UNFITTED, DAY_UNREAD, DAY_VERDICTS };

struct day_outcome {
    enum day_verdict verdict;
    uint64_t rows[ROW_FATES];
};

/* Fits the averages, or `table` unless that is NULL. A day that gets no good orbit says why through
 * the job's notes; only a failure to work at all, such as to write, is an error. */
bool day_fit(const struct job *job, const struct orbit_setup *setup, const struct day_list *table,
             int32_t day, struct day_outcome *outcome, struct error *error);

#endif
