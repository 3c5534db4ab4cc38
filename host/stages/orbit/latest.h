/* orbits/latest.oem: the orbit of the newest measurements, and its prediction. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_LATEST_H
#define GEOTDOA_HOST_STAGES_ORBIT_LATEST_H

#include "host/stages/orbit/arc_recipe.h"

#define LATEST_NAME "latest.oem"

/* The file, to free(). */
char *latest_path(const char *out_dir, struct error *error);
/* If it is there. */
bool latest_remove(const char *out_dir, struct error *error);
/* Whether it is from measurements after that day, and so is to stay. If so, it tells the user. */
bool latest_is_newer(const struct job *job, int32_t day);

/* Brings it up to date from the averages, or `table` unless that is NULL, if the job has their
 * newest day. `settings` are those of arc_recipe_add_settings. As with day_fit, only a failure to
 * work at all is an error. */
bool latest_update(const struct job *job, const struct orbit_setup *setup,
                   const struct recipe *settings, const struct day_list *table,
                   struct error *error);

#endif
