/* The length and CRC of a file's text. They are the same for a copy, and for a table that is
 * compressed, so neither puts later results out of date. */
#ifndef GEOTDOA_HOST_RESULTS_CHECKSUM_H
#define GEOTDOA_HOST_RESULTS_CHECKSUM_H

#include "host/results/job.h"

#define CHECKSUM_UNREADABLE "unreadable"

struct checksum {
    char text[32]; /* "" if there is no file */
};

struct checksum checksum_of_file(const char *path);
/* Of the bytes as they are stored, for a recording. */
struct checksum checksum_of_stored(const char *path);
/* That of a large file is remembered in state/, under its kind and day, until the file changes;
 * but not in a dry run. */
bool checksum_of_day_file(const struct job *job, const char *path, const char *kind, int32_t day,
                          struct checksum *checksum, struct error *error);

#endif
