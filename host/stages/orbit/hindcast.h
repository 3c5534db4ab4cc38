/* The prediction that the measurements up to an earlier time would have given. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_HINDCAST_H
#define GEOTDOA_HOST_STAGES_ORBIT_HINDCAST_H

#include "host/stages/orbit/input_table.h"

/* Writes DIR/hindcasts/TIME.oem from averages/, or from `input` unless that is NULL. It cuts the
 * satellite's rows in `input` short. It replaces no other result, but is also the prediction of a
 * folder that has none of its own. */
bool hindcast_write(const struct job *job, const struct input_table *input, struct utc as_of,
                    struct error *error);

#endif
