#include "core/file/file_view.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/array.h"
#include "core/base/size.h"

enum { SEARCH_BYTES = 16384, STREAM_BYTES = 65536 };

void file_view_attach(struct file_view *view, int descriptor, uint64_t file_size)
{
    *view = (struct file_view){.descriptor = descriptor,
                               .file_size = file_size,
                               .bytes = view->bytes,
                               .capacity = view->capacity};
}

void file_view_release(struct file_view *view)
{
    free(view->bytes);
    *view = (struct file_view){0};
}

/* A fault in what is read ahead is left to the call that asks for those bytes. */
static void fill(struct file_view *view, uint64_t offset, size_t size)
{
    struct error error;
    const bool goes_on = view->held > 0 && offset - view->start <= view->held;
    const size_t ahead = size_max(view->ahead, goes_on ? STREAM_BYTES : 0);
    const uint64_t left = view->file_size - offset;
    const size_t wanted = size_max(size, ahead < left ? ahead : (size_t)left);
    view->start = offset;
    view->held = 0;
    if (!ARRAY_RESERVE(view->bytes, view->capacity, wanted + 1, &error))
        view->fault = ENOMEM;
    while (view->held < size && !view->fault) {
        ssize_t got = pread(view->descriptor, view->bytes + view->held, wanted - view->held,
                            (off_t)(offset + view->held));
        if (got == 0)
            return;
        if (got > 0)
            view->held += (size_t)got;
        else if (errno != EINTR)
            view->fault = errno;
    }
}

static size_t held_from(const struct file_view *view, uint64_t offset)
{
    bool inside = offset >= view->start && offset - view->start < view->held;
    return inside ? view->held - (size_t)(offset - view->start) : 0;
}

const uint8_t *file_view_at(struct file_view *view, uint64_t offset, size_t size)
{
    if (offset > view->file_size || size > view->file_size - offset)
        return NULL;
    if (size == 0 || held_from(view, offset) < size) {
        fill(view, offset, size);
        if (view->held < size || view->fault)
            return NULL;
    }
    return view->bytes + (offset - view->start);
}

uint64_t file_view_find(struct file_view *view, uint64_t offset, const char *pattern)
{
    size_t length = strlen(pattern);
    while (offset + length <= view->file_size) {
        size_t size = held_from(view, offset);
        if (size < length) {
            uint64_t left = view->file_size - offset;
            size = left < SEARCH_BYTES ? (size_t)left : SEARCH_BYTES;
        }
        const uint8_t *bytes = file_view_at(view, offset, size);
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
    return view->file_size;
}
