/* Each day's results in brief, from its digests where those are current and else from its files.
 * Days are read on all cores, a few at a time, and handed over in order. */
#ifndef GEOTDOA_HOST_REPORT_DAYS_H
#define GEOTDOA_HOST_REPORT_DAYS_H

#include "host/report/digest/day_track.h"
#include "host/report/digest/skips.h"
#include "host/report/digest/sums.h"
#include "host/results/job.h"

/* The first are those of enum sums_table. */
enum day_part { DAY_TRACK = SUMS_TABLES, DAY_SKIPS, DAY_PARTS };
enum { DAY_ALL_PARTS = (1 << DAY_PARTS) - 1, DAY_CELL_S = 3600 };

/* Where each part's file is, below the result folder. */
extern const char *const day_part_folders[DAY_PARTS];

struct day_digest {
    int32_t day;
    enum day_state { DAY_ABSENT, DAY_PRESENT, DAY_UNREADABLE } states[DAY_PARTS];
    struct sums *sums[SUMS_TABLES];
    struct day_track track;
    struct skips skips;
};

struct days_request {
    const struct job *job;
    const struct topology *topology;
    const int32_t *days;
    size_t count;
    unsigned parts; /* a bit for each */
    /* NULL for hourly cells. Only those, of whole days, are kept as digests. */
    const struct time_grid *grid;
    const struct notes *notes;                                    /* told of unreadable files */
    void (*take)(void *context, const struct day_digest *digest); /* may be NULL */
    void *context;
};

bool days_read(const struct days_request *request, struct error *error);

#endif
