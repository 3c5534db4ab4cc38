/* A result table as bytes: its rows are found by time without reading those before them. A last
 * line that lacks its end, as a crash leaves it, is not part of the table. */
#ifndef GEOTDOA_HOST_SORTED_FILE_H
#define GEOTDOA_HOST_SORTED_FILE_H

#include <stdio.h>
#include <sys/types.h>

#include "core/base/error.h"
#include "core/time/utc.h"

enum time_column { TIME_FIRST, TIME_LAST };

struct sorted_file {
    const char *path; /* borrowed */
    enum time_column column;
    FILE *stream;     /* NULL if there is no such file, which then has no rows */
    off_t begin, end; /* of the rows */
    char *line;       /* the header, until the first search */
    size_t line_capacity;
};

/* `file` is to be closed after a failure too. */
bool sorted_file_open(struct sorted_file *file, const char *path, enum time_column column,
                      struct error *error);
void sorted_file_close(struct sorted_file *file);

/* Where the first row that is not before `time` starts, or `end`. */
bool sorted_file_find(struct sorted_file *file, struct utc time, off_t *at, struct error *error);
/* The file has a row. */
bool sorted_file_last_time(struct sorted_file *file, struct utc *time, struct error *error);

struct line_sink {
    bool (*take)(void *context, const char *lines, size_t size, struct error *error);
    void *context;
};

/* Gives the bytes from `begin` up to `end` of any open file, in pieces of whole lines. */
bool sorted_file_pour(FILE *stream, const char *path, off_t begin, off_t end, struct line_sink sink,
                      struct error *error);

#endif
