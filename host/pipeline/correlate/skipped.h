/* The tables in skipped/, which say what was left out and why. */
#ifndef GEOTDOA_HOST_CORRELATE_SKIPPED_H
#define GEOTDOA_HOST_CORRELATE_SKIPPED_H

#include "core/settings/network.h"
#include "host/pipeline/correlate/lines.h"

#define SKIPPED_FOLDER "skipped"
#define SKIPPED_HEADER "station,file,member,reason,time"

struct skipped_item {
    const char *station, *file, *member, *reason;
    bool dated;
    int32_t day, second; /* a leap second is listed under 23:59:59 */
};

/* Rows that wait to be written. Zeroed, it is empty. */
struct skipped_list {
    struct lines lines;
    struct skipped_row {
        int32_t day, second;
        size_t at, size; /* in `lines` */
        bool damaged;    /* false unless its owner sets it */
    } * rows;
    size_t count, capacity;
};

bool skipped_list_add(struct skipped_list *list, const struct skipped_item *item,
                      struct error *error);
/* Adds row `row` of another list. */
bool skipped_list_copy(struct skipped_list *list, const struct skipped_list *from, size_t row,
                       struct error *error);
bool skipped_list_copy_all(struct skipped_list *list, const struct skipped_list *from,
                           struct error *error);
/* By time; rows of one second stay in the order in which they were added. */
void skipped_list_sort(struct skipped_list *list);
void skipped_list_clear(struct skipped_list *list);
void skipped_list_release(struct skipped_list *list);

/* Starts to replace the rows of seconds `first` to `last` in the day's table. The caller holds the
 * lock of that day's TDOA table. Nothing changes before the commit. `out_dir` is borrowed. */
struct skipped_table *skipped_table_create(const char *out_dir, int32_t day, int32_t first,
                                           int32_t last, struct error *error);
/* As day_table_compress. */
void skipped_table_compress(struct skipped_table *table, enum compression form);
/* The list is sorted, and later than those written before. */
void skipped_table_write(struct skipped_table *table, const struct skipped_list *list);
/* A day left with no rows has no file. */
bool skipped_table_commit(struct skipped_table *table, struct error *error);
void skipped_table_destroy(struct skipped_table **table);

/* Writes undated.csv. With `keep_others` its present rows stay too, as they must after a run that
 * did not look at every file. */
bool skipped_write_undated(const char *out_dir, const struct skipped_list *list, bool keep_others,
                           struct error *error);

#endif
