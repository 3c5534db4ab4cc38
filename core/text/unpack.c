/* libarchive decodes all but gzip. Its gzip filter checks neither the CRC nor the length (3.6), so
 * that a changed bit would become a changed digit; ISA-L, which reads the recordings, checks both.
 */
#include "core/text/unpack.h"

#ifdef GEOTDOA_LIBARCHIVE

#include <archive.h>
#include <archive_entry.h>
#include <isa-l/igzip_lib.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/size.h"

enum { MOST_PIECE_BYTES = 1 << 20 };

struct unpacker {
    struct packed_file *packed;
    uint64_t unpacked;
    bool finished;
    struct archive *archive; /* NULL for gzip */
    bool in_header;
    struct isal_gzip_header header;
    struct inflate_state gzip;
};

/* Returns the bytes now in `chunk`: 0 at the end. */
static size_t next_chunk(struct packed_file *packed)
{
    size_t size = packed->waiting + fread(packed->chunk + packed->waiting, 1,
                                          sizeof packed->chunk - packed->waiting, packed->file);
    packed->waiting = 0;
    packed->handed += size;
    packed->ended = size == 0;
    return size;
}

static bool refuse(const struct packed_file *packed, bool cut, const char *cause,
                   struct error *error)
{
    if (ferror(packed->file))
        return FAIL_SYSTEM(error, "cannot read %s", packed->path);
    if (cut)
        return FAIL(error, "%s is cut short: its %s stream has no end", packed->path,
                    packed->format);
    return FAIL(error, "%s is damaged, or is a form of %s that must be unpacked first: %.*s",
                packed->path, packed->format, (int)strcspn(cause, "\n"), cause);
}

static void start_gzip_member(struct unpacker *self)
{
    isal_inflate_reset(&self->gzip);
    isal_gzip_header_init(&self->header);
    self->gzip.crc_flag = ISAL_GZIP_NO_HDR_VER;
    self->in_header = true;
}

static bool read_gzip(struct unpacker *self, uint8_t *bytes, size_t wanted, size_t *got,
                      struct error *error)
{
    struct packed_file *packed = self->packed;
    struct inflate_state *gzip = &self->gzip;
    gzip->next_out = bytes;
    gzip->avail_out = (uint32_t)wanted;
    while (*got == 0) {
        if (gzip->avail_in == 0) {
            gzip->avail_in = (uint32_t)next_chunk(packed);
            gzip->next_in = packed->chunk;
        }
        if (gzip->block_state == ISAL_BLOCK_FINISH) {
            if (packed->ended)
                return !ferror(packed->file) || refuse(packed, true, NULL, error);
            start_gzip_member(self);
        }
        int status;
        if (self->in_header) {
            status = isal_read_gzip_header(gzip, &self->header);
            self->in_header = status != ISAL_DECOMP_OK;
        } else {
            status = isal_inflate(gzip);
        }
        if (status < 0)
            return refuse(packed, false,
                          status == ISAL_INCORRECT_CHECKSUM ? "wrong checksum" : "invalid data",
                          error);
        *got = wanted - gzip->avail_out;
        if (*got == 0 && packed->ended && gzip->block_state != ISAL_BLOCK_FINISH)
            return refuse(packed, true, NULL, error);
    }
    return true;
}

static la_ssize_t feed(struct archive *archive, void *context, const void **bytes)
{
    (void)archive;
    struct packed_file *packed = context;
    *bytes = packed->chunk;
    size_t size = next_chunk(packed);
    return ferror(packed->file) ? ARCHIVE_FATAL : (la_ssize_t)size;
}

static bool refuse_archive(const struct unpacker *self, struct error *error)
{
    const char *cause = archive_error_string(self->archive);
    return refuse(self->packed, self->packed->ended, cause ? cause : "invalid data", error);
}

/* Passes over a zip's folders and empty files, and what macOS adds to it. */
static bool next_file(struct unpacker *self, bool *found, struct error *error)
{
    struct archive_entry *entry;
    int status;
    while ((status = archive_read_next_header(self->archive, &entry)) == ARCHIVE_OK ||
           status == ARCHIVE_WARN) {
        const char *name = archive_entry_pathname(entry);
        const char *method = archive_format_name(self->archive);
        /* The other methods take as much memory as the zip asks for. */
        if (self->packed->packing == PACKING_ZIP && !strstr(method, "deflation)") &&
            !strstr(method, "(uncompressed"))
            return refuse(self->packed, false, method, error);
        bool empty = archive_entry_size_is_set(entry) && archive_entry_size(entry) == 0;
        *found = !empty && archive_entry_filetype(entry) != AE_IFDIR &&
                 !(name && (strstr(name, "__MACOSX/") || strstr(name, ".DS_Store")));
        if (*found)
            return true;
    }
    return status == ARCHIVE_EOF || refuse_archive(self, error);
}

static bool open_archive(struct unpacker *self, struct error *error)
{
    static int (*const supports[])(struct archive *) = {
        [PACKING_BZIP2] = archive_read_support_filter_bzip2,
        [PACKING_XZ] = archive_read_support_filter_xz,
        [PACKING_ZSTD] = archive_read_support_filter_zstd,
        [PACKING_LZW] = archive_read_support_filter_compress,
        [PACKING_ZIP] = archive_read_support_format_zip_streamable};
    struct packed_file *packed = self->packed;
    bool zip = packed->packing == PACKING_ZIP;
    self->archive = archive_read_new();
    if (!self->archive ||
        (!zip && (archive_read_support_format_raw(self->archive) != ARCHIVE_OK ||
                  archive_read_support_format_empty(self->archive) != ARCHIVE_OK)))
        return FAIL_MEMORY(error);
    /* Anything less means that it would start another program. */
    if (supports[packed->packing](self->archive) != ARCHIVE_OK)
        return FAIL(error, "%s: this libarchive has no %s; unpack the file first", packed->path,
                    packed->format);
    if (archive_read_open(self->archive, packed, NULL, feed, NULL) != ARCHIVE_OK)
        return refuse_archive(self, error);
    if (!zip && archive_filter_count(self->archive) < 2)
        return refuse(packed, packed->ended, "invalid header", error);
    bool found = false;
    bool read = next_file(self, &found, error);
    self->finished = !found;
    return read;
}

static bool check_end(struct unpacker *self, struct error *error)
{
    struct packed_file *packed = self->packed;
    if (packed->packing == PACKING_ZIP) {
        bool found = false;
        return next_file(self, &found, error) &&
               (!found ||
                FAIL(error,
                     "%s is a zip of several files; unpack the one that is wanted or, if it is a "
                     "workbook, save its sheet as CSV",
                     packed->path));
    }
    /* libarchive stops without a word at a joined stream whose header is damaged. */
    next_chunk(packed);
    return (uint64_t)archive_filter_bytes(self->archive, -1) == packed->handed ||
           refuse(packed, false, "stray bytes follow its end", error);
}

static bool read_archive(struct unpacker *self, uint8_t *bytes, size_t wanted, size_t *got,
                         struct error *error)
{
    la_ssize_t size = archive_read_data(self->archive, bytes, wanted);
    if (size < 0)
        return refuse_archive(self, error);
    *got = (size_t)size;
    return size > 0 || check_end(self, error);
}

struct unpacker *unpacker_create(struct packed_file *packed, struct error *error)
{
    struct unpacker *self = array_create(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->packed = packed;
    if (packed->packing == PACKING_GZIP) {
        isal_inflate_init(&self->gzip);
        start_gzip_member(self);
    } else if (!open_archive(self, error)) {
        unpacker_destroy(&self);
    }
    return self;
}

bool unpacker_read(struct unpacker *self, uint8_t *bytes, size_t wanted, size_t *got,
                   struct error *error)
{
    *got = 0;
    wanted = size_min(wanted, MOST_PIECE_BYTES);
    if (!self->finished &&
        !(self->archive ? read_archive : read_gzip)(self, bytes, wanted, got, error))
        return false;
    self->finished = *got == 0;
    self->unpacked += *got;
    return self->unpacked <= UNPACK_BOMB_BYTES ||
           self->unpacked / UNPACK_BOMB_RATIO <= self->packed->handed ||
           FAIL(error,
                "%s unpacks to over 16 MiB and 200 times its size, which is past the limit; if it "
                "is what you meant, unpack it first",
                self->packed->path);
}

void unpacker_destroy(struct unpacker **self)
{
    if (*self)
        archive_read_free((*self)->archive);
    free(*self);
    *self = NULL;
}

#else

struct unpacker *unpacker_create(struct packed_file *packed, struct error *error)
{
    error_set(error, ERROR_FAILED, "%s is %s, which a station's own build cannot read; unpack it",
              packed->path, packed->format);
    return NULL;
}

bool unpacker_read(struct unpacker *self, uint8_t *bytes, size_t wanted, size_t *got,
                   struct error *error)
{
    (void)self, (void)bytes, (void)wanted, (void)got, (void)error;
    return false;
}

void unpacker_destroy(struct unpacker **self)
{
    *self = NULL;
}

#endif
