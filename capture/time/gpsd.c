/* Any receiver that gpsd knows. */
#include "capture/time/gps.h"

#include <errno.h>
#include <gps.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/base/array.h"
#include "core/base/parallel.h"

/* A fix that is later than this after its pulse stands for the next one. */
#define WHOLE_SECOND_S 0.02
/* gpsd has a u-blox list its satellites with every tenth fix. */
#define SKY_S 15.0
/* Over one cycle of sentences. It must lapse, since gpsd may switch a receiver away from NMEA. */
#define VOID_S 1.5

struct gpsd {
    struct gps_data_t data;
    struct gpsd_address address;
    double satellites;
    double counted_until_s, void_until_s; /* on the steady clock */
};

bool gpsd_address_read(const char *text, struct gpsd_address *address)
{
    *address = (struct gpsd_address){"localhost", DEFAULT_GPSD_PORT};
    if (strcasecmp(text, "gpsd") == 0)
        return true;
    if (strncasecmp(text, GPSD_SCHEME, strlen(GPSD_SCHEME)) != 0)
        return false;
    const char *host = text + strlen(GPSD_SCHEME);
    bool bracketed = *host == '[';
    host += bracketed;
    size_t length = strcspn(host, bracketed ? "]" : ":");
    if (length == 0 || length >= sizeof address->host || (bracketed && !host[length]))
        return false;
    snprintf(address->host, sizeof address->host, "%.*s", (int)length, host);
    const char *rest = host + length + bracketed;
    if (!*rest)
        return true;
    char *end;
    long port = strtol(rest + 1, &end, 10);
    snprintf(address->port, sizeof address->port, "%ld", port);
    return *rest == ':' && !*end && port >= 1 && port <= UINT16_MAX;
}

static void gpsd_close(void *connection)
{
    gps_close(&((struct gpsd *)connection)->data);
    free(connection);
}

static void *gpsd_open(const struct gps_options *options, struct error *error)
{
    struct gpsd *gpsd = array_create(1, sizeof *gpsd, error);
    if (!gpsd)
        return NULL;
    gpsd->satellites = NAN;
    gpsd_address_read(options->station->gps, &gpsd->address);
    if (gps_open(gpsd->address.host, gpsd->address.port, &gpsd->data) != 0) {
        error_set(error, ERROR_FAILED, "cannot reach gpsd at %s, port %s: %s", gpsd->address.host,
                  gpsd->address.port, gps_errstr(errno));
        free(gpsd);
        return NULL;
    }
    /* A failure here shows at the first read. WATCH_RARE adds the receiver's own sentences. */
    gps_stream(&gpsd->data, WATCH_ENABLE | WATCH_JSON | WATCH_RARE, NULL);
    return gpsd;
}

/* gpsd 3.22 reports a 3D fix for sentences that say they are void, if they hold a position. */
static bool says_void(const char *sentence)
{
    char mark = 0;
    if (sscanf(sentence, "$G%*cRMC,%*[^,],%c", &mark) == 1)
        return mark == 'V';
    return sscanf(sentence, "$G%*cGGA,%*[^,],%*[^,],%*c,%*[^,],%*c,%c", &mark) == 1 && mark == '0';
}

static void report_fix(const struct gpsd *gpsd, const struct report_sink *sink)
{
    const struct gps_fix_t *fix = &gpsd->data.fix;
    struct pulse_report report = pulse_report_unknown(GPS_LOCKED, NULL);
    double now_s = report.heard_s = parallel_clock_s();
    report.satellites = gpsd->satellites;
    if (fix->time.tv_sec > 0) {
        double part_s = 1e-9 * (double)fix->time.tv_nsec;
        int next = part_s > WHOLE_SECOND_S;
        pulse_report_set_unix(&report, fix->time.tv_sec + next);
        report.heard_s += next - part_s; /* as if the fix had been made at that pulse */
    }
    /* A timing receiver that knows its position claims a fix even with no satellite in use. */
    if (fix->mode < MODE_2D || fix->status == STATUS_DR || fix->status == STATUS_SIM ||
        gpsd->satellites == 0 || now_s < gpsd->void_until_s) {
        report.state = GPS_UNLOCKED;
        report.doubt = "the GPS receiver has no fix";
    } else if (!report.timed) {
        return; /* the part of a fix that comes before its time */
    } else if (fix->mode == MODE_3D) {
        report.position = (struct geodetic){fix->latitude, fix->longitude, fix->altHAE};
    }
    snprintf(report.raw, sizeof report.raw, "gpsd mode %d status %d", fix->mode, fix->status);
    sink->take(sink->context, &report);
}

/* libgps 3.22 finds no satellite in a SKY report without a list. That is what gpsd 3.22 means by
 * one, but later versions also send them between the lists, for the dilutions or the count. */
static void count_satellites(struct gpsd *gpsd, const char *line)
{
    static const char used_key[] = "\"uSat\":";
    const char *used = strstr(line, used_key);
    bool sky = gpsd->data.set & SATELLITE_SET;
    if (used || (sky && gpsd->data.satellites_visible > 0)) {
        gpsd->satellites =
            used ? (double)strtol(used + strlen(used_key), NULL, 10) : gpsd->data.satellites_used;
        gpsd->counted_until_s = parallel_clock_s() + SKY_S;
    } else if (sky && parallel_clock_s() > gpsd->counted_until_s) {
        gpsd->satellites = 0;
    }
}

static bool gpsd_listen(void *connection, const struct report_sink *sink, struct error *error)
{
    struct gpsd *gpsd = connection;
    if (!gps_waiting(&gpsd->data, GPS_LISTEN_MS * 1000))
        return true;
    gpsd->data.set = 0;
    char line[512] = "";
    if (gps_read(&gpsd->data, line, sizeof line) < 0)
        return FAIL(error, "lost gpsd at %s, port %s", gpsd->address.host, gpsd->address.port);
    if (says_void(line))
        gpsd->void_until_s = parallel_clock_s() + VOID_S;
    count_satellites(gpsd, line);
    if (gpsd->data.set & MODE_SET)
        report_fix(gpsd, sink);
    return true;
}

const struct gps_driver gps_gpsd = {gpsd_open, gpsd_listen, gpsd_close, NULL};
