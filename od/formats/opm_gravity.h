/* A gravity field in the USER_DEFINED lines of an OPM, so that the message needs no other file. */
#ifndef GEOTDOA_OD_FORMATS_OPM_GRAVITY_H
#define GEOTDOA_OD_FORMATS_OPM_GRAVITY_H

#include <stdio.h>

#include "od/formats/kvn.h"
#include "od/motion/gravity.h"

#define OPM_GRAVITY_PREFIX "USER_DEFINED_GRAVITY_"

void opm_gravity_write(FILE *stream, const struct gravity_field *field);

/* Starts zeroed. */
struct opm_gravity_reading {
    char name[GRAVITY_NAME_SIZE];
    double gm_km3_s2, radius_km;
    struct gravity_field *field; /* to free(); NULL if the message has none */
    double (*coefficients)[2];
    int degree, order; /* of the line that is due */
};

/* `line` begins with the prefix. */
bool opm_gravity_take(struct opm_gravity_reading *reading, struct kvn_line line,
                      struct error *error);
bool opm_gravity_finish(const struct opm_gravity_reading *reading, struct error *error);

#endif
