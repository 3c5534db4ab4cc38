/* The pieces of an archive for part of a day, in order of time. */
#include "core/archive/archive_parts.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/archive/transponders.h"
#include "core/base/array.h"
#include "core/text/number.h"

struct gathering {
    struct archive_index *index;
    int64_t first, last;
    struct file_view view;
    const char *folder_tag;
    size_t tag_at; /* of the last entry that had a tag */
};

static bool add_text(struct archive_index *index, const char *text, size_t length,
                     struct error *error)
{
    size_t at = index->member_bytes;
    if (!ARRAY_RESERVE(index->members, index->member_capacity, at + length + 1, error))
        return false;
    *(char *)mempcpy(index->members + at, text, length) = '\0';
    index->member_bytes += length + 1;
    return true;
}

static bool take_piece(void *context, const struct piece *piece, const char *member, size_t length,
                       const char *tag, struct error *error)
{
    struct gathering *gathering = context;
    struct archive_index *index = gathering->index;
    tag = tag ? tag : gathering->folder_tag;
    if (piece->slot < gathering->first || piece->slot > gathering->last ||
        transponders_owner(&index->archive->options, tag, piece->slot) != OWNER_OURS)
        return true;
    char place[sizeof "byte " + NUMBER_TEXT_SIZE] = "byte ";
    if (!member) {
        member = place;
        length =
            (size_t)(number_put_integer(place + strlen(place), (int64_t)piece->offset) - place);
    }
    size_t at = index->member_bytes;
    if (!ARRAY_RESERVE(index->entries, index->entry_capacity, index->entry_count + 1, error) ||
        !add_text(index, member, length, error))
        return false;
    if (*tag && (!gathering->tag_at || strcmp(tag, index->members + gathering->tag_at) != 0)) {
        gathering->tag_at = index->member_bytes;
        if (!add_text(index, tag, strlen(tag), error))
            return false;
    }
    index->entries[index->entry_count++] =
        (struct index_entry){*piece, index->file_count - 1, at, *tag ? gathering->tag_at : 0};
    return true;
}

static bool gather_supplied(struct gathering *gathering, const struct frame_supply *supply,
                            struct error *error)
{
    for (size_t n = 0; n < supply->count; n++) {
        const struct piece piece = {.slot = supply->slots[n], .offset = n};
        if (!take_piece(gathering, &piece, "", 0, "", error))
            return false;
    }
    return true;
}

/* Damage was reported when the archive was opened, so only a failure counts here. */
static bool gather(struct gathering *gathering, const struct source *source, struct error *error)
{
    struct archive_index *index = gathering->index;
    if (!ARRAY_RESERVE(index->files, index->file_capacity, index->file_count + 1, error))
        return false;
    if (index->archive->supply) {
        index->files[index->file_count++] = (struct indexed_file){.source = source};
        return gather_supplied(gathering, index->archive->supply, error);
    }
    struct stat status;
    int descriptor;
    if (archive_open_source(index->archive, source, &descriptor, &status, error) != VERDICT_SOUND)
        return FAIL_AT(error, "%s can no longer be opened", source->path);
    uint64_t size = (uint64_t)status.st_size;
    index->files[index->file_count++] =
        (struct indexed_file){source, status.st_dev, status.st_ino, size};
    file_view_attach(&gathering->view, descriptor, size);
    struct recording recording = {&index->archive->options, source->path + index->archive->name_at,
                                  &gathering->view};
    gathering->folder_tag = source->folder_tag;
    struct listing listing = {take_piece, NULL, gathering, source->from, source->to};
    enum verdict verdict = format_list[source->format]->list(&recording, &listing, error);
    close(descriptor);
    errno = gathering->view.fault;
    return errno ? FAIL_SYSTEM(error, "%s", source->path) : verdict != VERDICT_FAILED;
}

static int compare_entries(const void *a, const void *b, void *context)
{
    const struct archive_index *index = context;
    const struct index_entry *x = a, *y = b;
    if (x->piece.slot != y->piece.slot)
        return x->piece.slot < y->piece.slot ? -1 : 1;
    int order = strcmp(index->files[x->file].source->path, index->files[y->file].source->path);
    return order ? order
                 : (x->piece.offset > y->piece.offset) - (x->piece.offset < y->piece.offset);
}

static void order_entries(struct archive_index *index)
{
    struct index_entry *entries = index->entries;
    size_t kept = 1;
    while (kept < index->entry_count && entries[kept - 1].piece.slot < entries[kept].piece.slot)
        kept++;
    if (kept >= index->entry_count)
        return;
    qsort_r(entries, index->entry_count, sizeof *entries, compare_entries, index);
    /* A zip's directory may name the same bytes any number of times. */
    kept = 1;
    for (size_t n = 1; n < index->entry_count; n++) {
        if (compare_entries(&entries[kept - 1], &entries[n], index) != 0)
            entries[kept++] = entries[n];
    }
    index->entry_count = kept;
}

static size_t first_source_reaching(const struct archive *archive, int64_t slot)
{
    size_t low = 0, high = archive->source_count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (archive->sources[middle].reach < slot)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct archive_index *archive_index_create(const struct archive *archive, int32_t day,
                                           int32_t first, int32_t last, struct error *error)
{
    struct archive_index *index = array_create(1, sizeof *index, error);
    if (!index)
        return NULL;
    index->archive = archive;
    index->day = day;
    int64_t from = slot_of(day, first), to = slot_of(day, last);
    struct gathering gathering = {.index = index,
                                  .first = from > archive->first ? from : archive->first,
                                  .last = to < archive->last ? to : archive->last};
    index->nearest_m = array_create(UTC_DAY_S / BLOCK_S, sizeof *index->nearest_m, error);
    bool going = index->nearest_m != NULL;
    for (size_t n = first_source_reaching(archive, gathering.first);
         going && n < archive->source_count && archive->sources[n].first <= gathering.last; n++) {
        if (archive->sources[n].last >= gathering.first)
            going = gather(&gathering, &archive->sources[n], error);
    }
    file_view_release(&gathering.view);
    if (going)
        order_entries(index);
    else
        archive_index_destroy(&index);
    return index;
}

void archive_index_destroy(struct archive_index **index)
{
    if (!*index)
        return;
    free((*index)->files);
    free((*index)->entries);
    free((*index)->members);
    free((*index)->nearest_m);
    free(*index);
    *index = NULL;
}

size_t archive_index_find(const struct archive_index *index, int32_t second)
{
    int64_t slot = slot_of(index->day, second);
    const struct index_entry *entries = index->entries;
    size_t low = 0, high = index->entry_count;
    /* Most archives have a frame every second. */
    const size_t guess = high ? (size_t)(slot - entries[0].piece.slot) : 0;
    if (guess > 0 && guess < high && entries[guess - 1].piece.slot < slot &&
        entries[guess].piece.slot >= slot)
        return guess;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (entries[middle].piece.slot < slot)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

int32_t archive_index_next(const struct archive_index *index, int32_t second)
{
    size_t at = archive_index_find(index, second);
    return at < index->entry_count ? slot_second(index->entries[at].piece.slot) : -1;
}
