/* Reading navigation fixes: a table of Earth-fixed states, an SP3 file or an OEM. */
#ifndef GEOTDOA_OD_FIX_FILE_H
#define GEOTDOA_OD_FIX_FILE_H

#include "od/fixes/fix.h"

struct fix_file {
    struct fixes fixes;               /* 1 or more; free() `all`, even after a failure */
    struct fix_speed_unit speed_unit; /* that of its format */
    /* Rows that were left out. */
    size_t empty;    /* no position, or one that no satellite can have */
    size_t repeated; /* the same as another */
};

/* The kind is told by the content. `satellite` chooses among those of an SP3 file, or is NULL. */
bool fix_file_read(const char *path, const char *satellite, const struct earth *earth,
                   struct fix_file *file, const struct notes *notes, struct error *error);

#endif
