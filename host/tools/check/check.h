/* What the archives hold, and what is wrong with them and with the settings. */
#ifndef GEOTDOA_HOST_CHECK_H
#define GEOTDOA_HOST_CHECK_H

#include "core/archive/archive.h"
#include "host/diagnose/findings.h"
#include "host/results/job.h"

struct check_options {
    bool read_all;               /* every frame, not a sample */
    bool long_lists;             /* every gap, change and file, not the chief ones */
    bool day_table;              /* a table of coverage instead of the report */
    bool brief;                  /* few frames of each hour, and few tests of the signal */
    struct archive_names *names; /* for each station, or NULL */
};

/* Prints to `out`, and then fails with ERROR_USAGE if a setting cannot be right, or else with
 * ERROR_FAILED if no two stations share a second. */
bool check_network(const struct job *job, const struct check_options *options, FILE *out,
                   struct stage_summary *summary, struct error *error);

/* The same diagnosis on a thin sample, for the report. Every station has the key `archive`. Fills
 * the empty `findings`, and how many seconds each station's archive holds. `names` has one
 * for each station, and is kept from call to call. */
bool check_briefly(const struct job *job, struct archive_names names[], struct findings *findings,
                   uint32_t seconds[], struct error *error);

#endif
