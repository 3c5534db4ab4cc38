/* The file of one day's table, DIR/FOLDER/YYYY-MM-DD.csv or, compressed, .csv.zst. The form never
 * changes in the same step as the rows, so if a kill leaves both forms, they hold the same rows.
 * The plain one then counts, and the next writer removes the spare. Writers hold the day's lock. */
#ifndef GEOTDOA_HOST_RESULTS_DAY_FILE_H
#define GEOTDOA_HOST_RESULTS_DAY_FILE_H

#include "core/file/whole_file.h"
#include "core/settings/network.h"
#include "core/time/day_set.h"

/* The file to read, in the form that exists; the plain name if neither does. To free(). */
char *day_file_path(const char *out_dir, const char *folder, int32_t day, struct error *error);
/* Adds the days that have a file and meet `span`. A missing folder has none. */
bool day_file_list(const char *out_dir, const char *folder, struct utc_span span,
                   struct day_set *days, struct error *error);
/* Whether that list has any day. */
bool day_file_any(const char *out_dir, const char *folder, struct utc_span span);
enum compression day_file_form(const char *path);
/* Whether the name is a date and then `ending`. */
bool day_file_day_of_name(const char *name, const char *ending, int32_t *day);

/* A draft to fill with plain text, for day_file_commit. The caller destroys it. */
struct whole_file *day_file_draft(const char *out_dir, const char *folder, int32_t day,
                                  struct error *error);
bool day_file_commit(struct whole_file *draft, const char *out_dir, const char *folder, int32_t day,
                     enum compression form, struct error *error);
/* Whether day_file_convert has nothing to do. This needs no lock. */
bool day_file_has_form(const char *out_dir, const char *folder, int32_t day, enum compression form);
/* Gives the day's file, if it has one, that form and the same rows. */
bool day_file_convert(const char *out_dir, const char *folder, int32_t day, enum compression form,
                      struct error *error);
/* Removes the day's file in either form, if it has one. */
bool day_file_remove(const char *out_dir, const char *folder, int32_t day, struct error *error);

#endif
