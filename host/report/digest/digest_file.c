/* A line of text with the format and the key, then the block as a zlib stream. */
#include "host/report/digest/digest_file.h"

#include <inttypes.h>
#include <libdeflate.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "core/base/array.h"
#include "core/file/whole_file.h"

enum { HEAD_SIZE = 160, QUICKEST_LEVEL = 1 };

bool digest_key_stamp(struct digest_key *key, const char *input)
{
    struct stat status;
    if (stat(input, &status) != 0)
        return false;
    key->input_bytes = status.st_size;
    key->input_modified_s = status.st_mtim.tv_sec;
    key->input_modified_ns = status.st_mtim.tv_nsec;
    return true;
}

bool digest_key_same(const struct digest_key *a, const struct digest_key *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

static void format_head(char head[HEAD_SIZE], const struct digest_key *key)
{
    snprintf(head, HEAD_SIZE,
             "geotdoa report digest, format %d, settings %016" PRIx64 ", input %" PRId64
             " bytes at %" PRId64 ".%09" PRId64 "\n",
             DIGEST_FORMAT, key->settings, key->input_bytes, key->input_modified_s,
             key->input_modified_ns);
}

bool digest_file_load(const char *path, const struct digest_key *key, void *block, size_t size)
{
    char wanted[HEAD_SIZE], head[HEAD_SIZE];
    format_head(wanted, key);
    FILE *file = fopen(path, "rbe");
    if (!file)
        return false;
    bool fits = fgets(head, sizeof head, file) && strcmp(head, wanted) == 0;
    size_t room = libdeflate_zlib_compress_bound(NULL, size);
    char *packed = fits ? malloc(room) : NULL;
    struct libdeflate_decompressor *unpacker = packed ? libdeflate_alloc_decompressor() : NULL;
    bool sound =
        unpacker && libdeflate_zlib_decompress(unpacker, packed, fread(packed, 1, room, file),
                                               block, size, NULL) == LIBDEFLATE_SUCCESS;
    libdeflate_free_decompressor(unpacker);
    free(packed);
    fclose(file);
    return sound;
}

bool digest_file_save(const char *path, const struct digest_key *key, const void *block,
                      size_t size, struct error *error)
{
    struct libdeflate_compressor *packer = libdeflate_alloc_compressor(QUICKEST_LEVEL);
    if (!packer)
        return FAIL_MEMORY(error);
    size_t room = libdeflate_zlib_compress_bound(packer, size);
    char *packed = array_create(room, 1, error), head[HEAD_SIZE];
    struct whole_file *file = packed ? whole_file_create(path, error) : NULL;
    if (file) {
        format_head(head, key);
        fputs(head, whole_file_stream(file));
        fwrite(packed, 1, libdeflate_zlib_compress(packer, block, size, packed, room),
               whole_file_stream(file));
    }
    bool saved = file && whole_file_commit(file, error);
    whole_file_destroy(&file);
    free(packed);
    libdeflate_free_compressor(packer);
    return saved;
}
