#include "core/frame/sample_codec.h"

#include <math.h>
#include <stdlib.h>
#include <zstd.h>

#include "core/base/array.h"
#include "core/base/bytes.h"
#include "core/frame/bit_pack.h"

enum {
    MAX_DECIMALS = 9,
    ZSTD_LEVEL = 1,
    WIDE_BIAS = 128, /* gives -128 to 127 the same high byte */
    JOIN_RUN = 16,   /* a loop of fixed length becomes vector code */
};
static const double powers_of_ten[MAX_DECIMALS + 1] = {1,   1e1, 1e2, 1e3, 1e4,
                                                       1e5, 1e6, 1e7, 1e8, 1e9};

struct sample_codec {
    ZSTD_CCtx *packer;
    ZSTD_DCtx *unpacker;
    /* Three areas of `room` bytes. */
    uint8_t *memory, *result, *planes, *trial;
    size_t room;
};

struct sample_codec *sample_codec_create(struct error *error)
{
    struct sample_codec *codec = array_create(1, sizeof *codec, error);
    if (!codec)
        return NULL;
    codec->packer = ZSTD_createCCtx();
    codec->unpacker = ZSTD_createDCtx();
    if (!codec->packer || !codec->unpacker) {
        error_set_memory(error);
        sample_codec_destroy(&codec);
    }
    return codec;
}

void sample_codec_destroy(struct sample_codec **codec)
{
    if (!*codec)
        return;
    ZSTD_freeCCtx((*codec)->packer);
    ZSTD_freeDCtx((*codec)->unpacker);
    free((*codec)->memory);
    free(*codec);
    *codec = NULL;
}

static bool make_room(struct sample_codec *codec, size_t bytes, struct error *error)
{
    size_t room = (ZSTD_COMPRESSBOUND(bytes) / BIT_PACK_GROUP + 2) * BIT_PACK_GROUP;
    if (room <= codec->room)
        return true;
    uint8_t *memory = aligned_alloc(BIT_PACK_GROUP, 3 * room);
    if (!memory)
        return FAIL_MEMORY(error);
    free(codec->memory);
    codec->memory = codec->result = memory;
    codec->planes = memory + room;
    codec->trial = memory + 2 * room;
    codec->room = room;
    return true;
}

static void transpose(const uint8_t *in, size_t rows, size_t columns, uint8_t *out)
{
    for (size_t r = 0; r < rows; r++) {
        for (size_t c = 0; c < columns; c++)
            out[c * rows + r] = in[r * columns + c];
    }
}

/* Signs are folded into the lowest bit, so that small numbers have high bytes of zero. */
static float decimal_value(uint32_t folded, unsigned decimals)
{
    double size = (folded >> 1) / powers_of_ten[decimals];
    return (float)(folded & 1 ? -size : size);
}

/* False unless every value is exactly what text with that many decimals gives. */
static bool fold_decimals(const float *values, size_t count, unsigned decimals, uint8_t *out)
{
    for (size_t n = 0; n < count; n++) {
        double whole = rint(fabsf(values[n]) * powers_of_ten[decimals]);
        if (!(whole <= INT32_MAX))
            return false;
        uint32_t folded = (uint32_t)whole << 1 | (signbit(values[n]) != 0);
        if (decimal_value(folded, decimals) != values[n])
            return false;
        out = bytes_put(out, folded, sizeof folded);
    }
    return true;
}

/* Makes it `best` if it is smaller. `lead` is a byte to put first, or -1. */
static bool try_zstd(struct sample_codec *codec, enum sample_coding coding, int lead,
                     const void *bytes, size_t size, struct coded_samples *best,
                     struct error *error)
{
    size_t at = lead >= 0;
    codec->trial[0] = (uint8_t)lead;
    size_t packed = ZSTD_compressCCtx(codec->packer, codec->trial + at, codec->room - at, bytes,
                                      size, ZSTD_LEVEL);
    if (ZSTD_isError(packed))
        return FAIL(error, "zstd: %s", ZSTD_getErrorName(packed));
    if (at + packed < best->size) {
        memcpy(codec->result, codec->trial, at + packed);
        *best = (struct coded_samples){coding, codec->result, at + packed};
    }
    return true;
}

static bool try_wide_codings(struct sample_codec *codec, const struct frame *frame,
                             struct coded_samples *best, struct error *error)
{
    size_t size = frame_bytes(frame), width = sample_size(frame->type), count = size / width;
    transpose(frame->samples, count, width, codec->planes);
    if (!try_zstd(codec, CODING_ZSTD_PLANES, -1, codec->planes, size, best, error))
        return false;
    for (unsigned decimals = 0; frame->type == SAMPLE_F32 && decimals <= MAX_DECIMALS; decimals++) {
        if (fold_decimals(frame->samples, count, decimals, codec->trial)) {
            transpose(codec->trial, count, width, codec->planes);
            return try_zstd(codec, CODING_DECIMAL, (int)decimals, codec->planes, size, best, error);
        }
    }
    return true;
}

/* Of 16-bit samples only the high bytes are packed. False if that takes more than `allowed`. */
static bool try_bits(struct sample_codec *codec, const struct frame *frame, size_t allowed,
                     struct coded_samples *coded)
{
    size_t count = frame_bytes(frame) / sample_size(frame->type);
    size_t low_bytes = frame->type == SAMPLE_I16 ? count : 0;
    for (size_t n = 0; n < low_bytes; n++) {
        uint16_t biased = (uint16_t)(((const int16_t *)frame->samples)[n] + WIDE_BIAS);
        codec->trial[n] = (uint8_t)biased;
        codec->planes[n] = (uint8_t)(biased >> 8);
    }
    const uint8_t *values = low_bytes ? codec->planes : frame->samples;
    struct bit_plan plan = bit_pack_plan(values, count);
    if (low_bytes + plan.size > allowed)
        return false;
    bit_pack(values, count, plan, mempcpy(codec->result, codec->trial, low_bytes));
    *coded = (struct coded_samples){CODING_BITS, codec->result, low_bytes + plan.size};
    return true;
}

bool sample_codec_encode(struct sample_codec *codec, const struct frame *frame,
                         struct coded_samples *coded, struct error *error)
{
    size_t size = frame_bytes(frame);
    struct coded_samples raw = {CODING_RAW, frame->samples, size};
    *coded = raw;
    if (!make_room(codec, size, error) ||
        !try_zstd(codec, CODING_ZSTD, -1, frame->samples, size, coded, error))
        return false;
    if (frame->type != SAMPLE_I8 && !try_wide_codings(codec, frame, coded, error))
        return false;

    /* Codings that are quick to read are worth a quarter more room: the same samples as deflated
     * text take about half more. */
    size_t allowed = coded->size + coded->size / 4;
    bool packed = frame->type != SAMPLE_F32 &&
                  try_bits(codec, frame, allowed < size ? allowed : size - 1, coded);
    if (!packed && size <= allowed)
        *coded = raw;
    return true;
}

static void join_bytes(const uint8_t *restrict low, const uint8_t *restrict high, size_t count,
                       uint16_t *restrict values)
{
    size_t n = 0;
    for (; n + JOIN_RUN <= count; n += JOIN_RUN) {
        for (size_t k = 0; k < JOIN_RUN; k++)
            values[n + k] = (uint16_t)((high[n + k] << 8 | low[n + k]) - WIDE_BIAS);
    }
    for (; n < count; n++)
        values[n] = (uint16_t)((high[n] << 8 | low[n]) - WIDE_BIAS);
}

static bool unpack_bits(struct sample_codec *codec, struct coded_samples coded,
                        const struct frame *frame)
{
    size_t count = frame_bytes(frame) / sample_size(frame->type);
    if (frame->type == SAMPLE_I8)
        return bit_unpack(coded.bytes, coded.size, codec->result, count);
    if (frame->type != SAMPLE_I16 || coded.size < count ||
        !bit_unpack(coded.bytes + count, coded.size - count, codec->planes, count))
        return false;
    join_bytes(coded.bytes, codec->planes, count, (void *)codec->result);
    return true;
}

static bool unpack_planes(struct sample_codec *codec, const uint8_t *bytes, size_t size,
                          const struct frame *frame)
{
    size_t whole = frame_bytes(frame), width = sample_size(frame->type);
    if (ZSTD_decompressDCtx(codec->unpacker, codec->planes, whole, bytes, size) != whole)
        return false;
    transpose(codec->planes, width, whole / width, codec->result);
    return true;
}

static bool unpack_decimals(struct sample_codec *codec, struct coded_samples coded,
                            const struct frame *frame)
{
    if (frame->type != SAMPLE_F32 || coded.size == 0 || coded.bytes[0] > MAX_DECIMALS ||
        !unpack_planes(codec, coded.bytes + 1, coded.size - 1, frame))
        return false;
    for (size_t at = 0, size = frame_bytes(frame); at < size; at += sizeof(float)) {
        float value = decimal_value(bytes_u32(codec->result + at), coded.bytes[0]);
        memcpy(codec->result + at, &value, sizeof value);
    }
    return true;
}

static bool unpack(struct sample_codec *codec, struct coded_samples coded,
                   const struct frame *frame)
{
    size_t size = frame_bytes(frame);
    switch (coded.coding) {
    case CODING_RAW:
        if (coded.size == size)
            memcpy(codec->result, coded.bytes, size);
        return coded.size == size;
    case CODING_BITS:
        return unpack_bits(codec, coded, frame);
    case CODING_ZSTD:
        return ZSTD_decompressDCtx(codec->unpacker, codec->result, size, coded.bytes, coded.size) ==
               size;
    case CODING_ZSTD_PLANES:
        return unpack_planes(codec, coded.bytes, coded.size, frame);
    case CODING_DECIMAL:
        return unpack_decimals(codec, coded, frame);
    }
    return false;
}

enum verdict sample_codec_decode(struct sample_codec *codec, struct coded_samples coded,
                                 struct frame *frame, struct error *error)
{
    if (!make_room(codec, frame_bytes(frame), error))
        return VERDICT_FAILED;
    if (!unpack(codec, coded, frame))
        return DAMAGED(error, "the record's samples cannot be unpacked (coding %u)",
                       (unsigned)coded.coding);
    frame->samples = codec->result;
    return VERDICT_SOUND;
}
