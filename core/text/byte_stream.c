#include "core/text/byte_stream.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/size.h"
#include "core/text/unpack.h"

enum { MAGIC_BYTES = 6, DRAIN_BYTES = 1 << 16 };

struct byte_stream {
    struct packed_file source;
    bool started;
    struct unpacker *unpacker; /* NULL for a plain file */
};

struct byte_stream *byte_stream_open(const char *path, struct error *error)
{
    struct byte_stream *stream = array_create(1, sizeof *stream, error);
    if (!stream)
        return NULL;
    stream->source.path = path;
    stream->source.file = fopen(path, "rbe");
    if (!stream->source.file) {
        error_set_system(error, "cannot read %s", path);
        byte_stream_close(&stream);
    }
    return stream;
}

void byte_stream_close(struct byte_stream **stream)
{
    if (!*stream)
        return;
    unpacker_destroy(&(*stream)->unpacker);
    if ((*stream)->source.file)
        fclose((*stream)->source.file);
    free(*stream);
    *stream = NULL;
}

static bool find_packing(struct packed_file *source)
{
    static const struct {
        const char *magic, *format;
        enum packing packing;
    } kinds[] = {
        {"\x1f\x8b", "gzip", PACKING_GZIP},         {"BZh", "bzip2", PACKING_BZIP2},
        {"\xfd\x37zXZ", "xz", PACKING_XZ},          {"\x28\xb5\x2f\xfd", "zstd", PACKING_ZSTD},
        {"\x50\x2a\x4d\x18", "zstd", PACKING_ZSTD}, /* as pzstd starts */
        {"\x1f\x9d", "compress", PACKING_LZW},      {"PK\3\4", "zip", PACKING_ZIP}};
    for (size_t i = 0; i < ARRAY_LENGTH(kinds); i++)
        if (memcmp(source->chunk, kinds[i].magic, strlen(kinds[i].magic)) == 0) {
            source->format = kinds[i].format;
            source->packing = kinds[i].packing;
            return true;
        }
    return false;
}

/* Checksums come last, so without this a damaged file would be blamed for whatever nonsense it
 * unpacks to. */
static bool check_whole(struct packed_file *source, struct error *error)
{
    struct unpacker *unpacker = unpacker_create(source, error);
    uint8_t bytes[DRAIN_BYTES];
    bool sound = unpacker != NULL;
    for (size_t got = 1; sound && got;)
        sound = unpacker_read(unpacker, bytes, sizeof bytes, &got, error);
    unpacker_destroy(&unpacker);
    source->ended = false;
    source->handed = source->waiting = 0;
    return sound && (fseeko(source->file, 0, SEEK_SET) == 0 ||
                     FAIL_SYSTEM(error, "cannot read %s", source->path));
}

static bool start(struct byte_stream *stream, struct error *error)
{
    struct packed_file *source = &stream->source;
    stream->started = true;
    source->waiting = fread(source->chunk, 1, MAGIC_BYTES, source->file);
    if (!find_packing(source))
        return true;
    /* A pipe can be read only once, and the result folder's large zstd tables should be. */
    if (source->packing != PACKING_ZSTD && ftello(source->file) >= 0 && !check_whole(source, error))
        return false;
    stream->unpacker = unpacker_create(source, error);
    return stream->unpacker != NULL;
}

static bool read_plain(struct packed_file *source, uint8_t *bytes, size_t wanted, size_t *got,
                       struct error *error)
{
    size_t early = size_min(source->waiting, wanted);
    memcpy(bytes, source->chunk, early);
    source->waiting -= early;
    memmove(source->chunk, source->chunk + early, source->waiting);
    *got = early + fread(bytes + early, 1, wanted - early, source->file);
    return !ferror(source->file) || FAIL_SYSTEM(error, "cannot read %s", source->path);
}

bool byte_stream_read(struct byte_stream *stream, void *bytes, size_t wanted, size_t *got,
                      struct error *error)
{
    *got = 0;
    if (!stream->started && !start(stream, error))
        return false;
    if (!stream->unpacker)
        return read_plain(&stream->source, bytes, wanted, got, error);
    for (size_t more = 1; more && *got < wanted; *got += more)
        if (!unpacker_read(stream->unpacker, (uint8_t *)bytes + *got, wanted - *got, &more, error))
            return false;
    return true;
}

bool byte_stream_seek(struct byte_stream *stream, uint64_t place)
{
    if (stream->unpacker || fseeko(stream->source.file, (off_t)place, SEEK_SET) != 0)
        return false;
    stream->source.waiting = 0;
    return true;
}
