/* The rule that missing input never costs a result, for tdoa/ and averages/.
 *
 * An old row gives way only if the input of both its stations was read again for its time.
 * Otherwise it stays, with the present delay_m in place of the one that it was made with.
 * To retime a row is to make that exchange. */
#ifndef GEOTDOA_HOST_RESULTS_KEEP_H
#define GEOTDOA_HOST_RESULTS_KEEP_H

#include "core/table/csv_row.h"
#include "host/results/job.h"
#include "host/results/lines.h"

/* Whose input was read, in each second from `first` to `last` of a day. Threads may add to
 * different seconds at once. To free(). */
struct presence *presence_create(size_t station_count, int32_t first, int32_t last,
                                 struct error *error);
/* Accepts NULL, and passes over other seconds. */
void presence_add(struct presence *presence, int32_t second, size_t station);

struct keep {
    const struct network *network;
    const struct presence *read; /* NULL if nothing was */
    int bin_s;     /* the presence is by the first second of bins of this length; 0 for none */
    bool discards; /* the rows go that would stay */
    bool salvages; /* what is no row is passed over, not refused */

    /* What the last merge met: */
    uint64_t kept, retimed, discarded, replaced, unread_lines;
    struct utc first_replaced;
    char why[400]; /* of the first row that was kept or discarded */

    /* Its own: */
    size_t delay_column;
    struct lines line, copy; /* the row as retimed, and as cut */
    struct csv_row row;
};

void keep_release(struct keep *keep);

/* Applies the rule, with no new rows, to the day's rows within the job's span. A table that is
 * missing or has no delay_ns is left alone, and in a dry run so is any. The caller holds the lock.
 */
bool keep_review_day(const struct job *job, const char *folder, int32_t day, struct keep *keep,
                     struct error *error);

/* For a day whose averages were lost. Counts the rows of its residuals or, without an orbit, of its
 * positions for which too little was read, and gives the second of the last, or -1. */
bool keep_count_unread(const struct keep *keep, const char *out_dir, int32_t day, uint64_t *rows,
                       int32_t *last_second, struct error *error);

/* The rest is for day_table. */

struct kept_row {
    const char *text; /* with its line end */
    size_t size;
    size_t rank; /* its place among the rows of its time, from 1 */
};

void keep_clear(struct keep *keep);
bool keep_start(struct keep *keep, const char *old_header, struct error *error);
/* Sets the text to NULL if the row goes, or to a changed copy that lasts until the next call. */
bool keep_judge(struct keep *keep, struct utc time, struct kept_row *row, struct error *error);
/* For an old row that is the same as a new one, and so needs no judging. */
void keep_count_replaced(struct keep *keep, struct utc time);
size_t keep_rank(struct keep *keep, const char *row, size_t size);

#endif
