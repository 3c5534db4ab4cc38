#include "core/file/zstd_copy.h"

#include <stdlib.h>
#include <unistd.h>
#include <zstd.h>

#include "core/base/array.h"
#include "core/text/byte_stream.h"

enum { PIECE_BYTES = 1 << 17, LEVEL = 3 };

struct pieces {
    char in[PIECE_BYTES], out[PIECE_BYTES];
};

/* `input` is left empty at the end of the file. */
static bool read_piece(int from, const char *path, off_t *at, struct pieces *pieces,
                       ZSTD_inBuffer *input, struct error *error)
{
    ssize_t size = pread(from, pieces->in, PIECE_BYTES, *at);
    if (size < 0)
        return FAIL_SYSTEM(error, "cannot read %s", path);
    *at += size;
    *input = (ZSTD_inBuffer){pieces->in, (size_t)size, 0};
    return true;
}

static bool pack(ZSTD_CCtx *packer, struct pieces *pieces, int from, const char *path, FILE *to,
                 struct error *error)
{
    ZSTD_CCtx_setParameter(packer, ZSTD_c_compressionLevel, LEVEL);
    ZSTD_CCtx_setParameter(packer, ZSTD_c_checksumFlag, 1);
    ZSTD_inBuffer input = {0};
    for (off_t at = 0;;) {
        if (input.pos == input.size && !read_piece(from, path, &at, pieces, &input, error))
            return false;
        bool ends = input.size == 0;
        ZSTD_outBuffer output = {pieces->out, PIECE_BYTES, 0};
        size_t left =
            ZSTD_compressStream2(packer, &output, &input, ends ? ZSTD_e_end : ZSTD_e_continue);
        if (ZSTD_isError(left))
            return FAIL(error, "cannot compress %s: %s", path, ZSTD_getErrorName(left));
        fwrite(pieces->out, 1, output.pos, to);
        if (ends && left == 0)
            return true;
    }
}

bool zstd_copy_pack(int from, const char *path, FILE *to, struct error *error)
{
    ZSTD_CCtx *packer = ZSTD_createCCtx();
    struct pieces *pieces = malloc(sizeof *pieces);
    bool done = packer && pieces ? pack(packer, pieces, from, path, to, error) : FAIL_MEMORY(error);
    free(pieces);
    ZSTD_freeCCtx(packer);
    return done;
}

bool zstd_copy_unpack(const char *path, FILE *to, struct error *error)
{
    char *piece = array_create(PIECE_BYTES, 1, error);
    struct byte_stream *stream = piece ? byte_stream_open(path, error) : NULL;
    bool done = stream != NULL;
    for (size_t size = PIECE_BYTES; done && size == PIECE_BYTES;) {
        done = byte_stream_read(stream, piece, PIECE_BYTES, &size, error);
        if (done)
            fwrite(piece, 1, size, to);
    }
    byte_stream_close(&stream);
    free(piece);
    return done;
}
