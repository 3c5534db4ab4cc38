/* state/correlate/DATE.ini: the runs that made a day's TDOA table. docs/design/storage.md has its
 * form. */
#ifndef GEOTDOA_HOST_RESULTS_PROVENANCE_H
#define GEOTDOA_HOST_RESULTS_PROVENANCE_H

#include "host/results/folder.h"

struct provenance {
    int32_t day, first, last;
    const char *device;
    const char *transponder; /* NULL if unknown */
    bool kept_rows;          /* of earlier runs, within its span */
    double centre_hz;        /* of the frames; NaN if unknown or not needed */
};

/* Adds the run to the day's record, and takes out those that it wholly replaces. The caller holds
 * the day's lock. */
bool provenance_record(const struct job *job, const struct provenance *run, struct error *error);
/* That of the last run over this time, or "". */
struct results_value provenance_transponder(const struct job *job, struct utc time);
/* What the last of the day's runs that knew them gave: "" and NaN if none did. */
struct provenance_signal {
    struct results_value transponder;
    double centre_hz;
};
struct provenance_signal provenance_signal(const struct job *job, int32_t day);
/* False if no run has met a usable frame of the day. */
bool provenance_may_exist(const struct job *job, int32_t day);
/* False if the line does not begin a run's record. */
bool provenance_parse_run(const char *line, struct utc_span *span);

#endif
