/* Frame logs as a format of archives. */
#include <inttypes.h>
#include <stdio.h>

#include "core/archive/format.h"
#include "core/archive/frame_log.h"
#include "core/archive/frame_log_table.h"
#include "core/archive/scan.h"
#include "core/base/bytes.h"
#include "core/frame/crc.h"

enum {
    HEAD_AHEAD = 256,
    MIN_TABLE_BYTES = TABLE_HEAD_BYTES + TABLE_ENTRY_BYTES + 1 + TABLE_TAIL_BYTES,
    MAX_TABLE_BYTES = MIN_TABLE_BYTES + TABLE_MAX_ENTRIES * TABLE_ENTRY_BYTES + RECORD_TEXT_BYTES,
};

/* Its pointers are into the view. */
struct table {
    const uint8_t *entries;
    size_t count, size;
    const char *tag;
    uint64_t covered; /* bytes of the records before it */
};

static bool recognise(const uint8_t start[FORMAT_PROBE_BYTES])
{
    return memcmp(start, RECORD_MAGIC, RECORD_MAGIC_BYTES) == 0;
}

static bool read_table(struct file_view *view, uint64_t at, struct table *table)
{
    const uint8_t *bytes = file_view_at(view, at, TABLE_HEAD_BYTES);
    if (!bytes || memcmp(bytes, TABLE_MAGIC, 4) != 0 || bytes_u32(bytes + 4) != TABLE_VERSION)
        return false;
    size_t size = bytes_u32(bytes + 8), count = bytes_u32(bytes + 12);
    if (size > MAX_TABLE_BYTES || count == 0 || count > TABLE_MAX_ENTRIES ||
        size < MIN_TABLE_BYTES + (count - 1) * TABLE_ENTRY_BYTES)
        return false;
    bytes = file_view_at(view, at, size);
    if (!bytes || bytes_u32(bytes + size - 4) != crc_update(0, bytes, size - 4) ||
        bytes[size - TABLE_TAIL_BYTES - 1] != 0)
        return false;
    const uint8_t *entries = bytes + TABLE_HEAD_BYTES, *end = entries + count * TABLE_ENTRY_BYTES;
    *table = (struct table){entries, count, size, (const char *)end, 0};
    for (const uint8_t *entry = entries; entry < end; entry += TABLE_ENTRY_BYTES) {
        if (bytes_u32(entry) > RECORD_LAST_DAY || bytes_u32(entry + 4) > UTC_DAY_S ||
            bytes_u32(entry + 8) > RECORD_MAX_BYTES)
            return false;
        table->covered += bytes_u32(entry + 8);
    }
    return true;
}

static bool read_head(struct file_view *view, uint64_t at, struct record_head *head)
{
    const uint8_t *bytes = file_view_at(view, at, RECORD_HEAD_BYTES);
    return bytes && record_peek(bytes, head);
}

/* Whether a table ends at `end`, with its first record where it says; if bytes were lost or added
 * in between, the records must be found one by one. */
static bool read_table_before(struct file_view *view, uint64_t end, struct table *table)
{
    const uint8_t *tail = end >= MIN_TABLE_BYTES
                              ? file_view_at(view, end - TABLE_TAIL_BYTES, TABLE_TAIL_BYTES)
                              : NULL;
    uint64_t size = tail ? bytes_u32(tail) : 0;
    if (size < MIN_TABLE_BYTES || size > end || !read_table(view, end - size, table) ||
        table->size != size || table->covered > end - size)
        return false;
    uint32_t day = bytes_u32(table->entries), second = bytes_u32(table->entries + 4);
    struct file_view side = {0}; /* the table stays in the other */
    file_view_attach(&side, view->descriptor, view->file_size);
    struct record_head head;
    bool placed = read_head(&side, end - size - table->covered, &head) &&
                  (uint32_t)head.day == day && (uint32_t)head.second == second;
    file_view_release(&side);
    return placed;
}

static bool offer(const struct listing *listing, int64_t slot, uint64_t offset, uint32_t size,
                  const char *tag, struct error *error)
{
    struct piece piece = {.slot = slot, .offset = offset, .size = size};
    return listing->take(listing->context, &piece, NULL, 0, tag, error);
}

static bool offer_table(const struct table *table, uint64_t offset, const struct listing *listing,
                        struct error *error)
{
    for (size_t n = 0; n < table->count; n++) {
        const uint8_t *entry = table->entries + n * TABLE_ENTRY_BYTES;
        int64_t slot = slot_of((int32_t)bytes_u32(entry), (int32_t)bytes_u32(entry + 4));
        if (!offer(listing, slot, offset, bytes_u32(entry + 8), table->tag, error))
            return false;
        offset += bytes_u32(entry + 8);
    }
    return true;
}

/* The record's tag; "" if it is damaged, so that the record is read and listed for what it is. */
static const char *tag_of(struct file_view *view, uint64_t at, const struct record_head *head)
{
    size_t room = head->size > RECORD_TEXTS_AT ? head->size - RECORD_TEXTS_AT : 0;
    size_t usual = HEAD_AHEAD - RECORD_TEXTS_AT;
    size_t sizes[] = {room < usual ? room : usual, room};
    for (size_t n = 0; n < 2 && head->version == RECORD_VERSION; n++) {
        const uint8_t *text = file_view_at(view, at + RECORD_TEXTS_AT, sizes[n]);
        if (text && memchr(text, 0, sizes[n]))
            return (const char *)text;
    }
    return "";
}

static bool is_intact(struct file_view *view, uint64_t at, const struct record_head *head)
{
    const uint8_t *bytes = file_view_at(view, at, head->size);
    return bytes && record_is_intact((struct record){bytes, head->size});
}

/* The first record or table from `at` on, or `end`. */
static uint64_t find_next(struct file_view *view, uint64_t at, uint64_t end)
{
    struct record_head head;
    struct table table;
    while (at < end && !read_head(view, at, &head) && !read_table(view, at, &table))
        at = file_view_find(view, at + 1, "\x89GT");
    return at < end ? at : end;
}

/* Moves on to the first record of `slot` or later, or else to the last before any damage. */
static uint64_t advance(struct log_cursor *cursor, struct file_view *view, int64_t slot)
{
    const uint8_t *bytes = file_view_at(view, cursor->at, RECORD_HEAD_BYTES);
    if (slot < cursor->slot || !bytes || memcmp(bytes, cursor->head, RECORD_HEAD_BYTES) != 0)
        cursor->at = 0;
    cursor->slot = slot;
    struct record_head head;
    struct table table;
    for (uint64_t at = cursor->at;; at += head.size) {
        at += read_table(view, at, &table) ? table.size : 0;
        bytes = file_view_at(view, at, RECORD_HEAD_BYTES);
        if (!bytes || !record_peek(bytes, &head))
            return cursor->at;
        cursor->at = at;
        memcpy(cursor->head, bytes, RECORD_HEAD_BYTES);
        if (slot_of(head.day, head.second) >= slot)
            return at;
    }
}

/* Visits the head of each record from `start` on, before `end`. */
static bool offer_records(struct file_view *view, uint64_t start, uint64_t end,
                          const struct listing *listing, struct error *error)
{
    char tag[RECORD_TEXT_BYTES] = ""; /* the last one that a checksum has confirmed */
    int64_t slot = NO_SLOT;
    for (uint64_t at = start, next; at < end; at = next) {
        struct record_head head;
        struct table table;
        if (!read_head(view, at, &head)) {
            bool is_table = read_table(view, at, &table);
            next = is_table ? at + table.size : find_next(view, at + 1, end);
            if (!is_table)
                listing_reject(listing, slot, "bytes %" PRIu64 " to %" PRIu64 " are damaged", at,
                               next - 1);
            continue;
        }
        slot = slot_of(head.day, head.second);
        next = at + head.size;
        if (strcmp(tag_of(view, at, &head), tag) != 0 && is_intact(view, at, &head))
            snprintf(tag, sizeof tag, "%s", tag_of(view, at, &head));
        /* A writer that starts again after a crash appends to a torn record. */
        if (next > end || (find_next(view, next, end) != next && !is_intact(view, at, &head))) {
            next = find_next(view, at + 1, end);
            listing_reject(listing, slot, "the record at byte %" PRIu64 " is truncated or damaged",
                           at);
        } else if (!offer(listing, slot, at, head.size, tag, error)) {
            return false;
        }
    }
    return true;
}

static enum verdict list(const struct recording *recording, const struct listing *listing,
                         struct error *error)
{
    struct file_view *view = recording->view;
    uint64_t end = view->file_size;
    view->ahead = HEAD_AHEAD;
    const struct archive_options *options = recording->options;
    uint64_t start =
        options->cursor ? advance(options->cursor, view, slot_from(options->span.from)) : 0;
    for (struct table table; end > start && read_table_before(view, end, &table);) {
        end -= table.size + table.covered;
        if (!offer_table(&table, end, listing, error))
            return VERDICT_FAILED;
    }
    return offer_records(view, start, end, listing, error) ? VERDICT_SOUND : VERDICT_FAILED;
}

static void *decoder_create(struct error *error)
{
    return record_codec_create(error);
}

static void decoder_destroy(void *decoder)
{
    struct record_codec *codec = decoder;
    record_codec_destroy(&codec);
}

static enum verdict read_piece(void *decoder, const struct recording *recording,
                               const struct piece *piece, const char *member, struct frame *frame,
                               struct error *error)
{
    (void)member;
    struct record record = {file_view_at(recording->view, piece->offset, piece->size), piece->size};
    if (!record.bytes)
        return DAMAGED(error, "the record is truncated");
    enum verdict verdict = record_decode(decoder, record, frame, error);
    if (verdict == VERDICT_SOUND && slot_of(frame->day, frame->second) != piece->slot)
        return DAMAGED(error, "the record's time is not that in the log's table");
    return verdict;
}

const struct format format_frame_log = {
    .extension = FRAME_LOG_EXTENSION,
    .recognise = recognise,
    .list = list,
    .decoder_create = decoder_create,
    .decoder_destroy = decoder_destroy,
    .read = read_piece,
};
