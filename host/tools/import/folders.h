/* A run file's archives on this machine: where they are, and which transponders they hold. */
#ifndef GEOTDOA_HOST_IMPORT_FOLDERS_H
#define GEOTDOA_HOST_IMPORT_FOLDERS_H

#include "core/archive/names.h"
#include "core/base/error.h"
#include "host/tools/import/published.h"

/* The folder below `root` that has the longest end of a Windows path, in any letter case, or else
 * the name of `site`, which may be NULL. Failing both, `*found` is false and the result is `root`
 * with the path's last part. To free(). */
char *folders_map(const char *windows_path, const struct published_site *site, const char *root,
                  bool *found, struct error *error);

enum { MOST_TRANSPONDERS = 32 };

/* Starts as zeros. */
struct transponders {
    struct transponder {
        char tag[TAG_SIZE];
        int32_t first_day, last_day;
        size_t days, days_in_span; /* summed over the stations */
    } all[MOST_TRANSPONDERS];
    size_t count;
};

/* Adds what the names of an archive's day folders say. */
bool folders_add_transponders(const char *archive, struct utc_span span, struct transponders *list,
                              struct error *error);

#endif
