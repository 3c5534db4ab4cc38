#include "core/link/record_scan.h"

bool record_scan_next(struct file_view *view, uint64_t *end, struct record *record,
                      struct record_head *head)
{
    for (uint64_t at = *end; at < view->file_size;
         at = file_view_find(view, at + 1, RECORD_MAGIC)) {
        const uint8_t *bytes = file_view_at(view, at, RECORD_HEAD_BYTES);
        if (!bytes || !record_peek(bytes, head))
            continue;
        *record = (struct record){file_view_at(view, at, head->size), head->size};
        if (record->bytes && record_is_intact(*record)) {
            *end = at + head->size;
            return true;
        }
    }
    return false;
}
