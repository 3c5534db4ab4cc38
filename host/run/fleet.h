/* A job, done for each satellite of its network. */
#ifndef GEOTDOA_HOST_RUN_FLEET_H
#define GEOTDOA_HOST_RUN_FLEET_H

#include "host/stages/stages.h"

/* Gives `run` each satellite's job in turn, whatever becomes of the others. It fails if all do, or
 * if any does for another cause than a want of usable data. Without a fleet it is one plain call.
 */
bool fleet_run(const struct job *job,
               bool (*run)(void *context, const struct job *own, struct error *error),
               void *context, struct error *error);
/* The same for a `run` that fits orbits to `input`, with the fleet's stages before and after.
 * `reported` is as below, once `run` has been called for all. */
bool fleet_run_orbits(const struct job *job, const struct input_table *input,
                      bool (*run)(void *context, const struct job *own, struct error *error),
                      void *context, const bool reported[], struct error *error);
/* Only the latter: the approaches, the separations and the fleet's report. It is for the service,
 * whose results have always moved on since the satellites' own reports. */
bool fleet_run_pairs(const struct job *job, struct error *error);
/* Only that report. `reported` says, by their places in the fleet, which satellites' own reports
 * this run has brought up to date; NULL is none. The others' are judged by their receipts. */
bool fleet_run_report(const struct job *job, const bool reported[], struct error *error);

#endif
