/* The file that a live table's last replacement put out of use, kept to be the draft of the next.
 *
 * It already has the table's rows up to the first that changed then. So while a day grows, late
 * rows write the rows since the last late ones, and the table is still replaced in one step. */
#ifndef GEOTDOA_HOST_RESULTS_SPARE_H
#define GEOTDOA_HOST_RESULTS_SPARE_H

#include <sys/types.h>

#include "core/file/whole_file.h"

/* Zeroed, there is none. */
struct spare {
    char *path;  /* in state/ */
    FILE *table; /* what replaced it. While that is open, no other file gets its inode */
    off_t same;  /* the two start with so many equal bytes */
};

void spare_release(struct spare *spare);
/* Call before `draft`, which starts with `same` bytes of the table at `path`, replaces that. */
void spare_keep(struct spare *spare, const char *out_dir, const char *path,
                struct whole_file *draft, off_t same);
/* A draft of the table that is open as `table`, with at most `most` of its first bytes and the
 * stream at their end. NULL if the spare is of another file, or if anyone still reads it. */
struct whole_file *spare_take(struct spare *spare, const char *path, int table, off_t most);

#endif
