/* A fitted orbit as the files of the result folder hold it, whatever it was fitted to. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_FITTED_ORBIT_H
#define GEOTDOA_HOST_STAGES_ORBIT_FITTED_ORBIT_H

#include "host/stages/orbit/setup.h"
#include "od/motion/unseen.h"

enum { ORBIT_OEM_STEP_S = 300 }; /* the longest */

struct fitted_orbit {
    const struct orbit_setup *setup;
    const struct orbit *orbit;
    const double *covariance;            /* square in the orbit's parameters */
    const char *doubt;                   /* why it is poor, or "" */
    const struct trajectory *trajectory; /* over `span`, with partials */
    struct utc_span span;
    struct utc last_measured;
    double oem_step_s;

    /* A prediction needs none of the rest. */
    int32_t day;
    const char *input; /* what it was fitted to: "averages", "table" or "fixes" */
    size_t burn_count; /* those that were made; the orbit's later ones are only planned */
    const bool *found; /* of each burn, whether it was not announced; NULL if all were */
    const struct day_elements *elements; /* NULL if no TLE can hold the orbit */
    /* NaN where they do not apply: */
    double residual_rms_ns, residual_rms_m, tle_residual_rms_m;

    /* As in struct tdoa_fit, for a prediction too. */
    const double *own_covariance;
    const char *shared_with;
    const struct known_burn *gap_burn; /* or NULL */
    struct unseen_burns unseen, own_unseen;
};

/* Of the orbit's first parameters at its epoch, with the unseen burns. */
void fitted_orbit_covariance(const struct fitted_orbit *fitted,
                             double covariance[ORBIT_PARAMETERS][ORBIT_PARAMETERS]);

#endif
