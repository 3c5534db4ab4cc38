/* DIR/report.html, which docs/reference/report.md describes. */
#ifndef GEOTDOA_HOST_REPORT_STAGE_H
#define GEOTDOA_HOST_REPORT_STAGE_H

#include "host/results/job.h"

#define REPORT_NAME "report.html"

/* Of all the results within the job's span, whatever its shard. An unreadable file is left out and
 * counted as damage. Fails if there are no results. */
bool stage_report(const struct job *job, struct stage_summary *summary, struct error *error);
/* The same, and it names the results that a dry run of `process` found to be out of date. */
bool stage_report_with_due(const struct job *job, const struct dry_run *due,
                           struct stage_summary *summary, struct error *error);
/* Only brings the digests of the job's days up to date, so that a later report need not read their
 * tables. Any number of these may run at once. */
bool stage_report_digests(const struct job *job, struct error *error);

#endif
