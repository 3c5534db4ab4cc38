/* Shared by day_table.c, which gathers the new rows and commits, and day_table_merge.c. */
#ifndef GEOTDOA_HOST_RESULTS_DAY_TABLE_PARTS_H
#define GEOTDOA_HOST_RESULTS_DAY_TABLE_PARTS_H

#include <sys/stat.h>

#include "host/results/day_table.h"
#include "host/results/lines.h"

struct day_table {
    const char *out_dir, *folder, *header;
    int32_t day;
    enum compression form;
    struct keep *keep;
    struct spare *spare;
    bool live, time_first;
    struct utc_span *spans;
    size_t span_count, span_capacity;

    struct whole_file *rows; /* the header and the new rows; made for the first */
    struct lines line;       /* the one that is being put together */
    off_t size, span_begin;  /* of the new rows alone */

    /* The file at the last look: */
    char *path;
    int descriptor; /* -1 if there was none. While it is open, no other file gets its inode */
    struct stat status;
    bool can_grow;   /* it is live and plain, has this header, and ends with a whole row, */
    struct utc last; /* whose time this is */

    enum { NOT_MERGED, TO_APPEND, TO_REPLACE, DRAFTED } plan;
    struct whole_file *draft;
    off_t same; /* the draft starts with so many bytes of the file; 0 if that is not known */
    bool changed, draft_has_rows;
};

static inline struct whole_file *start_file(const struct day_table *table, struct error *error)
{
    struct whole_file *file = day_file_draft(table->out_dir, table->folder, table->day, error);
    if (file)
        fprintf(whole_file_stream(file), "%s\n", table->header);
    return file;
}

static inline off_t header_size(const struct day_table *table)
{
    return (off_t)strlen(table->header) + 1;
}

static inline bool put(const struct day_table *table, struct whole_file *file, const char *lines,
                       size_t size, struct error *error)
{
    return fwrite_unlocked(lines, 1, size, whole_file_stream(file)) == size ||
           FAIL_SYSTEM(error, "cannot write %s", table->path);
}

#endif
