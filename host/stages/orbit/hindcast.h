/* The prediction that the measurements up to an earlier time would have given. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_HINDCAST_H
#define GEOTDOA_HOST_STAGES_ORBIT_HINDCAST_H

#include "host/results/job.h"

/* Writes DIR/hindcasts/TIME.oem from averages/, or from `input` unless that is NULL. It replaces no
 * other result, but is also the prediction of a folder that has none of its own. */
bool hindcast_write(const struct job *job, const char *input, struct utc as_of,
                    struct error *error);

#endif
