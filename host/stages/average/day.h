/* One day of tdoa/, averaged. */
#ifndef GEOTDOA_HOST_STAGES_AVERAGE_DAY_H
#define GEOTDOA_HOST_STAGES_AVERAGE_DAY_H

#include <stdatomic.h>

#include "host/stages/bin_stage.h"

enum average_tally {
    ROWS_READ,
    ROWS_LOW_Q,
    ROWS_FLAGGED,
    ROWS_REPEATED,
    ROWS_BEFORE_REOPENING,
    ROWS_FALSE,
    ROWS_IN_THIN_BINS,
    BINS_THIN,
    BINS_WRITTEN,
    TALLIES,
};

struct average_totals {
    const struct job *job;
    _Atomic uint64_t tally[TALLIES];
};

/* A bin_stage's write_day, whose context is the totals. */
bool average_day(void *context, int32_t day, struct utc_span span, struct day_table *output,
                 struct presence *read, struct error *error);

#endif
