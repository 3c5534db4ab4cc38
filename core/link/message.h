/* What a station and the centre say to each other, each message one ZeroMQ part. A station sends
 * frames and statuses, and the centre answers each. docs/design/storage.md has the layouts. */
#ifndef GEOTDOA_CORE_LINK_MESSAGE_H
#define GEOTDOA_CORE_LINK_MESSAGE_H

#include "core/frame/record.h"
#include "core/link/status.h"

enum {
    MESSAGE_VERSION = 1,
    MESSAGE_HEAD_BYTES = 16,
    MESSAGE_MAX_BYTES = MESSAGE_HEAD_BYTES + RECORD_TEXT_BYTES + RECORD_MAX_BYTES,
};

/* The values of both enums are sent. */
enum message_type { MESSAGE_FRAME = 1, MESSAGE_STATUS = 2, MESSAGE_ANSWER = 3 };

enum outcome {
    OUTCOME_STORED = 0, /* for a status: heard */
    OUTCOME_DUPLICATE = 1,
    /* Refusals after which the station drops the frame. */
    OUTCOME_MALFORMED = 2,
    OUTCOME_OVERSIZED = 3,
    OUTCOME_FUTURE = 4, /* unless by the station's clock it is not ahead */
    OUTCOME_EXPIRED = 5,
    OUTCOME_SURPLUS = 6, /* too many differing frames for one second */
    /* Refusals after which it keeps the frame and tries again. */
    OUTCOME_BUSY = 7,
    OUTCOME_NOT_STORED = 8, /* a full disk, say */
    OUTCOME_UNKNOWN_KEY = 9,
    OUTCOME_UNKNOWN_STATION = 10,
    OUTCOME_WRONG_NAME = 11,
    OUTCOME_VERSION = 12,
    OUTCOME_COUNT
};

/* One word for a label, such as "wrong_name". */
const char *outcome_name(enum outcome outcome);
/* Whether the station is done with the frame. */
bool outcome_is_final(enum outcome outcome);

/* Whether a record is over an hour ahead of this machine's clock. */
bool message_is_from_future(const uint8_t record[RECORD_HEAD_BYTES]);

struct message {
    enum message_type type;
    enum outcome outcome; /* of an answer */
    uint64_t id;          /* the station's choice; an answer repeats it */
    const char *text;     /* the station's name; in an answer, the reason for a refusal */
    const uint8_t *body;  /* a frame's record, a status, or in the answer to that a course */
    size_t body_size;
};

size_t message_size(const struct message *message);
/* `bytes` has room for message_size. */
void message_encode(const struct message *message, uint8_t *bytes);
/* Takes any bytes, and points into them. On failure `message` is the refusal to send back, but for
 * its text. */
bool message_decode(const uint8_t *bytes, size_t size, struct message *message,
                    struct error *error);

#endif
