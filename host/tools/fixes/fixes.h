/* `orbit --fixes`: each day's orbit from a satellite's own navigation fixes. */
#ifndef GEOTDOA_HOST_TOOLS_FIXES_FIXES_H
#define GEOTDOA_HOST_TOOLS_FIXES_FIXES_H

#include "host/results/job.h"

/* `satellite` chooses among those of an SP3 file, or is NULL. Otherwise as stage_orbit. */
bool stage_fixes(const struct job *job, const char *path, const char *satellite,
                 struct stage_summary *summary, struct error *error);

#endif
