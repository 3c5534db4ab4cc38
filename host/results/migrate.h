/* Brings the tables of earlier versions to the present columns. A table's header is its version. */
#ifndef GEOTDOA_HOST_RESULTS_MIGRATE_H
#define GEOTDOA_HOST_RESULTS_MIGRATE_H

#include "host/results/job.h"

/* Does nothing in a dry run, or in a folder that may not be written. It reads every header, since a
 * user may copy an old table in at any time, and each must get its delay_ns before the settings
 * change. */
bool results_migrate(const struct job *job, struct error *error);

#endif
