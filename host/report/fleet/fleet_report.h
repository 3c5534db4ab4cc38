/* A fleet's own report.html, and the same plots for the status page. */
#ifndef GEOTDOA_HOST_REPORT_FLEET_REPORT_H
#define GEOTDOA_HOST_REPORT_FLEET_REPORT_H

#include "host/results/job.h"

#define FLEET_PLOTS_PATH "state/fleet.json"

/* Of the whole fleet's job and its span. It does nothing for a lone satellite, or without an orbit.
 * An unreadable table is left out, with a warning. The page is green only if every satellite's own
 * report is green and, by its place in `satellites`, `current`. */
bool fleet_report_write(const struct job *job, const bool current[], struct error *error);

#endif
