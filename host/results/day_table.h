/* The one way in which rows get into a table that has a file a UTC day, sorted by time.
 *
 * New rows gather in a nameless file. They stand for one or more spans of the day. A merge writes
 * a draft of them and of the old rows that stay, and the commit puts that in place. */
#ifndef GEOTDOA_HOST_RESULTS_DAY_TABLE_H
#define GEOTDOA_HOST_RESULTS_DAY_TABLE_H

#include "host/results/day_file.h"
#include "host/results/folder.h"
#include "host/results/spare.h"
#include "host/results/tables.h"

struct keep;

/* Starts to replace the day's rows within `span`. The texts are borrowed, and `header` has no line
 * end. The time is the first column or, failing that, the last but one. */
struct day_table *day_table_create(const char *out_dir, const char *folder, int32_t day,
                                   struct utc_span span, const char *header, struct error *error);
void day_table_destroy(struct day_table **table);

/* These three accept NULL. The form in which the commit leaves the file, by default plain. */
void day_table_compress(struct day_table *table, enum compression form);
/* Old rows within the spans stay if `keep`, which is borrowed, says so. By default none does. */
void day_table_keep(struct day_table *table, struct keep *keep);
/* For the service: rows after the last are appended, and a file that has them is left alone.
 * `spare` is borrowed, and may be NULL. */
void day_table_set_live(struct day_table *table, struct spare *spare);

/* Whole lines, in order of time. */
bool day_table_write(struct day_table *table, const char *lines, size_t size, struct error *error);
struct number_cell {
    double value; /* one that is not finite leaves the cell empty */
    int decimals;
};

/* One row: its time, then the cells of `pair`'s stations unless that is NULL, then the numbers. */
bool day_table_write_row(struct day_table *table, const char *time,
                         const struct station *const pair[2], const struct number_cell numbers[],
                         size_t count, struct error *error);
/* The rows to come are of this span, which is later than those before. */
bool day_table_add_span(struct day_table *table, struct utc_span span, struct error *error);
/* Forgets the last span and its rows. False, with no message, if a write has failed. */
bool day_table_drop_span(struct day_table *table);

/* Notes the file as it is now. The caller holds the day's lock. `*last_second` is that of a live
 * table's last row, or -1. */
bool day_table_look(struct day_table *table, int32_t *last_second, struct error *error);
/* Writes the draft. After a look this needs no lock, so that a long copy holds up no one. */
bool day_table_merge(struct day_table *table, struct error *error);
/* The caller holds the day's lock. Merges, unless that was done and the file has at most had later
 * rows appended. */
bool day_table_settle(struct day_table *table, struct error *error);
/* Settles, and puts the file in place. A day left with no rows has no file. After a failure the
 * table is as it was. */
bool day_table_commit(struct day_table *table, struct error *error);
/* Whether the merge found any difference. */
bool day_table_changed(const struct day_table *table);

struct line_sink {
    bool (*take)(void *context, const char *lines, size_t size, struct error *error);
    void *context;
};

/* Gives the new rows, in pieces of whole lines. */
bool day_table_pour(struct day_table *table, struct line_sink sink, struct error *error);

/* Removes the day's rows within the span. The caller holds the day's lock. */
bool day_table_clear(const char *out_dir, const char *folder, int32_t day, struct utc_span span,
                     const char *header, enum compression form, struct error *error);

#endif
