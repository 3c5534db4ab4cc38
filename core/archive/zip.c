/* The original's zips: one text member a second. */
#include <inttypes.h>
#include <stdlib.h>

#include "core/archive/inflate.h"
#include "core/archive/member.h"
#include "core/archive/zip_list.h"
#include "core/base/array.h"
#include "core/base/bytes.h"
#include "core/base/limits.h"
#include "core/frame/crc.h"

enum {
    USUAL_EXTRA_BYTES = 64,
    /* Samples as text deflate some 3 to 20 times. */
    BOMB_BYTES = 1 << 20,
    BOMB_RATIO = 200,
};

struct zip_decoder {
    struct member_parser *parser;
    char *text;
    size_t capacity;
};

static bool recognise(const uint8_t start[FORMAT_PROBE_BYTES])
{
    return memcmp(start, ZIP_LOCAL_MAGIC, 4) == 0;
}

static void decoder_destroy(void *context)
{
    struct zip_decoder *decoder = context;
    member_parser_destroy(&decoder->parser);
    free(decoder->text);
    free(decoder);
}

static void *decoder_create(struct error *error)
{
    struct zip_decoder *decoder = array_create(1, sizeof *decoder, error);
    if (!decoder)
        return NULL;
    decoder->parser = member_parser_create(512, error);
    if (decoder->parser)
        return decoder;
    decoder_destroy(decoder);
    return NULL;
}

static bool check_piece(const struct piece *piece, struct error *error)
{
    if (piece->flags & ZIP_ENCRYPTED)
        return FAIL(error, "the member is encrypted");
    if (piece->method != ZIP_STORED && piece->method != ZIP_DEFLATED)
        return FAIL(error, "the member is packed by method %u; only deflated and stored are read",
                    piece->method);
    if (piece->size > LIMIT_MEMBER_BYTES || piece->stored_size > 2ULL * LIMIT_MEMBER_BYTES)
        return FAIL(error, "the member is too large: the limit is %d MiB unpacked",
                    LIMIT_MEMBER_BYTES >> 20);
    if (piece->size > BOMB_BYTES && piece->size > BOMB_RATIO * piece->stored_size)
        return FAIL(error,
                    "the member would unpack to %" PRIu64 " bytes, over the limit of %d "
                    "times its size",
                    piece->size, BOMB_RATIO);
    if (piece->size == 0)
        return FAIL(error, "the member is empty");
    return true;
}

/* The member's packed bytes, or NULL. */
static const uint8_t *find_data(struct file_view *view, const struct piece *piece,
                                const char *member, struct error *error)
{
    size_t name_length = strlen(member), length = ZIP_LOCAL_BYTES + name_length;
    view->ahead = length + USUAL_EXTRA_BYTES + piece->stored_size;
    const uint8_t *header = file_view_at(view, piece->offset, length);
    /* The CRC does not cover the name, which is all that gives the frame its time. */
    if (!header || !recognise(header) ||
        bytes_u16(header + ZIP_LOCAL_NAME_LENGTH_AT) != name_length ||
        name_slot((const char *)header + ZIP_LOCAL_BYTES, name_length) != piece->slot) {
        error_set(error, ERROR_FAILED, "the member's header does not match the zip's directory");
        return NULL;
    }
    length += bytes_u16(header + ZIP_LOCAL_EXTRA_LENGTH_AT);
    const uint8_t *data = file_view_at(view, piece->offset + length, piece->stored_size);
    if (!data)
        error_set(error, ERROR_FAILED, "the zip is truncated within this member");
    return data;
}

static bool unpack(struct zip_decoder *decoder, const struct piece *piece, const uint8_t *data)
{
    if (piece->method == ZIP_DEFLATED)
        return inflate_text(data, piece->stored_size, (uint8_t *)decoder->text, piece->size);
    if (piece->stored_size != piece->size)
        return false;
    memcpy(decoder->text, data, piece->size);
    return true;
}

static enum verdict read_piece(void *context, const struct recording *recording,
                               const struct piece *piece, const char *member, struct frame *frame,
                               struct error *error)
{
    struct zip_decoder *decoder = context;
    const uint8_t *data =
        check_piece(piece, error) ? find_data(recording->view, piece, member, error) : NULL;
    if (!data)
        return VERDICT_DAMAGED;
    if (!ARRAY_RESERVE(decoder->text, decoder->capacity, piece->size + MEMBER_SLACK_BYTES, error))
        return VERDICT_FAILED;
    if (!unpack(decoder, piece, data))
        return DAMAGED(error, "the member's packed data is corrupt");
    if (crc_update(0, decoder->text, piece->size) != piece->crc)
        return DAMAGED(error, "the member's CRC is wrong");
    return member_parse(decoder->parser, decoder->text, piece->size, frame, error);
}

const struct format format_zip = {
    .extension = ".zip",
    .recognise = recognise,
    .list = zip_list,
    .decoder_create = decoder_create,
    .decoder_destroy = decoder_destroy,
    .read = read_piece,
};
