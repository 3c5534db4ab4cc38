/* Writes a Conjunction Data Message: CCSDS 508.0-B-1, in keyword = value form. */
#ifndef GEOTDOA_OD_FORMATS_CDM_H
#define GEOTDOA_OD_FORMATS_CDM_H

#include <stdio.h>

#include "core/base/error.h"
#include "core/time/utc.h"

/* States and covariances are in EME2000, at the closest approach. */
struct cdm {
    struct utc created, closest;
    struct utc_span span; /* that the probabilities are for */
    bool poor;
    struct cdm_object {
        const char *name, *designator; /* the second is NULL if unknown */
        int number;                    /* in the NORAD catalogue */
        double state[6], covariance[6][6];
    } objects[2];
    double radius_m;
    double relative_covariance[6][6], sigma_m, probability;
    /* Whether the relative covariance is other than the objects' sum, and what that sum gives. */
    bool correlated;
    double independent_sigma_m, independent_probability;
};

/* Its MESSAGE_ID is a stamp of all else that it says. Fails only for want of memory. */
bool cdm_write(FILE *stream, const struct cdm *cdm, struct error *error);

#endif
