/* A day's orbit as SGP4 elements: orbits/DATE.tle and orbits/DATE.omm. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_DAY_ELEMENTS_H
#define GEOTDOA_HOST_STAGES_ORBIT_DAY_ELEMENTS_H

#include "host/stages/orbit/selection.h"
#include "od/estimate/sgp4_fit.h"
#include "od/formats/tle.h"
#include "od/motion/trajectory.h"

struct day_elements {
    struct element_set set; /* its epoch gives the day */
    struct tle_text tle;
    struct sgp4_misfit misfit; /* against the numerical orbit */
    const char *fitted_to;
    double tdoa_rms_ns; /* NaN unless they were fitted straight to the TDOA */
};

/* The steps of day_elements_write, for another fit of the elements between the first two.
 * `numerical` are the states to judge them by. */
struct day_elements day_elements_start(const struct satellite_settings *satellite);
bool day_elements_finish(struct day_elements *elements, const struct earth *earth,
                         struct state_samples numerical, const struct notes *notes,
                         struct error *error);
bool day_elements_save(const char *out_dir, const struct satellite_settings *satellite,
                       struct utc created, const struct day_elements *elements, bool poor,
                       struct error *error);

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
