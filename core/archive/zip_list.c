#include "core/archive/zip_list.h"

#include <inttypes.h>
#include <strings.h>

#include "core/base/bytes.h"

#define CENTRAL_MAGIC "PK\1\2"
#define END_MAGIC "PK\5\6"
#define END64_MAGIC "PK\6\6"
#define LOCATOR_MAGIC "PK\6\7"
#define DESCRIPTOR_MAGIC "PK\7\b"

enum {
    CENTRAL_BYTES = 46,
    END_BYTES = 22,
    END64_BYTES = 56,
    LOCATOR_BYTES = 20,
    DESCRIPTOR_BYTES = 24,       /* at most */
    EMPTY_STREAM_BYTES = 8,      /* at most, of an empty member once deflated */
    DIRECTORY_AHEAD = 512 << 10, /* the directory of an hour in one read */
    HEADER_AHEAD = 256,
    MOST_FIELD_BYTES = 1024, /* that a search for headers reads of a name, and of the extra field */
    MOST_OVERLAP = 4,        /* damaged sizes make a few members overlap; a bomb, all of them */
};

struct member {
    struct piece piece;
    const char *name; /* in the view */
    size_t name_length;
};

/* A walk over one zip. */
struct zip_walk {
    struct file_view *view;
    const struct listing *listing;
    uint64_t offered_bytes;
};

struct directory {
    uint64_t start, end, count;
};

static bool is_magic(const uint8_t *bytes, const char *magic)
{
    return bytes && memcmp(bytes, magic, 4) == 0;
}

/* The fields from the flags to the name's length, which both kinds of header have. */
static struct member read_shared_fields(const uint8_t *fields)
{
    return (struct member){.piece = {.flags = bytes_u16(fields),
                                     .method = bytes_u16(fields + 2),
                                     .crc = bytes_u32(fields + 8),
                                     .stored_size = bytes_u32(fields + 12),
                                     .size = bytes_u32(fields + 16)},
                           .name_length = bytes_u16(fields + 20)};
}

/* Replaces each field that is all ones by its value from the Zip64 extra field. */
static void widen(struct piece *piece, const uint8_t *extra, size_t size)
{
    uint64_t *fields[] = {&piece->size, &piece->stored_size, &piece->offset};
    for (size_t at = 0; at + 4 <= size; at += 4U + bytes_u16(extra + at + 2)) {
        size_t end = at + 4 + bytes_u16(extra + at + 2), next = at + 4;
        if (bytes_u16(extra + at) != 1 || end > size)
            continue;
        for (size_t n = 0; n < 3 && next + 8 <= end; n++) {
            if (*fields[n] == UINT32_MAX) {
                *fields[n] = bytes_u64(extra + next);
                next += 8;
            }
        }
    }
}

static void reject(const struct zip_walk *walk, const struct member *member, bool damaged,
                   const char *reason)
{
    const struct listing *listing = walk->listing;
    if (listing->reject)
        listing->reject(listing->context, member->piece.slot, member->name, member->name_length,
                        damaged, reason);
}

/* Members that share their packed bytes would unpack to any multiple of the zip's size. */
static bool overlaps_too_many(struct zip_walk *walk, const struct piece *piece)
{
    uint64_t file_size = walk->view->file_size;
    if (piece->offset > file_size || piece->stored_size > file_size - piece->offset)
        return false; /* it will not be unpacked */
    if (walk->offered_bytes + piece->stored_size > MOST_OVERLAP * file_size)
        return true;
    walk->offered_bytes += piece->stored_size;
    return false;
}

static bool offer(struct zip_walk *walk, struct member *member, struct error *error)
{
    const struct listing *listing = walk->listing;
    const char *name = member->name, *base = name_base(name, member->name_length);
    size_t base_length = (size_t)(name + member->name_length - base);
    if (base_length == 0 && member->piece.size == 0)
        return true; /* a folder */
    bool from_macos = base_length >= 2 && base[0] == '.' && base[1] == '_';
    member->piece.slot = from_macos ? NO_SLOT : name_slot(base, base_length);
    char tag[TAG_SIZE];
    *tag = '\0';
    name_transponder(name, (size_t)(base - name), tag);
    bool meant_as_frame = base_length > 0 && *base >= '0' && *base <= '9';
    if (member->piece.slot == NO_SLOT)
        reject(walk, member, meant_as_frame,
               meant_as_frame ? "not a frame: its name is no valid YYYYMMDD_HHMMSS"
                              : "a stray member: its name is no valid YYYYMMDD_HHMMSS");
    else if (strncasecmp(base + base_length - 4, ".wav", 4) == 0)
        reject(walk, member, true, "a wav is not read within a zip: unpack it");
    else if (overlaps_too_many(walk, &member->piece))
        reject(walk, member, true, "the member shares its bytes with others, as in a zip bomb");
    else
        return listing->take(listing->context, &member->piece, name, member->name_length,
                             *tag ? tag : NULL, error);
    return true;
}

static bool read_end(struct file_view *view, uint64_t at, struct directory *directory)
{
    const uint8_t *end = file_view_at(view, at, END_BYTES);
    if (!end)
        return false;
    uint64_t size = bytes_u32(end + 12);
    *directory = (struct directory){.start = bytes_u32(end + 16), .count = bytes_u16(end + 10)};
    const uint8_t *locator = file_view_at(view, at - LOCATOR_BYTES, LOCATOR_BYTES);
    if (is_magic(locator, LOCATOR_MAGIC)) {
        at = bytes_u64(locator + 8);
        end = file_view_at(view, at, END64_BYTES);
        if (!is_magic(end, END64_MAGIC))
            return false;
        size = bytes_u64(end + 40);
        *directory = (struct directory){.start = bytes_u64(end + 48), .count = bytes_u64(end + 32)};
    }
    directory->end = at;
    return size <= at && directory->start == at - size;
}

static bool find_directory(struct file_view *view, struct directory *directory)
{
    if (view->file_size < END_BYTES)
        return false;
    uint64_t last = view->file_size - END_BYTES;
    if (is_magic(file_view_at(view, last, END_BYTES), END_MAGIC) && read_end(view, last, directory))
        return true;
    /* A comment or padding may follow the end record, but more members may not. */
    uint64_t at = last > UINT16_MAX ? last - UINT16_MAX : 0;
    for (; (at = file_view_find(view, at, END_MAGIC)) < last; at++) {
        if (read_end(view, at, directory))
            return file_view_find(view, at, ZIP_LOCAL_MAGIC) == view->file_size;
    }
    return false;
}

/* The length of the directory's entry at `at`, or 0 if there is none. */
static size_t entry_length(struct file_view *view, uint64_t at)
{
    const uint8_t *entry = file_view_at(view, at, CENTRAL_BYTES);
    if (!is_magic(entry, CENTRAL_MAGIC))
        return 0;
    return (size_t)CENTRAL_BYTES + bytes_u16(entry + 28) + bytes_u16(entry + 30) +
           bytes_u16(entry + 32);
}

static bool is_whole(struct file_view *view, const struct directory *directory)
{
    uint64_t at = directory->start, count = 0;
    for (size_t length; at < directory->end && (length = entry_length(view, at)); count++)
        at += length;
    /* Writers without Zip64 let the count wrap round. */
    return at == directory->end && (uint16_t)count == (uint16_t)directory->count;
}

static enum verdict list_directory(struct zip_walk *walk, const struct directory *directory,
                                   struct error *error)
{
    struct file_view *view = walk->view;
    if (directory->start == directory->end)
        return DAMAGED(error, "the zip is empty");
    for (uint64_t at = directory->start; at < directory->end;) {
        size_t length = entry_length(view, at);
        const uint8_t *entry = length ? file_view_at(view, at, length) : NULL;
        if (!entry)
            return DAMAGED(error, "the zip changed while it was read");
        struct member member = read_shared_fields(entry + 8);
        member.name = (const char *)entry + CENTRAL_BYTES;
        member.piece.offset = bytes_u32(entry + 42);
        widen(&member.piece, entry + CENTRAL_BYTES + member.name_length, bytes_u16(entry + 30));
        if (!offer(walk, &member, error))
            return VERDICT_FAILED;
        at += length;
    }
    return VERDICT_SOUND;
}

/* Whether a data descriptor without its signature stands at `at`, with sizes of `width` bytes. */
static bool read_descriptor(struct file_view *view, uint64_t at, size_t width, uint64_t stored_size,
                            struct piece *piece)
{
    const uint8_t *fields = file_view_at(view, at, 4 + 2 * width);
    if (!fields || (width == 8 ? bytes_u64(fields + 4) : bytes_u32(fields + 4)) != stored_size)
        return false;
    uint64_t size = width == 8 ? bytes_u64(fields + 12) : bytes_u32(fields + 8);
    /* Narrow sizes can pass for wide ones, and the first half of wide ones for narrow ones. */
    if (size > UINT32_MAX || (size == 0 && stored_size > EMPTY_STREAM_BYTES))
        return false;
    piece->crc = bytes_u32(fields);
    piece->stored_size = stored_size;
    piece->size = size;
    return true;
}

/* Finds the end of a streamed member, whose sizes follow its data: the first place where they
 * agree with the distance from `data`. The descriptor's signature is optional. */
static bool find_descriptor(struct file_view *view, uint64_t data, struct piece *piece)
{
    for (uint64_t at = data;; at++) {
        at = file_view_find(view, at, "PK");
        bool signature = is_magic(file_view_at(view, at, 4), DESCRIPTOR_MAGIC);
        for (size_t width = 8; width >= 4; width -= 4) {
            uint64_t start = at - 4 - 2 * width;
            if (signature ? read_descriptor(view, at + 4, width, at - data, piece)
                          : at - data > 4 + 2 * width &&
                                read_descriptor(view, start, width, start - data, piece))
                return true;
        }
        if (at >= view->file_size)
            return false;
    }
}

/* Reads the local header at `at`. `*end` is where the member's data ends, or 0 if it is not whole.
 */
static bool read_local(struct file_view *view, uint64_t at, struct member *member, uint64_t *end)
{
    const uint8_t *header = file_view_at(view, at, ZIP_LOCAL_BYTES);
    if (!header)
        return false;
    *member = read_shared_fields(header + 6);
    size_t extra_length = bytes_u16(header + ZIP_LOCAL_EXTRA_LENGTH_AT);
    uint64_t extra_at = at + ZIP_LOCAL_BYTES + member->name_length, data = extra_at + extra_length;
    if (member->name_length > MOST_FIELD_BYTES || data > view->file_size)
        return false;
    extra_length = extra_length < MOST_FIELD_BYTES ? extra_length : MOST_FIELD_BYTES;
    header = file_view_at(view, at, (size_t)(extra_at - at) + extra_length);
    if (!header)
        return false;
    struct piece *piece = &member->piece;
    widen(piece, header + (extra_at - at), extra_length);
    piece->offset = at;
    bool whole = piece->flags & ZIP_DESCRIPTOR ? find_descriptor(view, data, piece)
                                               : piece->stored_size <= view->file_size - data;
    *end = whole ? data + piece->stored_size : 0;
    member->name = (const char *)file_view_at(view, at + ZIP_LOCAL_BYTES, member->name_length);
    return member->name != NULL;
}

/* Whether a header or the file's end follows, as one does where a member's length is right. */
static bool is_boundary(struct file_view *view, uint64_t at)
{
    const uint8_t *next = file_view_at(view, at, 2);
    return !next || memcmp(next, "PK", 2) == 0;
}

static enum verdict salvage(struct zip_walk *walk, struct error *error)
{
    struct file_view *view = walk->view;
    uint64_t saved = 0, at = 0, last_end = 0;
    bool cut = false, holes = false;
    /* Each search for a descriptor that is not there reads to the end of the file. */
    int misses_left = 16;
    view->ahead = HEADER_AHEAD;
    while (misses_left > 0 && (at = file_view_find(view, at, ZIP_LOCAL_MAGIC)) < view->file_size) {
        struct member member;
        uint64_t end;
        if (!read_local(view, at++, &member, &end))
            continue;
        holes |= member.piece.offset > last_end + DESCRIPTOR_BYTES;
        last_end = end;
        cut = end == 0;
        if (cut) {
            misses_left -= (member.piece.flags & ZIP_DESCRIPTOR) != 0;
            member.piece.slot = name_slot(member.name, member.name_length);
            reject(walk, &member, true, "the zip is truncated within this member");
            continue;
        }
        if (!offer(walk, &member, error))
            return VERDICT_FAILED;
        saved++;
        /* Bytes were lost from a member that overruns the next one, which may itself be whole. */
        if (member.piece.flags & ZIP_DESCRIPTOR || is_boundary(view, end))
            at = end;
    }
    if (cut && !holes)
        return VERDICT_SOUND;
    if (saved == 0)
        return DAMAGED(error, "not a zip, or truncated before its first member ends");
    return DAMAGED(
        error, "the zip is truncated or its directory is damaged; whole members saved: %" PRIu64,
        saved);
}

enum verdict zip_list(const struct recording *recording, const struct listing *listing,
                      struct error *error)
{
    struct file_view *view = recording->view;
    struct zip_walk walk = {.view = view, .listing = listing};
    struct directory directory;
    if (find_directory(view, &directory)) {
        view->ahead = DIRECTORY_AHEAD;
        if (is_whole(view, &directory))
            return list_directory(&walk, &directory, error);
    }
    return salvage(&walk, error);
}
