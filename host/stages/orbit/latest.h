/* orbits/latest.oem: the orbit of the newest measurements, and its prediction. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_LATEST_H
#define GEOTDOA_HOST_STAGES_ORBIT_LATEST_H

#include "host/stages/orbit/fitted_orbit.h"

#define LATEST_NAME "latest.oem"
#define LATEST_PATH ORBITS_FOLDER "/" LATEST_NAME
#define LATEST_OWN_PATH OWN_ERRORS_FOLDER "/" LATEST_NAME

/* Writes the orbit or, if it has no trajectory, warns of `why` and removes the file. */
bool latest_replace(const struct fitted_orbit *fitted, const struct error *why,
                    struct error *error);
/* Whether it is from measurements after that day, and so is to stay. If so, it tells the user. */
bool latest_is_newer(const struct job *job, int32_t day);

/* Brings it up to date from TDOA, if the job has the newest day. Only a failure to work at all is
 * an error. */
bool latest_update(const struct orbit_setup *setup, struct error *error);

/* Is given a prediction or, where `fitted` has no trajectory, why there is none. */
typedef bool prediction_keeper(void *context, const struct fitted_orbit *fitted,
                               const struct error *why, struct error *error);
/* Predicts from the newest days of `list`, which has one. `name` is for the messages. */
bool latest_predict(const struct orbit_setup *setup, const struct day_list *list, const char *name,
                    prediction_keeper *keep, void *context, struct error *error);

#endif
