/* The tables in skipped/, which say what was left out and why. */
#ifndef GEOTDOA_HOST_RESULTS_SKIPPED_H
#define GEOTDOA_HOST_RESULTS_SKIPPED_H

#include "host/results/day_table.h"
#include "host/results/lines.h"

/* The kind column. docs/reference/tables.md explains each. */
enum skip_kind {
    SKIP_DAMAGED,
    SKIP_UNREADABLE,
    SKIP_OTHER_SITE,
    SKIP_UNWANTED,
    SKIP_ALONE,
    SKIP_LEAP_SECOND,
    SKIP_CONSTANT,
    SKIP_DETECTED,
    SKIP_RATES,
    SKIP_MISFIT,
    SKIP_NO_PEAK,
    SKIP_KINDS
};

extern const char *const skip_kind_names[SKIP_KINDS];
/* SKIP_DAMAGED for a word that is none of those. */
enum skip_kind skip_kind_of(const char *name);

struct skipped_item {
    const char *station, *file, *member, *reason;
    bool dated;
    int32_t day, second; /* a leap second is listed under 23:59:59 */
    enum skip_kind kind;
};

/* Rows that wait to be written. Zeroed, it is empty. */
struct skipped_list {
    struct lines lines;
    struct skipped_row {
        int32_t day, second;
        size_t at, size; /* in `lines` */
        enum skip_kind kind;
    } * rows;
    size_t count, capacity;
    /* Unless it is NULL, skipped_list_add gives each item to this, and keeps nothing. */
    void (*divert)(void *context, const struct skipped_item *item);
    void *context;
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

/* The list is sorted, and later than those written before. */
bool skipped_list_write(const struct skipped_list *list, struct day_table *table,
                        struct error *error);

/* A stamp of the content of the recordings that the day's table lists as damaged or unreadable,
 * and of the positions that chose between two sites. With `as_read`, an unreadable recording counts
 * as unreadable still. */
uint64_t skipped_stamp_damage(const struct job *job, int32_t day, bool as_read);

/* To free(). */
char *skipped_undated_path(const char *out_dir, struct error *error);
/* Writes undated.csv. With `keep_others` its present rows stay too, as they must after a run that
 * did not look at every file. */
bool skipped_write_undated(const char *out_dir, const struct skipped_list *list, bool keep_others,
                           struct error *error);

#endif
