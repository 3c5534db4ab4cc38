#include "core/archive/tar.h"

#include <stdlib.h>
#include <string.h>

enum { AT_MAGIC = 257, HEADER_BYTES = 512 };

bool tar_recognise(struct file_view *view)
{
    const uint8_t *header = file_view_at(view, 0, HEADER_BYTES);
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

enum { CHUNK_BYTES = 16384 };

/* libarchive on a view, as other threads may share the descriptor. */
struct unpacking {
    struct archive *archive;
    struct file_view *view;
    uint64_t at;
    locale_t utf8, before; /* libarchive gives names in the thread's encoding */
};

static la_ssize_t read_on(struct archive *archive, void *context, const void **bytes)
{
    (void)archive;
    struct unpacking *from = context;
    uint64_t left = from->view->file_size - from->at;
    size_t size = left < CHUNK_BYTES ? (size_t)left : CHUNK_BYTES;
    *bytes = file_view_at(from->view, from->at, size);
    from->at += size;
    return *bytes ? (la_ssize_t)size : ARCHIVE_FATAL;
}

static la_int64_t seek_to(struct archive *archive, void *context, la_int64_t offset, int whence)
{
    (void)archive;
    struct unpacking *from = context;
    uint64_t size = from->view->file_size;
    uint64_t to = (uint64_t)offset + (whence == SEEK_END   ? size
                                      : whence == SEEK_CUR ? from->at
                                                           : 0);
    if (to > size)
        return ARCHIVE_FATAL;
    from->at = to;
    return (la_int64_t)to;
}

static la_int64_t skip_on(struct archive *archive, void *context, la_int64_t wanted)
{
    (void)archive;
    struct unpacking *from = context;
    uint64_t left = from->view->file_size - from->at;
    uint64_t size = (uint64_t)wanted < left ? (uint64_t)wanted : left;
    from->at += size;
    return (la_int64_t)size;
}

/* To be ended after a failure too. */
static bool unpacking_begin(struct unpacking *from, bool zip, struct error *error)
{
    from->utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    from->before = uselocale(from->utf8);
    from->archive = archive_read_new();
    if (!from->archive || (zip ? archive_read_support_format_zip_seekable(from->archive)
                               : archive_read_support_format_tar(from->archive)) != ARCHIVE_OK)
        return FAIL_MEMORY(error);
    if (zip)
        archive_read_set_seek_callback(from->archive, seek_to);
    else
        archive_read_set_options(from->archive, "read_concatenated_archives");
    /* If it does not open, the first header fails. */
    archive_read_open2(from->archive, from, NULL, read_on, skip_on, NULL);
    return true;
}

static void unpacking_end(struct unpacking *from)
{
    archive_read_free(from->archive);
    uselocale(from->before);
    if (from->utf8)
        freelocale(from->utf8);
}

/* The next ordinary file, or NULL. `*whole` is whether the archive ended soundly. */
static struct archive_entry *next_member(struct unpacking *from, bool *whole)
{
    struct archive_entry *entry;
    int status;
    while ((status = archive_read_next_header(from->archive, &entry)) == ARCHIVE_OK ||
           status == ARCHIVE_WARN) {
        if (archive_entry_filetype(entry) == AE_IFREG && !archive_entry_hardlink(entry) &&
            archive_entry_pathname(entry))
            return entry;
    }
    *whole = status == ARCHIVE_EOF;
    return NULL;
}

static bool add(struct tar *tar, const struct unpacking *from, struct archive_entry *entry,
                struct error *error)
{
    if (!ARRAY_RESERVE(tar->members, tar->capacity, tar->count + 1, error))
        return false;
    const char *name = archive_entry_pathname(entry);
    char *copy = text_copy(strncmp(name, "./", 2) == 0 ? name + 2 : name, error);
    /* What has been taken of the file ends with the member's header. */
    uint64_t offset = (uint64_t)archive_filter_bytes(from->archive, 0);
    uint64_t size = (uint64_t)archive_entry_size(entry), left = from->view->file_size - offset;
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

enum verdict tar_list(struct file_view *view, struct tar *tar, struct error *error)
{
    struct unpacking from = {.view = view};
    bool going = unpacking_begin(&from, false, error), whole = false;
    for (struct archive_entry *entry; going && (entry = next_member(&from, &whole));)
        going = add(tar, &from, entry, error);
    unpacking_end(&from);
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
    uint8_t bytes[CHUNK_BYTES];
    la_int64_t left = archive_entry_size(entry);
    la_ssize_t size;
    for (; (size = archive_read_data(zip, bytes, sizeof bytes)) > 0 && size <= left; left -= size) {
        if (archive_write_data(tar, bytes, (size_t)size) != size)
            return fail_to_write(tar, error);
    }
    return size == 0 && left == 0 ? VERDICT_SOUND
                                  : DAMAGED(error, "%.200s is damaged or encrypted", name);
}

static enum verdict copy_members(struct unpacking *from, struct archive *tar, struct error *error)
{
    uint64_t room = UNPACK_BOMB_BYTES + UNPACK_BOMB_RATIO * from->view->file_size;
    bool whole = false;
    for (struct archive_entry *entry; (entry = next_member(from, &whole));) {
        uint64_t size = (uint64_t)archive_entry_size(entry);
        if (size > room)
            return DAMAGED(error,
                           "it unpacks to over 16 MiB and 200 times its size, which is past the "
                           "limit; if it is what you meant, unpack it first");
        room -= size;
        enum verdict verdict = copy_member(from->archive, entry, tar, error);
        if (verdict != VERDICT_SOUND)
            return verdict;
    }
    if (!whole)
        return DAMAGED(error, "the zip is truncated or damaged");
    return archive_write_close(tar) == ARCHIVE_OK ? VERDICT_SOUND : fail_to_write(tar, error);
}

enum verdict tar_write_from_zip(struct file_view *view, int descriptor, struct error *error)
{
    struct unpacking from = {.view = view};
    struct archive *tar = archive_write_new();
    bool ready = unpacking_begin(&from, true, error) &&
                 ((tar && archive_write_set_format_pax_restricted(tar) == ARCHIVE_OK &&
                   archive_write_open_fd(tar, descriptor) == ARCHIVE_OK) ||
                  FAIL_MEMORY(error));
    enum verdict verdict = ready ? copy_members(&from, tar, error) : VERDICT_FAILED;
    archive_write_free(tar);
    unpacking_end(&from);
    return verdict;
}

#else

enum verdict tar_list(struct file_view *view, struct tar *tar, struct error *error)
{
    (void)view, (void)tar;
    return DAMAGED(error, "a station's own build cannot read a tar: unpack it");
}

enum verdict tar_write_from_zip(struct file_view *view, int descriptor, struct error *error)
{
    (void)view, (void)descriptor;
    return DAMAGED(error, "a station's own build cannot read SigMF in a zip: unpack it");
}

#endif
