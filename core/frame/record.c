#include "core/frame/record.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/base/bytes.h"
#include "core/frame/crc.h"
#include "core/frame/sample_codec.h"
#include "core/frame/site.h"
#include "core/frame/timing.h"
#include "core/time/utc.h"

enum {
    AT_VERSION = 4,
    AT_SIZE = 8,
    AT_DAY = 12,
    AT_SECOND = 16,
    AT_BODY_CRC = 20,
    AT_HEAD_CRC = 24,
    AT_REALS = RECORD_HEAD_BYTES,
    AT_COUNT = 100,
    AT_KIND = 104,
    AT_TYPE = 105,
    AT_FLAGS = 106,
    AT_CODING = 107,
};

static const size_t reals[] = {
    offsetof(struct frame, start_s),
    offsetof(struct frame, rate_hz),
    offsetof(struct frame, nominal_rate_hz),
    offsetof(struct frame, centre_hz),
    offsetof(struct frame, scale),
    offsetof(struct frame, satellites),
    offsetof(struct frame, gps.latitude_deg),
    offsetof(struct frame, gps.longitude_deg),
    offsetof(struct frame, gps.height_m),
};

struct record_codec {
    struct sample_codec *packer, *unpacker;
    uint8_t *bytes;
    size_t capacity;
};

struct record_codec *record_codec_create(struct error *error)
{
    struct record_codec *codec = array_create(1, sizeof *codec, error);
    if (!codec)
        return NULL;
    codec->packer = sample_codec_create(error);
    codec->unpacker = sample_codec_create(error);
    if (!codec->packer || !codec->unpacker)
        record_codec_destroy(&codec);
    return codec;
}

void record_codec_destroy(struct record_codec **codec)
{
    if (!*codec)
        return;
    sample_codec_destroy(&(*codec)->packer);
    sample_codec_destroy(&(*codec)->unpacker);
    free((*codec)->bytes);
    free(*codec);
    *codec = NULL;
}

static bool is_time(int32_t day, int32_t second)
{
    return day >= 0 && day <= RECORD_LAST_DAY && second >= 0 && second <= UTC_DAY_S;
}

static bool check_fields(const struct frame *frame, struct error *error)
{
    if (!is_time(frame->day, frame->second))
        return FAIL(error, "the frame's time is not in the years 1970 to 9999");
    if (frame->kind > FRAME_IQ || frame->type > SAMPLE_F32)
        return FAIL(error, "the frame's kind or sample type is unknown");
    if (frame->count == 0 || frame->count > LIMIT_FRAME_SAMPLES)
        return FAIL(error, "the frame has %u samples, and 1 to %d are allowed", frame->count,
                    LIMIT_FRAME_SAMPLES);
    if (!(frame->scale > 0 && isfinite(frame->scale)))
        return FAIL(error, "the frame's scale is not a positive number");
    if (!isfinite(frame->centre_hz))
        return FAIL(error, "the frame's centre frequency is not a finite number");
    return frame_check_timing(frame, error);
}

static bool check_samples(const struct frame *frame, struct error *error)
{
    const float *values = frame->samples;
    size_t count = frame->type == SAMPLE_F32 ? frame_bytes(frame) / sizeof(float) : 0;
    for (size_t n = 0; n < count; n++) {
        if (!isfinite(values[n]))
            return FAIL(error, "number %zu of the frame is not finite", n + 1);
    }
    return true;
}

/* Fills the record from AT_REALS up to AT_CODING. */
static void take_reals(const uint8_t *record, struct frame *frame)
{
    for (size_t n = 0; n < ARRAY_LENGTH(reals); n++)
        memcpy((uint8_t *)frame + reals[n], record + AT_REALS + n * sizeof(double), sizeof(double));
}

struct geodetic record_site(struct record record)
{
    struct frame frame = {0};
    if (record.size >= RECORD_TEXTS_AT)
        take_reals(record.bytes, &frame);
    return frame_site(&frame);
}

static void put_fields(const struct frame *frame, uint8_t *record)
{
    for (size_t n = 0; n < ARRAY_LENGTH(reals); n++) {
        double value = bytes_f64((const uint8_t *)frame + reals[n]);
        value = isnan(value) ? NAN : value; /* one of the many patterns */
        memcpy(record + AT_REALS + n * sizeof value, &value, sizeof value);
    }
    bytes_put(record + AT_COUNT, frame->count, 4);
    record[AT_KIND] = (uint8_t)frame->kind;
    record[AT_TYPE] = (uint8_t)frame->type;
    record[AT_FLAGS] = (uint8_t)frame->flags;
}

uint32_t record_frame_checksum(const struct frame *frame)
{
    uint8_t record[RECORD_TEXTS_AT];
    put_fields(frame, record);
    uint32_t crc = crc_update(0, record + AT_REALS, AT_CODING - AT_REALS);
    crc = crc_update(crc, frame->header, strlen(frame->header) + 1);
    return crc_update(crc, frame->samples, frame_bytes(frame));
}

bool record_encode(struct record_codec *codec, const struct frame *frame, struct record *record,
                   struct error *error)
{
    const char *texts[] = {frame->tag, frame->station, frame->header};
    struct coded_samples coded;
    if (!check_fields(frame, error) || !check_samples(frame, error) ||
        !sample_codec_encode(codec->packer, frame, &coded, error))
        return false;
    size_t size = RECORD_TEXTS_AT + coded.size;
    for (size_t n = 0; n < ARRAY_LENGTH(texts); n++) {
        if (strlen(texts[n]) >= RECORD_TEXT_BYTES)
            return FAIL(error, "the text \"%.40s...\" is longer than %d bytes", texts[n],
                        RECORD_TEXT_BYTES - 1);
        size += strlen(texts[n]) + 1;
    }
    if (!ARRAY_RESERVE(codec->bytes, codec->capacity, size, error))
        return false;

    uint8_t *bytes = codec->bytes, *at = bytes + RECORD_TEXTS_AT;
    put_fields(frame, bytes);
    bytes[AT_CODING] = (uint8_t)coded.coding;
    for (size_t n = 0; n < ARRAY_LENGTH(texts); n++)
        at = mempcpy(at, texts[n], strlen(texts[n]) + 1);
    memcpy(at, coded.bytes, coded.size);

    at = mempcpy(bytes, RECORD_MAGIC, RECORD_MAGIC_BYTES);
    at = bytes_put(at, RECORD_VERSION, 4);
    at = bytes_put(at, size, 4);
    at = bytes_put(at, (uint32_t)frame->day, 4);
    at = bytes_put(at, (uint32_t)frame->second, 4);
    at = bytes_put(at, crc_update(0, bytes + RECORD_HEAD_BYTES, size - RECORD_HEAD_BYTES), 4);
    bytes_put(at, crc_update(0, bytes, AT_HEAD_CRC), 4);
    *record = (struct record){bytes, size};
    return true;
}

bool record_peek(const uint8_t bytes[RECORD_HEAD_BYTES], struct record_head *head)
{
    *head = (struct record_head){bytes_u32(bytes + AT_VERSION), bytes_u32(bytes + AT_SIZE),
                                 (int32_t)bytes_u32(bytes + AT_DAY),
                                 (int32_t)bytes_u32(bytes + AT_SECOND)};
    return memcmp(bytes, RECORD_MAGIC, RECORD_MAGIC_BYTES) == 0 &&
           bytes_u32(bytes + AT_HEAD_CRC) == crc_update(0, bytes, AT_HEAD_CRC) &&
           head->size >= RECORD_HEAD_BYTES && head->size <= RECORD_MAX_BYTES &&
           is_time(head->day, head->second);
}

bool record_is_intact(struct record record)
{
    return bytes_u32(record.bytes + AT_BODY_CRC) ==
           crc_update(0, record.bytes + RECORD_HEAD_BYTES, record.size - RECORD_HEAD_BYTES);
}

enum verdict record_decode(struct record_codec *codec, struct record record, struct frame *frame,
                           struct error *error)
{
    const uint8_t *bytes = record.bytes, *end = bytes + record.size;
    struct record_head head;
    if (record.size < RECORD_HEAD_BYTES || !record_peek(bytes, &head))
        return DAMAGED(error, "the record's head is damaged");
    if (head.version != RECORD_VERSION)
        return DAMAGED(error, "the record is of version %u, which needs a newer geotdoa",
                       head.version);
    if (head.size != record.size || record.size < RECORD_TEXTS_AT)
        return DAMAGED(error, "the record has the wrong length, %zu bytes", record.size);
    if (!record_is_intact(record))
        return DAMAGED(error, "the record's checksum is wrong");

    *frame = (struct frame){.day = head.day,
                            .second = head.second,
                            .count = bytes_u32(bytes + AT_COUNT),
                            .kind = bytes[AT_KIND],
                            .type = bytes[AT_TYPE],
                            .flags = bytes[AT_FLAGS]};
    take_reals(bytes, frame);
    const char **texts[] = {&frame->tag, &frame->station, &frame->header};
    const uint8_t *at = bytes + RECORD_TEXTS_AT;
    for (size_t n = 0; n < ARRAY_LENGTH(texts); n++) {
        const uint8_t *stop = memchr(at, 0, (size_t)(end - at));
        if (!stop || stop - at >= RECORD_TEXT_BYTES)
            return DAMAGED(error, "a text in the record has no end");
        *texts[n] = (const char *)at;
        at = stop + 1;
    }
    if (!check_fields(frame, error))
        return VERDICT_DAMAGED;
    struct coded_samples coded = {bytes[AT_CODING], at, (size_t)(end - at)};
    enum verdict verdict = sample_codec_decode(codec->unpacker, coded, frame, error);
    return verdict == VERDICT_SOUND && !check_samples(frame, error) ? VERDICT_DAMAGED : verdict;
}
