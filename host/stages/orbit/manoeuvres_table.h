/* manoeuvres.csv, and the burns of each day's arc in state/manoeuvres/ that it is merged from. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_MANOEUVRES_TABLE_H
#define GEOTDOA_HOST_STAGES_ORBIT_MANOEUVRES_TABLE_H

#include <stdio.h>

#include "od/estimate/tdoa_fit.h"

#define MANOEUVRE_RECORDS_FOLDER "state/manoeuvres"

struct recorded_burns {
    const struct orbit *orbit;
    size_t count;             /* its first so many */
    const double *covariance; /* square in its parameters */
    const bool *found;        /* of each; NULL if all were announced */
    bool poor;
};

/* The caller checks the stream. */
void manoeuvre_record_write_burns(FILE *stream, const struct earth *earth,
                                  const struct recorded_burns *burns);
void manoeuvre_record_write(FILE *stream, const struct earth *earth, const struct tdoa_fit *fit);

/* Rewrites manoeuvres.csv from all records, with each burn once, or removes it if no day has a
 * record. One that cannot be read is left out, with a warning, and counted in `damaged`. */
bool manoeuvres_table_merge(const char *out_dir, const struct notes *notes, uint64_t *damaged,
                            struct error *error);

#endif
