/* The files of one day's orbit: its TLE, OMM, OPM, OEM and records. Their writer holds the lock of
 * the day's residuals. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_DAY_RESULTS_H
#define GEOTDOA_HOST_STAGES_ORBIT_DAY_RESULTS_H

#include "host/results/tables.h"
#include "host/stages/orbit/fitted_orbit.h"
#include "od/motion/habits.h"

/* The record goes last, so the day's residuals are to be in place. */
bool day_results_write(const struct fitted_orbit *fitted, struct error *error);
/* Those that are there, with the residuals and biases of TDOA. */
bool day_results_remove(const char *out_dir, int32_t day, struct error *error);
void day_results_list(const struct job *job, int32_t day, struct manifest *manifest);

/* An OEM. `habits` may be NULL. The caller checks the stream. */
void day_results_write_prediction(FILE *stream, const struct fitted_orbit *fitted,
                                  const struct habits *habits);
/* The same for OWN_ERRORS_FOLDER. Its OBJECT_NAME is `shared_with`. */
void day_results_write_own(FILE *stream, const struct fitted_orbit *fitted,
                           const struct habits *habits);

#endif
