/* New rows for some spans of one day's table, gathered in a nameless file and then put in at once.
 * Rows after the table's last are appended, rows that are there already are left alone, and only
 * otherwise is the file replaced. A compressed table that changes is replaced by a plain one. */
#ifndef GEOTDOA_HOST_PATCH_H
#define GEOTDOA_HOST_PATCH_H

#include "host/service/sorted_file.h"

struct patch_table {
    const char *folder, *header;
    enum time_column column;
};

/* `table` is borrowed. */
struct patch *patch_create(const char *out_dir, const struct patch_table *table, int32_t day,
                           struct error *error);
void patch_destroy(struct patch **patch);

/* Whole lines, in order of time. */
bool patch_write(struct patch *patch, const char *lines, size_t size, struct error *error);
/* What was written since the last span replaces seconds `first` to `last`, which are later. */
bool patch_end_span(struct patch *patch, int32_t first, int32_t last, struct error *error);
/* Drops what was written since the last span. */
void patch_drop_span(struct patch *patch);

/* The second of the table's last row as it is now, or -1. */
bool patch_last_row(struct patch *patch, int32_t *second, struct error *error);
/* The caller holds the day's lock. After a failure the table is as it was. */
bool patch_apply(struct patch *patch, struct error *error);
/* Whether patch_apply found a span to differ. */
bool patch_changed(const struct patch *patch);
/* Gives the rows of the spans that differed. */
bool patch_pour(const struct patch *patch, struct line_sink sink, struct error *error);

#endif
