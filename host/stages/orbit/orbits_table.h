/* orbits.csv and elements.csv, and the records in state/orbits/ that they are merged from. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_ORBITS_TABLE_H
#define GEOTDOA_HOST_STAGES_ORBIT_ORBITS_TABLE_H

#include "host/stages/orbit/fitted_orbit.h"

#define ORBIT_RECORDS_FOLDER "state/orbits"

/* The caller checks the stream. */
void orbit_record_write(FILE *stream, const struct fitted_orbit *fitted);
/* Whether the day has a record that can be read, and was fitted to averages/. */
bool orbit_record_is_from_averages(const char *out_dir, int32_t day);
/* Whether the newest orbit within `span` was fitted with Earth orientation; false if unknown. */
bool orbit_record_tells_eop(const char *out_dir, struct utc_span span, bool *oriented);

/* Rewrites both from all records, or removes them if there are none. A record that cannot be
 * read is left out, with a warning, and counted in `damaged`. */
bool orbits_table_merge(const char *out_dir, const struct notes *notes, uint64_t *damaged,
                        struct error *error);

#endif
