/* A numerical orbit from an arc of TDOA. */
#ifndef GEOTDOA_OD_TDOA_FIT_H
#define GEOTDOA_OD_TDOA_FIT_H

#include "od/measure/tdoa_arc.h"
#include "od/motion/trajectory.h"

struct tdoa_fit_options {
    struct orbit start; /* the epoch, the forces and the first guess */
    /* How well the start's force parameters are known, as in struct parameter. */
    double force_sigma[FORCE_PARAMETERS];
    struct station_errors errors; /* part of the covariance, but not taken out of the orbit */
};

/* From rest over a geostationary slot, with the standard forces and solar pressure all but free. */
struct tdoa_fit_options tdoa_fit_from_slot(const struct earth *earth, struct tai epoch,
                                           double longitude_deg, struct station_errors errors);

struct tdoa_fit {
    struct orbit orbit;
    double covariance[ORBIT_PARAMETERS][ORBIT_PARAMETERS];
    double sigma_rtn_m[3]; /* at the epoch */
    char doubt[200];       /* why the orbit is poor; empty if it is good */
};

/* Also sets the residuals and rejections of `arc`. */
bool tdoa_fit_orbit(const struct earth *earth, struct tdoa_arc *arc,
                    const struct tdoa_fit_options *options, struct tdoa_fit *fit,
                    struct error *error);

#endif
