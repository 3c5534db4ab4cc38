/* The result tables that have a file a UTC day, sorted by the time in their first column. */
#ifndef GEOTDOA_CORE_DAY_TABLE_H
#define GEOTDOA_CORE_DAY_TABLE_H

#include "core/table/day_file.h"

/* Whether the day has no file because a commit removed its last row. What was made from that file
 * is then out of date, which it is not if the user only deleted the file. */
bool day_table_was_emptied(const char *out_dir, const char *folder, int32_t day, bool *emptied,
                           struct error *error);

/* Waits for the lock that every writer of the day's file holds. */
struct file_lock *day_table_lock(const char *out_dir, const char *folder, int32_t day,
                                 struct error *error);

/* Starts to replace the day's rows within `span`, keeping the others, and holds the day's lock
 * until destroyed. `header` has no line end. Nothing changes before the commit. */
struct day_table *day_table_create(const char *out_dir, const char *folder, int32_t day,
                                   struct utc_span span, const char *header, struct error *error);
/* The form in which the commit leaves the file, by default plain. Accepts NULL. */
void day_table_compress(struct day_table *table, enum compression form);
/* Whole lines, in order of time. */
bool day_table_write(struct day_table *table, const char *lines, size_t size, struct error *error);
/* Puts the file in place; a day left with no rows has no file. */
bool day_table_commit(struct day_table *table, struct error *error);
void day_table_destroy(struct day_table **table);

#endif
