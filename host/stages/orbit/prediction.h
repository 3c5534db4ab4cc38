/* A prediction's OEM, whose covariance allows for the burns that the satellite habitually makes. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_PREDICTION_H
#define GEOTDOA_HOST_STAGES_ORBIT_PREDICTION_H

#include "host/stages/orbit/fitted_orbit.h"

/* Writes `path`, which is within the result folder. The burns since the start of the orbit's span
 * are its own, and the earlier ones those of the history, or else of the folder's merged tables.
 * `own_path` gets the satellite's own errors, unless it is NULL. */
bool prediction_write(const struct fitted_orbit *fitted, const char *path, const char *own_path,
                      struct error *error);
/* Adds what that depends on besides the orbit, whose newest day is given. */
void prediction_list_inputs(const struct orbit_setup *setup, int32_t newest,
                            struct manifest *manifest);

#endif
