/* A numerical orbit from an arc of navigation fixes, with no first guess. */
#ifndef GEOTDOA_OD_FIX_FIT_H
#define GEOTDOA_OD_FIX_FIT_H

#include "od/fixes/fix_model.h"
#include "od/fixes/fix_velocities.h"
#include "od/formats/icgem.h"

enum { FIX_FIT_LEAST = 4 }; /* fixes */

struct fix_fit_options {
    struct tai epoch;
    const struct icgem *gravity; /* NULL for the built-in field */
    bool empirical;              /* for an orbit that is not low */
    const struct known_burn *burns;
    size_t burn_count;
    struct fix_speed_unit speed_unit; /* that the velocities were read in */
    bool search;                      /* for burns that are not among those */
};

struct fix_fit {
    struct orbit orbit;
    double *covariance;          /* square in the orbit's parameters */
    bool found[ORBIT_BURNS_MAX]; /* of its burns, which rise in time */
    struct fix_scatter scatter;
    bool with_velocities;
    char velocity_fault[FIX_REMARK_SIZE]; /* why those given were left out, or empty */
    char doubt[FIX_REMARK_SIZE];          /* why the orbit is poor, or empty */
};

/* Also sets the fixes' residuals, and which are used. Release `fit` even after a failure. */
bool fix_fit_orbit(const struct earth *earth, struct fixes fixes,
                   const struct fix_fit_options *options, struct fix_fit *fit, struct error *error);
void fix_fit_release(struct fix_fit *fit);

#endif
