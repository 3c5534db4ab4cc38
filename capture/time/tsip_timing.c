#include "capture/time/tsip_timing.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "core/base/array.h"
#include "core/time/utc.h"

enum {
    GPS_EPOCH_UNIX_S = 315964800,
    WEEK_S = 7 * UTC_DAY_S,
    ERA_S = 1024 * WEEK_S,
    YEAR_S = 365 * UTC_DAY_S,
    UNIX_S_OF_2014 = 1388534400,
};

enum time_flag { SHOWS_UTC = 1, TIME_NOT_SET = 4, UTC_UNKNOWN = 8, TIME_FROM_USER = 16 };
enum discipline { DISCIPLINE_LOCKED = 0, HOLDOVER_AUTOMATIC = 2, HOLDOVER_MANUAL = 3 };
enum { LEAP_PENDING = 1 << 7, NO_SATELLITES = 1 << 3 };

/* A locked ThunderBolt keeps within some 20 ns. */
#define MOST_PPS_ERROR_NS 100

/* The minor alarms, by bit. A healthy receiver can show those that raise no doubt. */
static const struct {
    const char *name, *doubt;
} minor_alarms[] = {
    {"oscillator control near its limit", NULL},
    {"antenna open", NULL},
    {"antenna shorted", NULL},
    {"no satellites", "the GPS receiver has no satellites"},
    {"not disciplining", NULL},
    {"surveying", "the GPS receiver is still surveying its position"},
    {NULL, NULL}, /* no stored position */
    {NULL, NULL}, /* leap second pending */
    {"test mode", "the GPS receiver is in test mode"},
    {"position doubtful", "the GPS receiver doubts its stored position"},
    {"EEPROM reset", NULL},
    {"almanac incomplete", NULL},
    {"no pulse", "the GPS receiver made no pulse"},
};

static bool is_report(const struct tsip_packet *packet, uint8_t subcode, size_t size)
{
    return packet->id == TSIP_SUPER_REPORT && packet->size == size && packet->data[0] == subcode;
}

bool tsip_read_time(const struct tsip_packet *packet, struct tsip_time *time)
{
    if (!is_report(packet, 0xab, 17))
        return false;
    const uint8_t *data = packet->data;
    *time = (struct tsip_time){.week_second = (uint32_t)tsip_unsigned(packet, 1, 4),
                               .week = (unsigned)tsip_unsigned(packet, 5, 2),
                               .utc_offset_s = (int16_t)tsip_unsigned(packet, 7, 2),
                               .flags = data[9],
                               .shown_second = 3600 * data[12] + 60 * data[11] + data[10]};
    return true;
}

bool tsip_read_health(const struct tsip_packet *packet, struct tsip_health *health)
{
    if (!is_report(packet, 0xac, 68))
        return false;
    *health = (struct tsip_health){
        .discipline = packet->data[2],
        .holdover_s = (uint32_t)tsip_unsigned(packet, 4, 4),
        .critical = (unsigned)tsip_unsigned(packet, 8, 2),
        .minor = (unsigned)tsip_unsigned(packet, 10, 2),
        .decoding = packet->data[12],
        .pps_error_ns = tsip_single(packet, 16),
        .steered = tsip_unsigned(packet, 24, 8) != 0, /* the control voltage, as code and volts */
        .position = {tsip_double(packet, 36) * (180 / M_PI), tsip_double(packet, 44) * (180 / M_PI),
                     tsip_double(packet, 52)},
        .quantisation = tsip_single(packet, 60),
    };
    return true;
}

bool tsip_read_satellites(const struct tsip_packet *packet, int *count)
{
    size_t list_at = packet->id == 0x6c ? 18 : 17;
    if ((packet->id != 0x6c && packet->id != 0x6d) || packet->size < list_at)
        return false;
    *count = packet->id == 0x6c ? packet->data[17] : packet->data[0] >> 4;
    return packet->size == list_at + (size_t)*count;
}

struct tsip_timing tsip_timing_start(int64_t now_unix_s)
{
    /* Of the dates an era apart, take the one that is at most a year ahead of the system clock. A
     * clock that was never set leaves the era from 2014 to 2033. */
    int64_t earliest_s = now_unix_s + YEAR_S - ERA_S;
    return (struct tsip_timing){.earliest_unix_s =
                                    earliest_s > UNIX_S_OF_2014 ? earliest_s : UNIX_S_OF_2014,
                                .heard_s = NAN,
                                .satellites = NAN};
}

/* The clock fields repeat the time of day, which makes up for the lack of a checksum. */
static bool date_report(const struct tsip_timing *timing, struct pulse_report *report)
{
    const struct tsip_time *time = &timing->time;
    int64_t count = GPS_EPOCH_UNIX_S + (int64_t)time->week * WEEK_S + time->week_second;
    while (count < timing->earliest_unix_s)
        count += ERA_S;
    int64_t unix_s = count - time->utc_offset_s;
    bool shows_leap = time->shown_second == UTC_DAY_S;
    if (shows_leap && unix_s % UTC_DAY_S == 0)
        unix_s--;
    int64_t shown_s = time->flags & SHOWS_UTC ? unix_s : count;
    if (time->week_second >= WEEK_S || count >= timing->earliest_unix_s + ERA_S ||
        shown_s % UTC_DAY_S != time->shown_second - shows_leap)
        return false;
    pulse_report_set_unix(report, unix_s);
    report->count = count;
    /* A ThunderBolt E shows a leap second as 23:59:59 twice. */
    const struct pulse_report *last = &timing->last;
    bool repeats = last->timed && count == last->count + 1 && report->day == last->day &&
                   report->second == last->second;
    report->second += report->second == UTC_DAY_S - 1 && (shows_leap || repeats);
    return true;
}

/* A receiver that still announces a leap second may not have changed its UTC offset yet. */
static bool may_have_missed_leap(const struct pulse_report *report, unsigned minor)
{
    int year, month, day_of_month;
    utc_date_of_day(report->day, &year, &month, &day_of_month);
    return minor & LEAP_PENDING && (month == 1 || month == 7) && day_of_month == 1 &&
           report->second < 60;
}

static const char *doubt_of(const struct tsip_health *health, enum gps_state *state)
{
    *state = GPS_HOLDOVER;
    if (health->discipline == HOLDOVER_AUTOMATIC || health->discipline == HOLDOVER_MANUAL)
        return "the GPS receiver is in holdover";
    *state = GPS_UNLOCKED;
    for (size_t bit = 0; bit < ARRAY_LENGTH(minor_alarms); bit++)
        if (health->minor >> bit & 1 && minor_alarms[bit].doubt)
            return minor_alarms[bit].doubt;
    if (health->decoding != 0)
        return "the GPS receiver has no fix";
    if (health->discipline != DISCIPLINE_LOCKED)
        return "the GPS receiver's oscillator is not locked";
    if (health->steered && health->critical)
        return "the GPS receiver has a critical alarm";
    if (health->steered && !(fabsf(health->pps_error_ns) <= MOST_PPS_ERROR_NS))
        return "the GPS receiver's pulse has not settled";
    *state = GPS_LOCKED;
    return NULL;
}

static void describe(const struct tsip_timing *timing, const struct tsip_health *health,
                     struct pulse_report *report)
{
    report->doubt = doubt_of(health, &report->state);
    report->satellites = health->minor & NO_SATELLITES ? 0 : timing->satellites;
    struct geodetic place = health->position;
    if (fabs(place.latitude_deg) <= 90 && fabs(place.longitude_deg) <= 180 &&
        isfinite(place.height_m) && (place.latitude_deg != 0 || place.longitude_deg != 0))
        report->position = place;
    double quantisation = health->quantisation;
    if (!health->steered && fabs(quantisation) < 1e3)
        report->sawtooth_s = fabs(quantisation) < 1e-6 ? quantisation : 1e-9 * quantisation;
    for (size_t bit = 0; bit < ARRAY_LENGTH(minor_alarms); bit++) {
        size_t used = strlen(report->alarms);
        if (health->minor >> bit & 1 && minor_alarms[bit].name)
            snprintf(report->alarms + used, sizeof report->alarms - used, "%s%s", used ? ", " : "",
                     minor_alarms[bit].name);
    }
    snprintf(report->raw, sizeof report->raw,
             "tsip flags %02x discipline %u holdover_s %u critical %04x minor %04x decoding %02x "
             "error_ns %.4g quantisation %.4g",
             timing->time.flags, health->discipline, (unsigned)health->holdover_s, health->critical,
             health->minor, health->decoding, health->pps_error_ns, quantisation);
}

static bool complete(struct tsip_timing *timing, const struct tsip_health *health,
                     struct pulse_report *report)
{
    unsigned flags = timing->time.flags;
    *report = pulse_report_unknown(GPS_UNLOCKED, "the GPS receiver did not report its health");
    report->heard_s = timing->heard_s;
    timing->heard_s = NAN;
    if (health)
        describe(timing, health, report);
    if (flags & (TIME_NOT_SET | UTC_UNKNOWN | TIME_FROM_USER)) {
        report->state = GPS_UNLOCKED;
        report->doubt = "the GPS receiver does not know UTC yet";
    } else if (!date_report(timing, report)) {
        return false;
    } else if (health && !report->doubt && may_have_missed_leap(report, health->minor)) {
        report->doubt = "the GPS receiver still announces a leap second that is past";
    }
    timing->last = *report;
    return true;
}

bool tsip_timing_take(struct tsip_timing *timing, const struct tsip_packet *packet, double heard_s,
                      struct pulse_report *report)
{
    struct tsip_time time;
    struct tsip_health health;
    int satellites;
    bool waiting = !isnan(timing->heard_s);
    if (tsip_read_time(packet, &time)) {
        bool completed = waiting && complete(timing, NULL, report);
        timing->time = time;
        timing->heard_s = heard_s;
        return completed;
    }
    if (tsip_read_health(packet, &health)) {
        timing->steered = health.steered;
        return waiting && complete(timing, &health, report);
    }
    if (tsip_read_satellites(packet, &satellites))
        timing->satellites = satellites;
    return false;
}
