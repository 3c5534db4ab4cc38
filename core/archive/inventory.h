/* Which days an archive holds, with a stamp of each day's files, in memory that follows the days
 * and not the files. It is kept in a file, so that only recordings that have changed are opened. */
#ifndef GEOTDOA_CORE_ARCHIVE_INVENTORY_H
#define GEOTDOA_CORE_ARCHIVE_INVENTORY_H

#include "core/archive/archive.h"

/* `kept_path` is what inventory_keep wrote; it may be NULL, missing or of an unknown format. With
 * `reopen` it only tells where misnamed files are. What is left out and has no date goes to
 * `undated`. Fails as archive_open would. */
struct inventory *inventory_take(const struct archive_options *options, const char *kept_path,
                                 bool reopen, const struct skip_sink *undated, struct error *error);
void inventory_destroy(struct inventory **inventory);
/* Writes nothing if nothing new was learnt. */
bool inventory_keep(const struct inventory *inventory, const char *path, struct error *error);

/* Adds the days that have a frame, or something left out, within the span. */
bool inventory_days(const struct inventory *inventory, struct day_set *days, struct error *error);

struct inventory_day {
    bool held;
    bool is_cut;     /* some of its frames are cut from a continuous recording */
    uint64_t stamp;  /* changes with any file that bears on the day */
    uint64_t frames; /* about how many are wanted, for a progress bar */
};

struct inventory_day inventory_of_day(const struct inventory *inventory, int32_t day);
/* Adds what archive_options.name_days needs for opening the day. */
bool inventory_name_days(const struct inventory *inventory, int32_t day, struct day_set *name_days,
                         struct error *error);

#endif
