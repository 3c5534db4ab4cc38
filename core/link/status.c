#include "core/link/status.h"

#include <math.h>

#include "core/base/array.h"
#include "core/base/bytes.h"
#include "core/text/text.h"

#define AT(field) offsetof(struct station_status, field)

static const size_t counts[] = {AT(spool.backlog),      AT(spool.bytes),   AT(spool.limit_bytes),
                                AT(spool.acknowledged), AT(spool.dropped), AT(spool.refused)};
static const size_t reals[] = {
    AT(clock_s),
    AT(receiver.satellites),
    AT(receiver.position.latitude_deg),
    AT(receiver.position.longitude_deg),
    AT(receiver.position.height_m),
    AT(receiver.level),
    AT(receiver.clipped_share),
};
static const size_t flags[] = {AT(spool.full), AT(spool.disk_failing), AT(receiver.pps_watched)};
static const size_t texts[] = {AT(receiver.source), AT(receiver.gps_alarms), AT(receiver.trouble)};

enum { FIXED_BYTES = 8 * (ARRAY_LENGTH(counts) + ARRAY_LENGTH(reals)) + 2 };
_Static_assert(FIXED_BYTES + ARRAY_LENGTH(texts) * STATUS_TEXT_BYTES <= STATUS_MAX_BYTES, "room");

struct receiver_status receiver_status_unknown(void)
{
    return (struct receiver_status){
        .satellites = NAN, .position = {NAN, NAN, NAN}, .level = NAN, .clipped_share = NAN};
}

void status_put_text(char field[STATUS_TEXT_BYTES], const char *text)
{
    char cut[STATUS_TEXT_BYTES] = "", printable[STATUS_TEXT_BYTES * TEXT_ESCAPE_SIZE];
    memcpy(cut, text, strnlen(text, sizeof cut - 1));
    *text_put_printable(printable, cut) = '\0';
    size_t length = strnlen(printable, STATUS_TEXT_BYTES - 1);
    while (length > 0 && ((unsigned char)printable[length] & 0xc0) == 0x80)
        length--;
    *(char *)mempcpy(field, printable, length) = '\0';
}

size_t status_encode(const struct station_status *status, uint8_t bytes[STATUS_MAX_BYTES])
{
    const char *fields = (const char *)status;
    uint8_t *at = bytes;
    for (size_t n = 0; n < ARRAY_LENGTH(counts); n++)
        at = mempcpy(at, fields + counts[n], 8);
    for (size_t n = 0; n < ARRAY_LENGTH(reals); n++)
        at = mempcpy(at, fields + reals[n], 8);
    unsigned bits = 0;
    for (size_t n = 0; n < ARRAY_LENGTH(flags); n++)
        bits |= fields[flags[n]] ? 1U << n : 0;
    at = bytes_put(bytes_put(at, bits, 1), status->receiver.gps, 1);
    for (size_t n = 0; n < ARRAY_LENGTH(texts); n++) {
        const char *text = fields + texts[n];
        at = bytes_put(mempcpy(at, text, strnlen(text, STATUS_TEXT_BYTES - 1)), 0, 1);
    }
    return (size_t)(at - bytes);
}

bool status_decode(const uint8_t *bytes, size_t size, struct station_status *status,
                   struct error *error)
{
    if (size < FIXED_BYTES || bytes[FIXED_BYTES - 1] > GPS_LOCKED)
        return FAIL(error, "the status is cut short, or its GPS state is unknown");
    *status = (struct station_status){.receiver.gps = bytes[FIXED_BYTES - 1]};
    char *fields = (char *)status;
    const uint8_t *at = bytes, *end = bytes + size;
    for (size_t n = 0; n < ARRAY_LENGTH(counts); n++, at += 8)
        memcpy(fields + counts[n], at, 8);
    for (size_t n = 0; n < ARRAY_LENGTH(reals); n++, at += 8) {
        double value = isfinite(bytes_f64(at)) ? bytes_f64(at) : NAN;
        memcpy(fields + reals[n], &value, sizeof value);
    }
    for (size_t n = 0; n < ARRAY_LENGTH(flags); n++)
        *(bool *)(fields + flags[n]) = *at >> n & 1;
    at += 2;
    for (size_t n = 0; n < ARRAY_LENGTH(texts); n++) {
        const uint8_t *stop = memchr(at, 0, (size_t)(end - at));
        if (!stop)
            return FAIL(error, "a text in the status has no end");
        status_put_text(fields + texts[n], (const char *)at);
        at = stop + 1;
    }
    return true;
}
