/* A fleet's own report.html, and the same plots for the status page. */
#ifndef GEOTDOA_HOST_REPORT_FLEET_REPORT_H
#define GEOTDOA_HOST_REPORT_FLEET_REPORT_H

#include "host/results/job.h"

#define FLEET_PLOTS_PATH "state/fleet.json"

/* Of the whole fleet's job and its span. It does nothing for a lone satellite, or without an orbit.
 * An unreadable table is left out, with a warning. */
bool fleet_report_write(const struct job *job, struct error *error);

#endif
