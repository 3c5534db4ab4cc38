#include "core/archive/tar.h"

#include <stdlib.h>
#include <string.h>

enum { AT_MAGIC = 257, HEADER_BYTES = 512 };

bool tar_recognise(struct window *window)
{
    const uint8_t *header = window_at(window, 0, HEADER_BYTES);
    return header && (memcmp(header + AT_MAGIC, "ustar", 6) == 0 ||
                      memcmp(header + AT_MAGIC, "ustar ", 6) == 0);
}

const struct tar_member *tar_find(const struct tar *tar, const char *name)
{
    size_t low = 0, high = tar->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (strcmp(tar->members[middle].name, name) <= 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low > 0 && strcmp(tar->members[low - 1].name, name) == 0 ? &tar->members[low - 1] : NULL;
}

void tar_release(struct tar *tar)
{
    for (size_t n = 0; n < tar->count; n++)
        free(tar->members[n].name);
    free(tar->members);
    *tar = (struct tar){0};
}

#ifdef GEOTDOA_LIBARCHIVE

#include <archive.h>
#include <archive_entry.h>
#include <errno.h>
#include <inttypes.h>
#include <locale.h>
#include <stdio.h>

#include "core/base/array.h"
#include "core/text/text.h"
#include "core/text/unpack.h"

enum { PIECE_BYTES = 16384 };

/* libarchive on a window, as other threads may share the descriptor. */
struct walk {
    struct archive *archive;
    struct window *window;
    uint64_t at;
    locale_t utf8, before; /* libarchive gives names in the thread's encoding */
};

static la_ssize_t read_on(struct archive *archive, void *context, const void **bytes)
{
    (void)archive;
    struct walk *walk = context;
    uint64_t left = walk->window->file_size - walk->at;
    size_t size = left < PIECE_BYTES ? (size_t)left : PIECE_BYTES;
    *bytes = window_at(walk->window, walk->at, size);
    walk->at += size;
    return *bytes ? (la_ssize_t)size : ARCHIVE_FATAL;
}

static la_int64_t seek_to(struct archive *archive, void *context, la_int64_t offset, int whence)
{
    (void)archive;
    struct walk *walk = context;
    uint64_t size = walk->window->file_size;
    uint64_t to = (uint64_t)offset + (whence == SEEK_END   ? size
                                      : whence == SEEK_CUR ? walk->at
                                                           : 0);
    if (to > size)
        return ARCHIVE_FATAL;
    walk->at = to;
    return (la_int64_t)to;
}

static la_int64_t skip_on(struct archive *archive, void *context, la_int64_t wanted)
{
    (void)archive;
    struct walk *walk = context;
    uint64_t left = walk->window->file_size - walk->at;
    uint64_t size = (uint64_t)wanted < left ? (uint64_t)wanted : left;
    walk->at += size;
    return (la_int64_t)size;
}

/* To be ended after a failure too. */
static bool walk_begin(struct walk *walk, bool zip, struct error *error)
{
    walk->utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    walk->before = uselocale(walk->utf8);
    walk->archive = archive_read_new();
    if (!walk->archive || (zip ? archive_read_support_format_zip_seekable(walk->archive)
                               : archive_read_support_format_tar(walk->archive)) != ARCHIVE_OK)
        return FAIL_MEMORY(error);
    if (zip)
        archive_read_set_seek_callback(walk->archive, seek_to);
    else
        archive_read_set_options(walk->archive, "read_concatenated_archives");
    /* If it does not open, the first header fails. */
    archive_read_open2(walk->archive, walk, NULL, read_on, skip_on, NULL);
    return true;
}

static void walk_end(struct walk *walk)
{
    archive_read_free(walk->archive);
    uselocale(walk->before);
    if (walk->utf8)
        freelocale(walk->utf8);
}

/* The next ordinary file, or NULL. `*whole` is whether the archive ended soundly. */
static struct archive_entry *walk_on(struct walk *walk, bool *whole)
{
    struct archive_entry *entry;
    int status;
    while ((status = archive_read_next_header(walk->archive, &entry)) == ARCHIVE_OK ||
           status == ARCHIVE_WARN) {
        if (archive_entry_filetype(entry) == AE_IFREG && !archive_entry_hardlink(entry) &&
            archive_entry_pathname(entry))
            return entry;
    }
    *whole = status == ARCHIVE_EOF;
    return NULL;
}

static bool add(struct tar *tar, const struct walk *walk, struct archive_entry *entry,
                struct error *error)
{
    if (!ARRAY_RESERVE(tar->members, tar->capacity, tar->count + 1, error))
        return false;
    const char *name = archive_entry_pathname(entry);
    char *copy = text_copy(strncmp(name, "./", 2) == 0 ? name + 2 : name, error);
    /* What has been taken of the file ends with the member's header. */
    uint64_t offset = (uint64_t)archive_filter_bytes(walk->archive, 0);
    uint64_t size = (uint64_t)archive_entry_size(entry), left = walk->window->file_size - offset;
    if (copy)
        tar->members[tar->count++] = (struct tar_member){copy, offset, size < left ? size : left,
                                                         archive_entry_sparse_count(entry) > 0};
    return copy != NULL;
}

static int compare_members(const void *a, const void *b)
{
    const struct tar_member *x = a, *y = b;
    int order = strcmp(x->name, y->name);
    return order ? order : (x->offset > y->offset) - (x->offset < y->offset);
}

enum verdict tar_list(struct window *window, struct tar *tar, struct error *error)
{
    struct walk walk = {.window = window};
    bool going = walk_begin(&walk, false, error), whole = false;
    for (struct archive_entry *entry; going && (entry = walk_on(&walk, &whole));)
        going = add(tar, &walk, entry, error);
    walk_end(&walk);
    if (!going)
        return VERDICT_FAILED;
    if (tar->count == 0)
        return whole ? VERDICT_SOUND
                     : DAMAGED(error, "the tar is truncated or damaged at its start");
    uint64_t last = tar->members[tar->count - 1].offset;
    qsort(tar->members, tar->count, sizeof *tar->members, compare_members);
    return whole ? VERDICT_SOUND
                 : DAMAGED(error, "the tar is truncated or damaged after byte %" PRIu64, last);
}

static enum verdict fail_to_write(struct archive *tar, struct error *error)
{
    errno = archive_errno(tar) > 0 ? archive_errno(tar) : EIO;
    error_set_system(error, "cannot write what it unpacks to");
    return VERDICT_FAILED;
}

static enum verdict copy_member(struct archive *zip, struct archive_entry *entry,
                                struct archive *tar, struct error *error)
{
    const char *name = archive_entry_pathname(entry), *method = archive_format_name(zip);
    /* The other methods take as much memory as the zip asks for. */
    if (!strstr(method, "deflation)") && !strstr(method, "(uncompressed"))
        return DAMAGED(error, "%.200s is packed as %s: unpack the zip", name, method);
    if (archive_write_header(tar, entry) < ARCHIVE_WARN)
        return DAMAGED(error, "the header of %.200s is damaged", name);
    uint8_t bytes[PIECE_BYTES];
    la_int64_t left = archive_entry_size(entry);
    la_ssize_t size;
    for (; (size = archive_read_data(zip, bytes, sizeof bytes)) > 0 && size <= left; left -= size) {
        if (archive_write_data(tar, bytes, (size_t)size) != size)
            return fail_to_write(tar, error);
    }
    return size == 0 && left == 0 ? VERDICT_SOUND
                                  : DAMAGED(error, "%.200s is damaged or encrypted", name);
}

static enum verdict copy_members(struct walk *walk, struct archive *tar, struct error *error)
{
    uint64_t room = UNPACK_BOMB_BYTES + UNPACK_BOMB_RATIO * walk->window->file_size;
    bool whole = false;
    for (struct archive_entry *entry; (entry = walk_on(walk, &whole));) {
        uint64_t size = (uint64_t)archive_entry_size(entry);
        if (size > room)
            return DAMAGED(error,
                           "it unpacks to over 16 MiB and 200 times its size, which is past the "
                           "limit; if it is what you meant, unpack it first");
        room -= size;
        enum verdict verdict = copy_member(walk->archive, entry, tar, error);
        if (verdict != VERDICT_SOUND)
            return verdict;
    }
    if (!whole)
        return DAMAGED(error, "the zip is truncated or damaged");
    return archive_write_close(tar) == ARCHIVE_OK ? VERDICT_SOUND : fail_to_write(tar, error);
}

enum verdict tar_write_from_zip(struct window *window, int descriptor, struct error *error)
{
    struct walk walk = {.window = window};
    struct archive *tar = archive_write_new();
    bool ready = walk_begin(&walk, true, error) &&
                 ((tar && archive_write_set_format_pax_restricted(tar) == ARCHIVE_OK &&
                   archive_write_open_fd(tar, descriptor) == ARCHIVE_OK) ||
                  FAIL_MEMORY(error));
    enum verdict verdict = ready ? copy_members(&walk, tar, error) : VERDICT_FAILED;
    archive_write_free(tar);
    walk_end(&walk);
    return verdict;
}

#else

enum verdict tar_list(struct window *window, struct tar *tar, struct error *error)
{
    (void)window, (void)tar;
    return DAMAGED(error, "a station's own build cannot read a tar: unpack it");
}

enum verdict tar_write_from_zip(struct window *window, int descriptor, struct error *error)
{
    (void)window, (void)descriptor;
    return DAMAGED(error, "a station's own build cannot read SigMF in a zip: unpack it");
}

#endif
