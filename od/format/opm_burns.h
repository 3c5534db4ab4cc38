/* The manoeuvre blocks of an OPM. */
#ifndef GEOTDOA_OD_OPM_BURNS_H
#define GEOTDOA_OD_OPM_BURNS_H

#include <stdio.h>

#include "od/format/kvn.h"
#include "od/motion/orbit.h"

/* In order of time. */
void opm_burns_write(FILE *stream, const struct earth *earth, const struct orbit *orbit);

/* Which keywords the block in hand has had; all zero at first. */
struct opm_burn_reading {
    unsigned given;
};

/* Takes a line whose keyword starts with MAN_ into `orbit`. */
bool opm_burns_take(struct opm_burn_reading *reading, const struct kvn_reference *reference,
                    const struct earth *earth, struct kvn_line line, struct orbit *orbit,
                    struct error *error);
/* Fails if the last block lacks something. */
bool opm_burns_finish(const struct opm_burn_reading *reading, const struct orbit *orbit,
                      struct error *error);

#endif
