/* A frame as bytes: versioned, checksummed and self-delimiting, for files and the wire alike.
 * docs/design/storage.md has the layout. */
#ifndef GEOTDOA_CORE_RECORD_H
#define GEOTDOA_CORE_RECORD_H

#include "core/base/limits.h"
#include "core/frame/frame.h"
#include "core/frame/verdict.h"

#define RECORD_MAGIC "\x89GTF"

enum {
    RECORD_VERSION = 1,
    RECORD_LAST_DAY = 2932896, /* 9999-12-31 */
    RECORD_MAGIC_BYTES = 4,
    RECORD_HEAD_BYTES = 28,
    RECORD_TEXT_BYTES = 4096, /* at most, of each text with its terminator */
    /* The tag, which is the first text, starts here. */
    RECORD_TEXTS_AT = RECORD_HEAD_BYTES + 80,
    RECORD_MAX_BYTES = RECORD_TEXTS_AT + 3 * RECORD_TEXT_BYTES + 8 * LIMIT_FRAME_SAMPLES,
};

struct record {
    const uint8_t *bytes;
    size_t size;
};

/* What the first RECORD_HEAD_BYTES of a record say, in every version. */
struct record_head {
    unsigned version;
    uint32_t size; /* of the whole record */
    int32_t day, second;
};

/* False unless the bytes are a head whose own checksum holds. */
bool record_peek(const uint8_t bytes[RECORD_HEAD_BYTES], struct record_head *head);
/* Whether the checksum of what follows a sound head holds. */
bool record_is_intact(struct record record);
/* As frame_site, without unpacking the samples. */
struct geodetic record_site(struct record record);

/* One thread's buffers. What a call gives is borrowed until the next call of the same function. */
struct record_codec *record_codec_create(struct error *error);
void record_codec_destroy(struct record_codec **codec);

/* Fails for a frame that record_decode would refuse. */
bool record_encode(struct record_codec *codec, const struct frame *frame, struct record *record,
                   struct error *error);
/* Takes any bytes. The frame's texts point into the record. */
enum verdict record_decode(struct record_codec *codec, struct record record, struct frame *frame,
                           struct error *error);

/* Decides between frames of one second. It covers all but the station's name and the tag, and does
 * not depend on the format that the frame came in. */
uint32_t record_frame_checksum(const struct frame *frame);

#endif
