/* The conversation with a Trimble receiver: set it up, see that it took the pulse's offset, and
 * pass on its reports. Nothing is written to its flash, so it is set up again after any break. */
#include "capture/time/gps.h"

#include <errno.h>
#include <math.h>
#include <poll.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "capture/time/serial.h"
#include "capture/time/tsip_timing.h"
#include "core/base/array.h"
#include "core/base/parallel.h"

#define ANSWER_S 1.5
#define OFFSET_TOLERANCE_S 1e-9

enum { PPS_SETTINGS = 0x4a, PPS_ON_AT = 1, PPS_OFFSET_AT = 4, PPS_SETTINGS_BYTES = 16 };
/* Pulses that are distrusted after the offset is changed, and between checks of it. */
enum { SETTLING_PULSES = 2, PULSES_PER_CHECK = 10 };

struct trimble {
    struct gps_options options;
    int port;
    bool odd_parity;
    struct tsip_parser parser;
    struct tsip_timing timing;
    int64_t last_count; /* 0 before the first timed report */

    double asked_s;
    bool answered;  /* since it was last asked */
    bool changed;   /* a new offset was sent, and is not yet confirmed */
    bool confirmed; /* it has the offset */
    int settling;
};

/* A port that fails shows it at the next read, and a command that is lost is sent again. */
static bool command(const struct trimble *trimble, struct tsip_packet packet)
{
    uint8_t wire[TSIP_WIRE_BYTES];
    return write(trimble->port, wire, tsip_encode(&packet, wire)) > 0;
}

static void ask_pps_settings(const struct trimble *trimble)
{
    command(trimble, (struct tsip_packet){TSIP_SUPER_COMMAND, 1, {PPS_SETTINGS}});
}

static void set_up(struct trimble *trimble)
{
    /* Date and pulse in UTC; then, broadcast 0x8F-AB and 0x8F-AC. */
    command(trimble, (struct tsip_packet){TSIP_SUPER_COMMAND, 2, {0xa2, 3}});
    command(trimble, (struct tsip_packet){TSIP_SUPER_COMMAND, 5, {0xa5, 0, 5, 0, 0}});
    ask_pps_settings(trimble);
    trimble->asked_s = parallel_clock_s();
    trimble->answered = trimble->changed = trimble->confirmed = false;
}

static void take_pps_settings(struct trimble *trimble, const struct tsip_packet *settings)
{
    double wanted_s = trimble->options.pulse_offset_s;
    trimble->answered = true;
    trimble->confirmed = settings->data[PPS_ON_AT] && fabs(tsip_double(settings, PPS_OFFSET_AT) -
                                                           wanted_s) <= OFFSET_TOLERANCE_S;
    if (trimble->confirmed) {
        trimble->changed = false;
    } else if (!trimble->changed) {
        /* The polarity and the bias limit stay as the installer left them. */
        struct tsip_packet change = *settings;
        change.id = TSIP_SUPER_COMMAND;
        change.data[PPS_ON_AT] = 1;
        tsip_put_double(&change, PPS_OFFSET_AT, wanted_s);
        trimble->changed = command(trimble, change);
        trimble->asked_s = parallel_clock_s();
        trimble->settling = SETTLING_PULSES;
    }
}

static void take_report(struct trimble *trimble, struct pulse_report *report)
{
    /* A break in the count may be a restart, which loses the settings. */
    if (report->timed && trimble->last_count && report->count != trimble->last_count + 1 &&
        trimble->confirmed)
        set_up(trimble);
    else if (report->count % PULSES_PER_CHECK == 0)
        ask_pps_settings(trimble);
    if (report->timed)
        trimble->last_count = report->count;

    report->offset_s = trimble->options.pulse_offset_s;
    const char *doubt = NULL;
    if (!trimble->confirmed) {
        doubt = "the GPS receiver has not confirmed the pulse's offset";
    } else if (trimble->settling) {
        doubt = "the GPS receiver's pulse has not settled";
        /* A steered oscillator would take hours to slew to the new offset: have it jump. */
        if (trimble->settling-- == SETTLING_PULSES && trimble->timing.steered)
            command(trimble, (struct tsip_packet){TSIP_SUPER_COMMAND, 2, {0xa3, 0}});
    }
    if (!report->doubt)
        report->doubt = doubt;
    command(trimble, (struct tsip_packet){.id = 0x24}); /* which satellites are in use? */
}

static bool trimble_listen(void *connection, const struct report_sink *sink, struct error *error)
{
    struct trimble *trimble = connection;
    const struct station *station = trimble->options.station;
    if (!trimble->confirmed && parallel_clock_s() - trimble->asked_s > ANSWER_S) {
        /* With the wrong parity a receiver can be heard, but ignores commands. */
        if (!trimble->answered && station->gps_parity == PARITY_AUTO) {
            trimble->odd_parity = !trimble->odd_parity;
            serial_set_parity(trimble->port, trimble->odd_parity);
        }
        set_up(trimble);
    }
    if (poll(&(struct pollfd){trimble->port, POLLIN, 0}, 1, GPS_LISTEN_MS) <= 0)
        return true;
    uint8_t bytes[512];
    ssize_t size = read(trimble->port, bytes, sizeof bytes);
    if (size <= 0)
        return (size < 0 && errno == EAGAIN) || FAIL(error, "%s was unplugged", station->gps);
    double heard_s = parallel_clock_s();
    for (ssize_t i = 0; i < size; i++) {
        const struct tsip_packet *packet = tsip_parse(&trimble->parser, bytes[i]);
        struct pulse_report report;
        if (!packet)
            continue;
        if (packet->id == TSIP_SUPER_REPORT && packet->size == PPS_SETTINGS_BYTES &&
            packet->data[0] == PPS_SETTINGS) {
            take_pps_settings(trimble, packet);
        } else if (tsip_timing_take(&trimble->timing, packet, heard_s, &report)) {
            take_report(trimble, &report);
            sink->take(sink->context, &report);
        }
    }
    return true;
}

static void *trimble_open(const struct gps_options *options, struct error *error)
{
    const struct station *station = options->station;
    struct trimble *trimble = array_create(1, sizeof *trimble, error);
    if (!trimble)
        return NULL;
    trimble->options = *options;
    trimble->odd_parity = station->gps_parity == PARITY_ODD;
    trimble->timing = tsip_timing_start(time(NULL));
    trimble->port = serial_open(station->gps, station->gps_baud, trimble->odd_parity, error);
    if (trimble->port < 0) {
        free(trimble);
        return NULL;
    }
    set_up(trimble);
    return trimble;
}

static void trimble_close(void *connection)
{
    close(((struct trimble *)connection)->port);
    free(connection);
}

static void trimble_move_pulse(void *connection, double offset_s)
{
    struct trimble *trimble = connection;
    if (offset_s == trimble->options.pulse_offset_s)
        return;
    trimble->options.pulse_offset_s = offset_s;
    set_up(trimble);
}

const struct gps_driver gps_trimble = {trimble_open, trimble_listen, trimble_close,
                                       trimble_move_pulse};
