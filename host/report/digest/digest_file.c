/* The key's eight bytes, then the block as a zlib stream. */
#include "host/report/digest/digest_file.h"

#include <libdeflate.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/file/stamp.h"
#include "core/file/whole_file.h"

enum { QUICKEST_LEVEL = 1 };

uint64_t digest_key(uint64_t settings, const char *input)
{
    struct stat status;
    return stat(input, &status) == 0 ? stamp_version(stamp_mix(settings, DIGEST_FORMAT), &status)
                                     : 0;
}

bool digest_file_load(const char *path, uint64_t key, void *block, size_t size)
{
    FILE *file = fopen(path, "rbe");
    if (!file)
        return false;
    uint64_t stored = 0;
    bool fits = fread(&stored, sizeof stored, 1, file) == 1 && stored == key;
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

bool digest_file_save(const char *path, uint64_t key, const void *block, size_t size,
                      struct error *error)
{
    struct libdeflate_compressor *packer = libdeflate_alloc_compressor(QUICKEST_LEVEL);
    if (!packer)
        return FAIL_MEMORY(error);
    size_t room = libdeflate_zlib_compress_bound(packer, size);
    char *packed = array_create(room, 1, error);
    struct whole_file *file = packed ? whole_file_create(path, error) : NULL;
    if (file) {
        fwrite(&key, sizeof key, 1, whole_file_stream(file));
        fwrite(packed, 1, libdeflate_zlib_compress(packer, block, size, packed, room),
               whole_file_stream(file));
    }
    bool saved = file && whole_file_commit(file, error);
    whole_file_destroy(&file);
    free(packed);
    libdeflate_free_compressor(packer);
    return saved;
}
