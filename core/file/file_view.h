/* Reading a file at any offset through a buffer. */
#ifndef GEOTDOA_CORE_ARCHIVE_WINDOW_H
#define GEOTDOA_CORE_ARCHIVE_WINDOW_H

#include <stddef.h>
#include <stdint.h>

/* Starts as zeros. It does not own the descriptor. */
struct window {
    int descriptor;
    uint64_t file_size;
    size_t ahead; /* a read takes at least this much */
    int fault;    /* errno of the first read that failed, or 0 */
    uint8_t *bytes;
    size_t capacity, held;
    uint64_t start;
};

/* Turns to another file, keeping the buffer. */
void window_attach(struct window *window, int descriptor, uint64_t file_size);
void window_release(struct window *window);

/* `size` bytes, valid until the next call; NULL if the file ends first or there is a fault. */
const uint8_t *window_at(struct window *window, uint64_t offset, size_t size);
/* Where `pattern` next stands from `offset` on, or the file's size. */
uint64_t window_find(struct window *window, uint64_t offset, const char *pattern);

#endif
