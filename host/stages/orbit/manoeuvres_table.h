/* manoeuvres.csv, and the burns of each day's arc in state/manoeuvres/ that it is merged from. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_MANOEUVRES_TABLE_H
#define GEOTDOA_HOST_STAGES_ORBIT_MANOEUVRES_TABLE_H

#include "host/stages/orbit/fitted_orbit.h"

#define MANOEUVRE_RECORDS_FOLDER "state/manoeuvres"

/* The caller checks the stream. */
void manoeuvre_record_write(FILE *stream, const struct fitted_orbit *fitted);

/* Rewrites manoeuvres.csv from all records, with each burn once, or removes it if no day has a
 * record. One that cannot be read is left out, with a warning, and counted in `damaged`. */
bool manoeuvres_table_merge(const char *out_dir, const struct notes *notes, uint64_t *damaged,
                            struct error *error);

#endif
