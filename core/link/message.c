#include "core/link/message.h"

#include <assert.h>
#include <time.h>

#include "core/base/bytes.h"
#include "core/time/utc.h"

#define MESSAGE_MAGIC "\x89GTL"

/* The head, and the values of OUTCOME_VERSION and MESSAGE_ANSWER, hold for every version. */
enum { AT_VERSION = 4, AT_TYPE = 6, AT_OUTCOME = 7, AT_ID = 8 };

const char *outcome_name(enum outcome outcome)
{
    static const char *const names[OUTCOME_COUNT] = {
        "stored",          "duplicate",  "malformed", "oversized",  "future",
        "expired",         "surplus",    "busy",      "not_stored", "unknown_key",
        "unknown_station", "wrong_name", "version"};
    assert(outcome < OUTCOME_COUNT);
    return names[outcome];
}

bool outcome_is_final(enum outcome outcome)
{
    return outcome < OUTCOME_BUSY;
}

bool message_is_from_future(const uint8_t record[RECORD_HEAD_BYTES])
{
    enum { FUTURE_S = 3600 };
    struct record_head head;
    return record_peek(record, &head) &&
           (int64_t)head.day * UTC_DAY_S + head.second > (int64_t)time(NULL) + FUTURE_S;
}

size_t message_size(const struct message *message)
{
    return MESSAGE_HEAD_BYTES + strlen(message->text) + 1 + message->body_size;
}

void message_encode(const struct message *message, uint8_t *bytes)
{
    uint8_t *at = bytes_put(mempcpy(bytes, MESSAGE_MAGIC, AT_VERSION), MESSAGE_VERSION, 2);
    at = bytes_put(bytes_put(at, message->type, 1), message->outcome, 1);
    at = mempcpy(bytes_put(at, message->id, 8), message->text, strlen(message->text) + 1);
    if (message->body_size)
        memcpy(at, message->body, message->body_size);
}

bool message_decode(const uint8_t *bytes, size_t size, struct message *message, struct error *error)
{
    *message = (struct message){.type = MESSAGE_ANSWER, .outcome = OUTCOME_MALFORMED, .text = ""};
    bool has_head = size > MESSAGE_HEAD_BYTES && memcmp(bytes, MESSAGE_MAGIC, AT_VERSION) == 0;
    if (has_head)
        message->id = bytes_u64(bytes + AT_ID);
    if (size > MESSAGE_MAX_BYTES) {
        message->outcome = OUTCOME_OVERSIZED;
        return FAIL(error, "the message has %zu bytes, and %d are allowed", size,
                    MESSAGE_MAX_BYTES);
    }
    if (!has_head)
        return FAIL(error, "the message is not one of geotdoa's");
    if (bytes_u16(bytes + AT_VERSION) != MESSAGE_VERSION) {
        message->outcome = OUTCOME_VERSION;
        return FAIL(error, "the link's version %u has met version %d: update the older side",
                    bytes_u16(bytes + AT_VERSION), MESSAGE_VERSION);
    }
    if (bytes[AT_TYPE] < MESSAGE_FRAME || bytes[AT_TYPE] > MESSAGE_ANSWER ||
        bytes[AT_OUTCOME] >= OUTCOME_COUNT)
        return FAIL(error, "the message's type or outcome is unknown");
    const uint8_t *text = bytes + MESSAGE_HEAD_BYTES;
    const uint8_t *end = memchr(text, 0, size - MESSAGE_HEAD_BYTES);
    if (!end || end - text >= RECORD_TEXT_BYTES)
        return FAIL(error, "the message's text has no end");
    message->type = bytes[AT_TYPE];
    message->outcome = bytes[AT_OUTCOME];
    message->text = (const char *)text;
    message->body = end + 1;
    message->body_size = (size_t)(bytes + size - message->body);
    return true;
}
