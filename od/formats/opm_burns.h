/* The manoeuvre blocks of an OPM. */
#ifndef GEOTDOA_OD_FORMATS_OPM_BURNS_H
#define GEOTDOA_OD_FORMATS_OPM_BURNS_H

#include <stdio.h>

#include "od/formats/kvn.h"
#include "od/motion/orbit.h"

/* In order of time. `mass_kg` is the satellite's. */
void opm_burns_write(FILE *stream, const struct earth *earth, const struct orbit *orbit,
                     double mass_kg);

/* Of the block in hand; all zero at first. */
struct opm_burn_reading {
    unsigned given; /* a bit for each keyword */
    enum axes axes; /* if it is inertial */
};

/* Takes a line whose keyword starts with MAN_ into `orbit`. */
bool opm_burns_take(struct opm_burn_reading *reading, const struct kvn_reference *reference,
                    const struct earth *earth, struct kvn_line line, struct orbit *orbit,
                    struct error *error);
/* Completes the last block, and fails if that lacks something. */
bool opm_burns_finish(const struct opm_burn_reading *reading, const struct kvn_reference *reference,
                      const struct earth *earth, struct orbit *orbit, struct error *error);

#endif
