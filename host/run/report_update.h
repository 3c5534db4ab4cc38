/* The report as the last stage of `process`. */
#ifndef GEOTDOA_HOST_RUN_REPORT_UPDATE_H
#define GEOTDOA_HOST_RUN_REPORT_UPDATE_H

#include "host/results/job.h"

/* These two need the job's `recordings`.
 * Writes the report of the whole folder, whatever the job's span, if any result has changed. */
bool report_update(const struct job *job, struct stage_summary *summary, struct error *error);
/* After a run has failed: if an archive has gone, an earlier report is renewed to say so. */
void report_lost_archives(const struct job *job);
/* Whether `process` made the report that is there, and would now change neither it nor a result. */
bool report_is_current(const struct job *job);
/* The report of the job's span, made in any case. It names results that are out of date. */
bool report_run(const struct job *job, struct stage_summary *summary, struct error *error);

#endif
