/* The report as the last stage of `process`. */
#ifndef GEOTDOA_HOST_RUN_REPORT_UPDATE_H
#define GEOTDOA_HOST_RUN_REPORT_UPDATE_H

#include "host/results/job.h"

/* Writes the report of the whole folder, whatever the job's span, if any result has changed. */
bool report_update(const struct job *job, struct stage_summary *summary, struct error *error);

#endif
