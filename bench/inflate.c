/* Times geotdoa, libdeflate and ISA-L on the deflated members of one zip, on one core.
 *
 *     bench-inflate 20160613_000000.zip
 *
 * Prints CSV: microseconds a member, the best of many passes that take turns. */
#include <isa-l/igzip_lib.h>
#include <libdeflate.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "core/archive/archive_parts.h"
#include "core/archive/inflate.h"
#include "core/archive/zip_list.h"
#include "core/base/array.h"
#include "core/base/bytes.h"
#include "core/base/limits.h"
#include "core/base/parallel.h"
#include "core/frame/crc.h"

enum { MAX_MEMBERS = 100, PASSES = 40 };

struct trial {
    struct file_view view; /* holds the whole zip */
    struct piece pieces[MAX_MEMBERS];
    size_t count;
    struct libdeflate_decompressor *libdeflate;
    struct inflate_state isal;
    uint8_t text[LIMIT_MEMBER_BYTES];
};

struct library {
    const char *name;
    bool (*inflate)(struct trial *trial, const struct piece *piece);
    uint32_t (*crc)(const uint8_t *bytes, size_t size);
    double inflate_s, crc_s;
};

static bool inflate_own(struct trial *trial, const struct piece *piece)
{
    return inflate_text(trial->view.bytes + piece->offset, piece->stored_size, trial->text,
                        piece->size);
}

static bool inflate_libdeflate(struct trial *trial, const struct piece *piece)
{
    return libdeflate_deflate_decompress(trial->libdeflate, trial->view.bytes + piece->offset,
                                         piece->stored_size, trial->text, piece->size,
                                         NULL) == LIBDEFLATE_SUCCESS;
}

static bool inflate_isal(struct trial *trial, const struct piece *piece)
{
    struct inflate_state *state = &trial->isal;
    isal_inflate_init(state);
    state->next_in = trial->view.bytes + piece->offset;
    state->avail_in = (uint32_t)piece->stored_size;
    state->next_out = trial->text;
    state->avail_out = (uint32_t)piece->size;
    return isal_inflate_stateless(state) == ISAL_DECOMP_OK && state->avail_out == 0;
}

static uint32_t crc_libdeflate(const uint8_t *bytes, size_t size)
{
    return libdeflate_crc32(0, bytes, size);
}

static uint32_t crc_isal(const uint8_t *bytes, size_t size)
{
    return crc_update(0, bytes, size);
}

static bool take(void *context, const struct piece *piece, const char *member, size_t length,
                 const char *tag, struct error *error)
{
    (void)member, (void)length, (void)tag, (void)error;
    struct trial *trial = context;
    if (trial->count < MAX_MEMBERS && piece->method == ZIP_DEFLATED &&
        piece->size <= LIMIT_MEMBER_BYTES)
        trial->pieces[trial->count++] = *piece;
    return true;
}

/* Leaves each piece's offset at its data. */
static bool load(struct trial *trial, const char *path, struct error *error)
{
    struct stat status;
    struct file_view *view = &trial->view;
    int descriptor = archive_open_file(path, &status);
    if (descriptor < 0)
        return FAIL_SYSTEM(error, "cannot be opened");
    file_view_attach(view, descriptor, (uint64_t)status.st_size);
    bool listed =
        zip_list(&(struct recording){.name = path, .view = view},
                 &(struct listing){.take = take, .context = trial}, error) == VERDICT_SOUND;
    bool held = file_view_at(view, 0, view->file_size) != NULL;
    close(descriptor);
    if (!listed)
        return false;
    if (!held || trial->count == 0)
        return FAIL(error, "no deflated frames can be read");
    for (struct piece *piece = trial->pieces; piece < trial->pieces + trial->count; piece++) {
        const uint8_t *header = file_view_at(view, piece->offset, ZIP_LOCAL_BYTES);
        if (header)
            piece->offset += (uint64_t)ZIP_LOCAL_BYTES +
                             bytes_u16(header + ZIP_LOCAL_NAME_LENGTH_AT) +
                             bytes_u16(header + ZIP_LOCAL_EXTRA_LENGTH_AT);
        if (!header || !file_view_at(view, piece->offset, piece->stored_size))
            return FAIL(error, "a member lies outside the file");
    }
    return true;
}

static bool time_pass(struct trial *trial, struct library *library, struct error *error)
{
    double inflate_s = 0, crc_s = 0;
    for (const struct piece *piece = trial->pieces; piece < trial->pieces + trial->count; piece++) {
        double start_s = parallel_clock_s();
        bool inflated = library->inflate(trial, piece);
        double middle_s = parallel_clock_s();
        if (!inflated || library->crc(trial->text, piece->size) != piece->crc)
            return FAIL(error, "%s does not give the CRC that the zip holds", library->name);
        crc_s += parallel_clock_s() - middle_s;
        inflate_s += middle_s - start_s;
    }
    library->inflate_s = fmin(library->inflate_s, inflate_s / (double)trial->count);
    library->crc_s = fmin(library->crc_s, crc_s / (double)trial->count);
    return true;
}

static bool compare(struct trial *trial, struct error *error)
{
    struct library libraries[] = {
        {"geotdoa", inflate_own, crc_isal, INFINITY, INFINITY},
        {"libdeflate", inflate_libdeflate, crc_libdeflate, INFINITY, INFINITY},
        {"ISA-L", inflate_isal, crc_isal, INFINITY, INFINITY},
    };
    size_t count = ARRAY_LENGTH(libraries);
    for (size_t turn = 0; turn < PASSES * count; turn++) {
        if (!time_pass(trial, &libraries[turn % count], error))
            return false;
    }
    puts("library,inflate_us,crc_us");
    for (size_t n = 0; n < count; n++)
        printf("%s,%.2f,%.2f\n", libraries[n].name, libraries[n].inflate_s * 1e6,
               libraries[n].crc_s * 1e6);
    return true;
}

int main(int count, char **arguments)
{
    if (count != 2) {
        fputs("usage: bench-inflate ZIP\n", stderr);
        return ERROR_USAGE;
    }
    struct error error;
    struct trial *trial = array_create(1, sizeof *trial, &error);
    bool done = trial != NULL;
    if (trial) {
        trial->libdeflate = libdeflate_alloc_decompressor();
        done = (trial->libdeflate || FAIL_MEMORY(&error)) && load(trial, arguments[1], &error) &&
               compare(trial, &error);
        libdeflate_free_decompressor(trial->libdeflate);
        file_view_release(&trial->view);
        free(trial);
    }
    if (!done)
        fprintf(stderr, "bench-inflate: %s: %s\n", arguments[1], error.text);
    return done ? 0 : ERROR_FAILED;
}
