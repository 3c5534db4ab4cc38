/* Measurements of the stations' own constants. Each prints lines for the settings file, and the
 * caller checks the stream. No result depends on the value that it replaces. */
#ifndef GEOTDOA_HOST_TOOLS_CALIBRATE_CALIBRATE_H
#define GEOTDOA_HOST_TOOLS_CALIBRATE_CALIBRATE_H

#include "host/tools/common/reference_orbit.h"

enum { CALIBRATE_DELAY_DECIMALS = 2 };
enum side_run { RUN_WIRED, RUN_ANTENNAS_SWAPPED, RUN_CABLES_SWAPPED, SIDE_RUNS };

struct calibrate_options {
    int station;             /* for calibrate_orbit, -1 means all */
    int reference;           /* whose delay_m is kept */
    const struct utc *since; /* the result is a change at this time; may be NULL */
    const char *input;       /* instead of the job's results or the station's archive, or NULL */

    struct orbit_name orbit;
    double interval_s; /* between the two pulses */
    struct side_run_place {
        const char *path; /* a result folder or a table */
        struct utc_span span;
    } runs[SIDE_RUNS];
    size_t run_count; /* 2 or 3 */
};

/* delay_m from runs of two stations side by side. */
bool calibrate_delay(const struct job *job, const struct calibrate_options *options, FILE *out,
                     struct error *error);
/* rate_ratio from a recording of two pulses. */
bool calibrate_rate(const struct job *job, const struct calibrate_options *options, FILE *out,
                    struct error *error);
/* delay_m from an outside orbit. */
bool calibrate_orbit(const struct job *job, const struct calibrate_options *options, FILE *out,
                     struct error *error);

#endif
