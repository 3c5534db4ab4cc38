#include "core/link/record_scan.h"

bool record_scan_next(struct window *window, uint64_t *end, struct record *record,
                      struct record_head *head)
{
    for (uint64_t at = *end; at < window->file_size;
         at = window_find(window, at + 1, RECORD_MAGIC)) {
        const uint8_t *bytes = window_at(window, at, RECORD_HEAD_BYTES);
        if (!bytes || !record_peek(bytes, head))
            continue;
        *record = (struct record){window_at(window, at, head->size), head->size};
        if (record->bytes && record_is_intact(*record)) {
            *end = at + head->size;
            return true;
        }
    }
    return false;
}
