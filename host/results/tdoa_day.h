/* New rows for one day of tdoa/ and skipped/, from a batch or from the service. */
#ifndef GEOTDOA_HOST_RESULTS_TDOA_DAY_H
#define GEOTDOA_HOST_RESULTS_TDOA_DAY_H

#include "host/results/day_table.h"
#include "host/results/keep.h"
#include "host/results/skipped.h"

/* Its owner adds to `read`, and hands that to `keep` if the settings fit the frames. */
struct tdoa_day {
    const struct job *job;
    int32_t day;
    struct day_table *rows, *skipped;
    struct presence *read;
    struct keep keep;
};

/* `first` is the first span, and `last` the last second of any. The struct is not to be moved, and
 * is to be closed after a failure too. */
bool tdoa_day_open(struct tdoa_day *self, const struct job *job, struct utc_span first,
                   int32_t last, struct error *error);
void tdoa_day_close(struct tdoa_day *self);

bool tdoa_day_write(struct tdoa_day *self, const struct lines *rows,
                    const struct skipped_list *skipped, struct error *error);
/* Commits both tables. The caller holds the day's lock. ERROR_USAGE, with nothing changed, if the
 * frames of `transponder` (NULL if unknown) would replace rows of another. */
bool tdoa_day_commit(struct tdoa_day *self, const char *transponder, struct error *error);

#endif
