/* What arrives from a station, and from a GPS receiver. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "capture/time/tsip_timing.h"
#include "core/frame/opening.h"
#include "core/link/course.h"
#include "core/link/message.h"
#include "core/text/text.h"
#include "tests/fuzz/targets/target.h"

static bool take_status(const struct message *message, struct error *error)
{
    struct station_status status;
    if (!status_decode(message->body, message->body_size, &status, error))
        return false;
    const struct receiver_status *receiver = &status.receiver;
    const char *texts[] = {receiver->source, receiver->gps_alarms, receiver->trouble};
    for (size_t n = 0; n < 3; n++)
        assert(text_is_utf8(texts[n], strlen(texts[n])) && !strpbrk(texts[n], "\r\n\x1b"));
    uint8_t bytes[STATUS_MAX_BYTES];
    return status_decode(bytes, status_encode(&status, bytes), &status, error);
}

static bool take_frame(const struct message *message, struct error *error)
{
    struct record_codec *codec = record_codec_create(error);
    assert(codec);
    struct frame frame;
    struct record record = {message->body, message->body_size};
    bool sound = record_decode(codec, record, &frame, error) == VERDICT_SOUND;
    if (sound)
        fuzz_check_frame(&frame);
    record_codec_destroy(&codec);
    return sound;
}

bool fuzz_wire(const struct fuzz_input *input, struct error *error)
{
    struct message message;
    if (!message_decode(input->bytes, input->size, &message, error)) {
        assert(message.type == MESSAGE_ANSWER && *outcome_name(message.outcome));
        return false;
    }
    uint8_t *again = malloc(input->size);
    assert(again && message_size(&message) == input->size);
    message_encode(&message, again);
    assert(memcmp(again, input->bytes, input->size) == 0);
    free(again);
    if (message.type == MESSAGE_STATUS)
        return take_status(&message, error);
    struct course course;
    double itrf_m[3];
    if (message.type == MESSAGE_ANSWER &&
        course_decode(message.body, message.body_size, &course, error)) {
        course_place(&course, 0, itrf_m);
        assert(isfinite(itrf_m[0]));
    }
    return message.type == MESSAGE_ANSWER || take_frame(&message, error);
}

static void check_packet(const struct tsip_packet *packet)
{
    uint8_t wire[TSIP_WIRE_BYTES];
    struct tsip_parser parser = {0};
    const struct tsip_packet *again = NULL;
    for (size_t n = 0, size = tsip_encode(packet, wire); n < size; n++)
        again = tsip_parse(&parser, wire[n]);
    assert(again && again->id == packet->id && again->size == packet->size &&
           memcmp(again->data, packet->data, packet->size) == 0);
}

/* Takes a stream that dates a pulse. */
bool fuzz_opening(const struct fuzz_input *input, struct error *error)
{
    char *header = strndup(input->size ? (const char *)input->bytes : "", input->size);
    struct opening opening;
    bool found = header && opening_parse(header, &opening);
    free(header);
    assert(!found || (opening.tick_ns > 0 && *opening_format(opening).text));
    return found || FAIL(error, "the header has no opening");
}

bool fuzz_tsip(const struct fuzz_input *input, struct error *error)
{
    enum { UNIX_S_OF_2024 = 1704067200 };
    struct tsip_parser parser = {0};
    struct tsip_timing timing = tsip_timing_start(UNIX_S_OF_2024);
    struct pulse_log log = {0};
    for (size_t n = 0; n < input->size; n++) {
        const struct tsip_packet *packet = tsip_parse(&parser, input->bytes[n]);
        if (!packet)
            continue;
        check_packet(packet);
        double now_s = (double)n / 100;
        struct pulse_report report;
        if (!tsip_timing_take(&timing, packet, now_s, &report))
            continue;
        assert(!report.timed ||
               (report.day > 0 && report.second >= 0 && report.second <= UTC_DAY_S));
        assert(!isinf(report.sawtooth_s) && !(fabs(report.position.latitude_deg) > 90));
        pulse_log_add(&log, &report);
        pulse_log_match(&log, (struct pulse_window){now_s - 0.6, now_s - 0.5}, &report);
    }
    return log.count > 0 || FAIL(error, "no pulse is dated");
}
