/* SP3 precise orbits, versions a to d. */
#ifndef GEOTDOA_OD_SP3_H
#define GEOTDOA_OD_SP3_H

#include "od/motion/state_table.h"

/* Whether `text` is the line that opens such a file. */
bool sp3_is_opening(const char *text);

/* One satellite's Earth-fixed positions, with velocities derived from them, in at least one
 * segment. Gaps and manoeuvres part the segments. `satellite` is such as C01, or NULL if the file
 * must be of one. Release `table` even after a failure. */
bool sp3_read(const char *path, const char *satellite, const struct earth *earth,
              struct state_table *table, const struct notes *notes, struct error *error);
/* The same satellite's records as they stand, however few or far apart, and not to be interpolated.
 * A velocity is the file's own, or NaN. */
bool sp3_read_records(const char *path, const char *satellite, const struct earth *earth,
                      struct state_table *table, const struct notes *notes, struct error *error);

#endif
