#include "core/file/file_view.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/array.h"

enum { SEARCH_BYTES = 16384 };

void window_attach(struct window *window, int descriptor, uint64_t file_size)
{
    *window = (struct window){.descriptor = descriptor,
                              .file_size = file_size,
                              .bytes = window->bytes,
                              .capacity = window->capacity};
}

void window_release(struct window *window)
{
    free(window->bytes);
    *window = (struct window){0};
}

static void fill(struct window *window, uint64_t offset, size_t size)
{
    struct error error;
    window->start = offset;
    window->held = 0;
    if (!ARRAY_RESERVE(window->bytes, window->capacity, size + 1, &error))
        window->fault = ENOMEM;
    while (window->held < size && !window->fault) {
        ssize_t got = pread(window->descriptor, window->bytes + window->held, size - window->held,
                            (off_t)(offset + window->held));
        if (got == 0)
            return;
        if (got > 0)
            window->held += (size_t)got;
        else if (errno != EINTR)
            window->fault = errno;
    }
}

static size_t held_from(const struct window *window, uint64_t offset)
{
    bool inside = offset >= window->start && offset - window->start < window->held;
    return inside ? window->held - (size_t)(offset - window->start) : 0;
}

const uint8_t *window_at(struct window *window, uint64_t offset, size_t size)
{
    if (offset > window->file_size || size > window->file_size - offset)
        return NULL;
    if (size == 0 || held_from(window, offset) < size) {
        size_t wanted = size > window->ahead ? size : window->ahead;
        uint64_t left = window->file_size - offset;
        fill(window, offset, wanted < left ? wanted : (size_t)left);
        if (window->held < size || window->fault)
            return NULL;
    }
    return window->bytes + (offset - window->start);
}

uint64_t window_find(struct window *window, uint64_t offset, const char *pattern)
{
    size_t length = strlen(pattern);
    while (offset + length <= window->file_size) {
        size_t size = held_from(window, offset);
        if (size < length) {
            uint64_t left = window->file_size - offset;
            size = left < SEARCH_BYTES ? (size_t)left : SEARCH_BYTES;
        }
        const uint8_t *bytes = window_at(window, offset, size);
        if (!bytes)
            break;
        const uint8_t *last = bytes + size - length;
        for (const uint8_t *at = bytes; (at = memchr(at, pattern[0], (size_t)(last + 1 - at)));
             at++) {
            if (memcmp(at, pattern, length) == 0)
                return offset + (uint64_t)(at - bytes);
        }
        offset += size - length + 1;
    }
    return window->file_size;
}
