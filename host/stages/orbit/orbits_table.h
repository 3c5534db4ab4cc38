/* orbits.csv, and the record of each day in state/orbits/ that it is merged from. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_ORBITS_TABLE_H
#define GEOTDOA_HOST_STAGES_ORBIT_ORBITS_TABLE_H

#include "core/settings/network.h"
#include "od/estimate/tdoa_fit.h"
#include "od/fixes/fix_fit.h"

#define ORBIT_RECORDS_FOLDER "state/orbits"

struct orbit_record {
    struct utc epoch;
    const struct tdoa_fit *fit;
    double residual_rms_ns;
    /* What made it: */
    bool from_averages; /* and not from a user's table */
    struct utc_span arc;
    const struct orbit_settings *settings;
};

struct fixes_record {
    struct utc epoch;
    const struct fix_fit *fit;
    double residual_rms_m, tle_residual_rms_m;
    struct utc_span arc;
    const struct orbit_settings *settings;
};

/* The caller checks the stream. */
void orbit_record_write_fixes(FILE *stream, const struct fixes_record *record);
void orbit_record_write(FILE *stream, const struct orbit_record *record);
/* Whether the day has a record that can be read, and was fitted to averages/. */
bool orbit_record_is_from_averages(const char *out_dir, int32_t day);
/* Whether the newest orbit within `span` was fitted with Earth orientation; false if unknown. */
bool orbit_record_tells_eop(const char *out_dir, struct utc_span span, bool *oriented);

/* Rewrites orbits.csv from all records, or removes it if there are none. A record that cannot be
 * read is left out, with a warning, and counted in `damaged`. */
bool orbits_table_merge(const char *out_dir, const struct notes *notes, uint64_t *damaged,
                        struct error *error);

#endif
