/* Lines of a table, gathered in memory before they are written. */
#ifndef GEOTDOA_HOST_RESULTS_LINES_H
#define GEOTDOA_HOST_RESULTS_LINES_H

#include <string.h>

#include "core/base/array.h"

/* Zeroed, it is empty; free(text) releases it. */
struct lines {
    char *text;
    size_t size, capacity;
};

/* Room for `more` bytes after the first `size`. */
static inline bool lines_reserve(struct lines *lines, size_t more, struct error *error)
{
    return (lines->text && lines->size + more <= lines->capacity) ||
           ARRAY_RESERVE(lines->text, lines->capacity, lines->size + more, error);
}

/* `size` is not 0. */
static inline bool lines_append(struct lines *lines, const void *bytes, size_t size,
                                struct error *error)
{
    if (!lines_reserve(lines, size, error))
        return false;
    memcpy(lines->text + lines->size, bytes, size);
    lines->size += size;
    return true;
}

#endif
