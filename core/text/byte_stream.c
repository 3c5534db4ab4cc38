#include "core/text/byte_stream.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zstd.h>
#include <zstd_errors.h>

#include "core/base/array.h"
#include "core/frame/bytes.h"

/* A window of 128 MiB is the most that the zstd program unpacks without being told to. */
enum { MAGIC_BYTES = 4, PACKED_CHUNK_BYTES = 1 << 16, MOST_WINDOW_LOG = 27 };

struct byte_stream {
    const char *path;
    FILE *file;
    bool started;
    ZSTD_DCtx *unpacker; /* NULL for a plain file */
    bool inside_frame;
    ZSTD_inBuffer waiting; /* read from the file into `chunk`, and not yet used */
    unsigned char chunk[PACKED_CHUNK_BYTES];
};

struct byte_stream *byte_stream_open(const char *path, struct error *error)
{
    struct byte_stream *stream = array_create(1, sizeof *stream, error);
    if (!stream)
        return NULL;
    stream->path = path;
    stream->file = fopen(path, "rbe");
    if (!stream->file) {
        error_set_system(error, "cannot read %s", path);
        byte_stream_close(&stream);
    }
    return stream;
}

void byte_stream_close(struct byte_stream **stream)
{
    if (!*stream)
        return;
    if ((*stream)->file)
        fclose((*stream)->file);
    ZSTD_freeDCtx((*stream)->unpacker);
    free(*stream);
    *stream = NULL;
}

static bool read_file(struct byte_stream *stream, void *bytes, size_t wanted, size_t *got,
                      struct error *error)
{
    *got = fread(bytes, 1, wanted, stream->file);
    return !ferror(stream->file) || FAIL_SYSTEM(error, "cannot read %s", stream->path);
}

static bool read_chunk(struct byte_stream *stream, size_t wanted, struct error *error)
{
    stream->waiting = (ZSTD_inBuffer){.src = stream->chunk};
    return read_file(stream, stream->chunk, wanted, &stream->waiting.size, error);
}

static bool start(struct byte_stream *stream, struct error *error)
{
    stream->started = true;
    if (!read_chunk(stream, MAGIC_BYTES, error))
        return false;
    uint32_t magic = bytes_u32(stream->chunk);
    if (magic != ZSTD_MAGICNUMBER &&
        (magic & ZSTD_MAGIC_SKIPPABLE_MASK) != ZSTD_MAGIC_SKIPPABLE_START)
        return true;
    stream->unpacker = ZSTD_createDCtx();
    if (!stream->unpacker)
        return FAIL_MEMORY(error);
    ZSTD_DCtx_setParameter(stream->unpacker, ZSTD_d_windowLogMax, MOST_WINDOW_LOG);
    return true;
}

static bool read_plain(struct byte_stream *stream, unsigned char *bytes, size_t wanted, size_t *got,
                       struct error *error)
{
    size_t early = stream->waiting.size - stream->waiting.pos;
    early = early < wanted ? early : wanted;
    memcpy(bytes, stream->chunk + stream->waiting.pos, early);
    stream->waiting.pos += early;
    bool read = read_file(stream, bytes + early, wanted - early, got, error);
    *got += early;
    return read;
}

static bool refuse(const struct byte_stream *stream, size_t code, struct error *error)
{
    switch (ZSTD_getErrorCode(code)) {
    case ZSTD_error_memory_allocation:
        return FAIL_MEMORY(error);
    case ZSTD_error_frameParameter_windowTooLarge:
        return FAIL(error,
                    "%s is compressed with a window past the limit of 128 MiB; unpack it first",
                    stream->path);
    default:
        return FAIL(error, "%s is damaged: zstd says \"%s\"", stream->path,
                    ZSTD_getErrorName(code));
    }
}

static bool read_packed(struct byte_stream *stream, ZSTD_outBuffer *out, struct error *error)
{
    while (out->pos < out->size) {
        if (stream->waiting.pos == stream->waiting.size &&
            !read_chunk(stream, sizeof stream->chunk, error))
            return false;
        bool ended = stream->waiting.size == 0;
        if (ended && !stream->inside_frame)
            return true;
        size_t before = out->pos;
        size_t code = ZSTD_decompressStream(stream->unpacker, out, &stream->waiting);
        if (ZSTD_isError(code))
            return refuse(stream, code, error);
        stream->inside_frame = code != 0;
        if (ended && stream->inside_frame && out->pos == before)
            return FAIL(error, "%s is cut short: its zstd stream has no end", stream->path);
    }
    return true;
}

bool byte_stream_read(struct byte_stream *stream, void *bytes, size_t wanted, size_t *got,
                      struct error *error)
{
    if (!stream->started && !start(stream, error))
        return false;
    if (!stream->unpacker)
        return read_plain(stream, bytes, wanted, got, error);
    ZSTD_outBuffer out = {bytes, wanted, 0};
    bool read = read_packed(stream, &out, error);
    *got = out.pos;
    return read;
}
