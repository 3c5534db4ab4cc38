/* A day's orbit as SGP4 elements: orbits/DATE.tle and orbits/DATE.omm. */
#ifndef GEOTDOA_HOST_DAY_ELEMENTS_H
#define GEOTDOA_HOST_DAY_ELEMENTS_H

#include "host/pipeline/orbit/selection.h"
#include "od/motion/trajectory.h"

/* Fits `trajectory`, which covers the selection's day, and then the selection's baselines if it
 * has any. `poor` is the numerical orbit's status. A day that no TLE can hold gets a warning and
 * no files; only a failure to work at all is an error. The caller holds the day's lock. */
bool day_elements_write(const char *out_dir, const struct orbit_setup *setup,
                        const struct selection *selection, const struct trajectory *trajectory,
                        bool poor, struct error *error);
/* Those that are there. */
bool day_elements_remove(const char *out_dir, int32_t day, struct error *error);

/* The day's TLE file, to free(). */
char *day_elements_tle_path(const char *out_dir, int32_t day, struct error *error);

#endif
