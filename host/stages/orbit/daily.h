/* The daily orbit stage, for any kind of measurement: it fits the days that are out of date, on all
 * cores and with receipts, and merges their records into orbits.csv and manoeuvres.csv. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_DAILY_H
#define GEOTDOA_HOST_STAGES_ORBIT_DAILY_H

#include "host/stages/orbit/setup.h"

/* Receipts keep these by number. */
enum day_verdict { DAY_GOOD, DAY_POOR, DAY_SHORT, DAY_UNFITTED, DAY_UNREAD, DAY_VERDICTS };

struct daily_orbits {
    const struct orbit_setup *setup;
    struct day_set days;
    void *context;
    /* These get a place in `days`, and run on several threads at once. */
    void (*list_inputs)(void *context, size_t item, struct manifest *manifest);
    /* Those beyond day_results_list. May be NULL. */
    void (*list_outputs)(void *context, size_t item, struct manifest *manifest);
    /* Writes the day's files, whose lock is held. A day that gets no good orbit says why through
     * the notes; only a failure to work at all, such as to write, is an error. */
    bool (*fit)(void *context, size_t item, enum day_verdict *verdict, struct error *error);
    /* Runs after the merge, whose tables show the satellite's habits. May be NULL. */
    bool (*predict)(const struct orbit_setup *setup, struct error *error);

    /* What the update found: */
    _Atomic size_t verdicts[DAY_VERDICTS], fitted, done;
    bool merged;
    uint64_t damaged; /* records that the merged tables lack */
};

/* Sets the summary's rows to the days that have an orbit. */
bool daily_orbits_update(struct daily_orbits *daily, struct stage_summary *summary,
                         struct error *error);

#endif
