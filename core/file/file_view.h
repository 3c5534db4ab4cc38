/* A view of an open file: its bytes at any offset, read through a buffer. */
#ifndef GEOTDOA_CORE_FILE_VIEW_H
#define GEOTDOA_CORE_FILE_VIEW_H

#include <stddef.h>
#include <stdint.h>

/* Starts as zeros. It does not own the descriptor. */
struct file_view {
    int descriptor;
    uint64_t file_size;
    size_t ahead; /* a read takes at least this much, and more if it goes on from the last */
    int fault;    /* errno of the first read that failed, or 0 */
    uint8_t *bytes;
    size_t capacity, held;
    uint64_t start;
};

/* Turns to another file, keeping the buffer. */
void file_view_attach(struct file_view *view, int descriptor, uint64_t file_size);
void file_view_release(struct file_view *view);

/* `size` bytes, valid until the next call; NULL if the file ends first or there is a fault. */
const uint8_t *file_view_at(struct file_view *view, uint64_t offset, size_t size);
/* Where `pattern` next stands from `offset` on, or the file's size. */
uint64_t file_view_find(struct file_view *view, uint64_t offset, const char *pattern);

#endif
