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

/* The first and last steps of day_elements_fit, for another fit of the elements between them.
 * `numerical` are the states to judge them by. */
struct day_elements day_elements_start(const struct satellite_settings *satellite);
bool day_elements_finish(struct day_elements *elements, const struct earth *earth,
                         struct state_samples numerical, const struct notes *notes,
                         struct error *error);

/* Fits `trajectory`, which covers the selection's day, and then the selection's baselines if it
 * has any. An error that is not of the system says why no TLE can hold the orbit. */
bool day_elements_fit(const struct orbit_setup *setup, const struct selection *selection,
                      const struct trajectory *trajectory, struct day_elements *elements,
                      struct error *error);

#endif
