/* The workers that take seconds from the archives, through the correlator, to a day's tables. */
#ifndef GEOTDOA_HOST_CORRELATE_CREW_H
#define GEOTDOA_HOST_CORRELATE_CREW_H

#include "core/table/day_table.h"
#include "host/pipeline/correlate/sources.h"

/* Opens the job's device. Both arguments are borrowed. */
struct crew *crew_create(const struct job *job, const struct sources *sources, struct error *error);
void crew_destroy(struct crew **crew);
/* The device and back end, for people. */
const char *crew_device(const struct crew *crew);

struct crew_task {
    int32_t day, first, last; /* seconds of the day; both ends count */
    struct day_table *rows;
    struct skipped_table *skipped;
    struct tally *tally; /* added to */
};

/* Writes to both tables, and commits neither. */
bool crew_correlate(struct crew *crew, const struct crew_task *task, struct error *error);
/* Ends the progress bar. */
void crew_finish(const struct crew *crew);

#endif
