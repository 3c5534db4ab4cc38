#include "host/service/sorted_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/array.h"
#include "core/file/zstd_copy.h"
#include "core/table/day_file.h"

/* A piece holds a second of every baseline of 64 stations. */
enum { PIECE_BYTES = 1 << 18, STEP_BACK_BYTES = 512 };

static bool read_at(FILE *stream, const char *path, off_t at, char *bytes, size_t size,
                    struct error *error)
{
    ssize_t got = pread(fileno(stream), bytes, size, at);
    if (got < 0)
        return FAIL_SYSTEM(error, "cannot read %s", path);
    return (size_t)got == size || FAIL(error, "%s shrank while it was read", path);
}

/* Moves `*at` back to the start of its line. */
static bool to_line_start(const struct sorted_file *file, off_t *at, struct error *error)
{
    while (*at > 0) {
        char bytes[STEP_BACK_BYTES];
        size_t size = *at < STEP_BACK_BYTES ? (size_t)*at : STEP_BACK_BYTES;
        *at -= (off_t)size;
        if (!read_at(file->stream, file->path, *at, bytes, size, error))
            return false;
        const char *end = memrchr(bytes, '\n', size);
        if (end) {
            *at += end + 1 - bytes;
            break;
        }
    }
    return true;
}

/* Leaves the line in `line`, without its end. */
static bool read_line(struct sorted_file *file, off_t at, off_t *next, struct error *error)
{
    ssize_t size = fseeko(file->stream, at, SEEK_SET) == 0
                       ? getline(&file->line, &file->line_capacity, file->stream)
                       : -1;
    if (size <= 0)
        return FAIL_SYSTEM(error, "cannot read %s", file->path);
    file->line[size - 1] = '\0';
    *next = at + size;
    return true;
}

/* Into a nameless file beside the table, since a day can be larger than memory or /tmp. */
static bool unpack(struct sorted_file *file, struct error *error)
{
    fclose(file->stream);
    file->stream = NULL;
    struct whole_file *scratch = whole_file_create(file->path, error);
    FILE *text = scratch ? whole_file_stream(scratch) : NULL;
    if (text && zstd_copy_unpack(file->path, text, error)) {
        int descriptor =
            fflush(text) == 0 && !ferror(text) ? fcntl(fileno(text), F_DUPFD_CLOEXEC, 0) : -1;
        file->stream = descriptor >= 0 ? fdopen(descriptor, "rb") : NULL;
        if (!file->stream)
            error_set_system(error, "cannot unpack %s", file->path);
        if (!file->stream && descriptor >= 0)
            close(descriptor);
    }
    whole_file_destroy(&scratch);
    return file->stream != NULL;
}

bool sorted_file_open(struct sorted_file *file, const char *path, enum time_column column,
                      struct error *error)
{
    *file = (struct sorted_file){.path = path, .column = column, .stream = fopen(path, "rbe")};
    if (!file->stream && errno == ENOENT)
        return true;
    if (file->stream && day_file_form(path) == COMPRESS_ZSTD && !unpack(file, error))
        return false;
    struct stat status;
    if (!file->stream || fstat(fileno(file->stream), &status) != 0)
        return FAIL_SYSTEM(error, "cannot read %s", path);
    file->end = status.st_size;
    return to_line_start(file, &file->end, error) &&
           (file->end == 0 || read_line(file, 0, &file->begin, error));
}

void sorted_file_close(struct sorted_file *file)
{
    if (file->stream)
        fclose(file->stream);
    free(file->line);
    *file = (struct sorted_file){0};
}

/* The row that holds the byte at `*at`, which moves to its start. */
static bool read_row(struct sorted_file *file, off_t *at, off_t *next, struct utc *time,
                     struct error *error)
{
    if (!to_line_start(file, at, error) || !read_line(file, *at, next, error))
        return false;
    const char *cell = file->line;
    const char *last_comma = strrchr(cell, ',');
    if (file->column == TIME_FIRST)
        *strchrnul(file->line, ',') = '\0';
    else if (last_comma)
        cell = last_comma + 1;
    return utc_parse(cell, time, NULL) ||
           FAIL(error,
                "%s, byte %lld: the row has no time; remove the file, and correlate that day from "
                "frames/",
                file->path, (long long)*at);
}

bool sorted_file_find(struct sorted_file *file, struct utc time, off_t *at, struct error *error)
{
    off_t low = file->begin;
    off_t high = file->end;
    /* The last row is tried first, as most searches end after it. */
    for (off_t probe = high - 1; low < high; probe = low + (high - low) / 2) {
        off_t next = 0;
        struct utc found;
        if (!read_row(file, &probe, &next, &found, error))
            return false;
        if (utc_compare(found, time) < 0)
            low = next;
        else
            high = probe;
    }
    *at = low;
    return true;
}

bool sorted_file_last_time(struct sorted_file *file, struct utc *time, struct error *error)
{
    off_t at = file->end - 1;
    off_t next = 0;
    return read_row(file, &at, &next, time, error);
}

bool sorted_file_pour(FILE *stream, const char *path, off_t begin, off_t end, struct line_sink sink,
                      struct error *error)
{
    if (begin >= end)
        return true;
    size_t room = end - begin < PIECE_BYTES ? (size_t)(end - begin) : PIECE_BYTES;
    char *bytes = array_create(room, 1, error);
    bool done = bytes != NULL;
    while (done && begin < end) {
        size_t size = end - begin < (off_t)room ? (size_t)(end - begin) : room;
        done = read_at(stream, path, begin, bytes, size, error);
        const char *last = done ? memrchr(bytes, '\n', size) : NULL;
        if (last)
            size = (size_t)(last + 1 - bytes);
        done = done && sink.take(sink.context, bytes, size, error);
        begin += (off_t)size;
    }
    free(bytes);
    return done;
}
