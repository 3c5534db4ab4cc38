#include "host/service/monitor/judge_fleet.h"

#include <string.h>

#include "core/settings/fleet.h"
#include "host/service/monitor/judge.h"

enum { HEARD_S = 10, QUIET_S = 60, NAMES_SIZE = 160 };

static const bool is_about_signal[CAUSES] = {
    [CAUSE_DUPLICATE] = true,  [CAUSE_TUNED_ELSEWHERE] = true, [CAUSE_INVERTED] = true,
    [CAUSE_OFF_TARGET] = true, [CAUSE_OUT_OF_RANGE] = true,    [CAUSE_NO_SIGNAL] = true,
    [CAUSE_NO_ROWS] = true,    [CAUSE_CLOCK_STEP] = true,      [CAUSE_CLIPPING] = true};

static struct state *satellite_state(const struct state *whole, size_t satellite)
{
    struct state *own = whole->satellites[satellite];
    own->clock_s = whole->clock_s;
    return own;
}

/* A frame that is nobody's shows a wrong tuning only at a station that sends nothing else. */
static struct state *state_of_frame(struct state *whole, size_t index, const struct frame *frame)
{
    const struct network *fleet = whole->network->satellite.fleet;
    const struct network *own =
        fleet_of_tag(fleet, frame->station, frame->tag, (struct utc){frame->day, frame->second});
    struct station_state *station = &whole->stations[index];
    station->strange_frames = own ? 0 : station->strange_frames + 1;
    if (own)
        return satellite_state(whole, (size_t)(own - fleet->satellites));
    return station->strange_frames > HEARD_S + whole->round_s ? satellite_state(whole, 0) : NULL;
}

void judge_stored_frame(struct state *whole, size_t station, const struct intake_frame *stored)
{
    struct state *own = whole;
    if (whole->satellites) {
        judge_frame(whole, station, stored->frame);
        own = state_of_frame(whole, station, stored->frame);
    }
    if (own) {
        judge_frame(own, station, stored->frame);
        judge_senders(own, station, stored);
    }
}

void judge_second(struct state *whole, size_t satellite, const struct tdoa_row rows[], size_t count)
{
    struct state *own = whole->satellites ? satellite_state(whole, satellite) : whole;
    uint64_t before = own->rows;
    for (size_t i = 0; i < count; i++)
        judge_row(own, &rows[i]);
    if (own != whole) {
        whole->rows += own->rows - before;
        whole->row_s = own->row_s > whole->row_s ? own->row_s : whole->row_s;
    }
    if (own->rows > before) {
        judge_signals(own);
        judge_steps(own);
    }
}

/* For long enough that every satellite has had its turn. */
static bool sends_steadily(const struct state *whole, size_t index)
{
    const struct station_state *station = &whole->stations[index];
    return station->frames_since_silence >= EVIDENCE_FULL &&
           station->newest_s - station->back_s > whole->round_s &&
           whole->frame_tick - station->heard_tick < HEARD_S &&
           whole->clock_s - station->heard_clock_s < HEARD_S;
}

/* Whether this satellite's frames have stopped while others' come. A station need not hear all. */
static bool is_dropped(const struct state *whole, const struct state *own, size_t station)
{
    if (!state_is_open(own, station, CAUSE_SILENT) || state_is_open(whole, station, CAUSE_SILENT))
        return false;
    bool stands = state_is_open(whole, station, CAUSE_NO_ROWS);
    if (station != NO_STATION)
        return own->stations[station].newest_s != NEVER &&
               (stands || (own->stations[station].frames_since_silence == 0 &&
                           sends_steadily(whole, station)));
    for (size_t i = 0; !stands && i < whole->network->station_count; i++)
        stands = own->clock_s - own->newest_clock_s >= QUIET_S && sends_steadily(whole, i);
    return stands;
}

static void gather(struct state *whole, size_t station, enum cause cause, int64_t cleared_s)
{
    char names[NAMES_SIZE] = "";
    const char *text = NULL;
    int64_t since_s = NEVER;
    for (size_t i = 0; i < whole->satellite_count; i++) {
        const struct state *own = whole->satellites[i];
        bool dropped = cause == CAUSE_NO_ROWS && is_dropped(whole, own, station);
        if (!dropped && !state_is_open(own, station, cause))
            continue;
        snprintf(names + strlen(names), sizeof names - strlen(names), "%s%s", text ? ", " : "",
                 own->network->satellite.section);
        if (text)
            continue;
        const struct alarm *alarms =
            station == NO_STATION ? own->alarms : own->stations[station].alarms;
        since_s = alarms[dropped ? CAUSE_SILENT : cause].since_s;
        text = !dropped ? alarms[cause].text
               : station == NO_STATION
                   ? "no station sends its frames; check its transponder in their settings"
                   : "its frames of this satellite have stopped, while others come; check that "
                     "receiver and its geotdoa-capture";
    }
    if (text)
        state_raise(whole, station, cause, since_s, "%s: %s", names, text);
    else
        state_clear(whole, station, cause, cleared_s);
}

void judge_satellite_alarm(void *context, const struct alarm_event *event)
{
    struct state *whole = context;
    size_t station =
        event->station ? (size_t)network_find_station(whole->network, event->station) : NO_STATION;
    if (is_about_signal[event->cause])
        gather(whole, station, event->cause, event->time_s);
}

static void renew(struct state *whole, size_t station)
{
    for (enum cause cause = 0; cause < CAUSES; cause++)
        if (cause == CAUSE_NO_ROWS ||
            (is_about_signal[cause] && state_is_open(whole, station, cause)))
            gather(whole, station, cause, whole->newest_s);
}

void judge_satellites(struct state *whole)
{
    for (size_t i = 0; i < whole->satellite_count; i++) {
        struct state *own = satellite_state(whole, i);
        own->centre = whole->centre;
        judge_absences(own);
    }
    renew(whole, NO_STATION);
    for (size_t i = 0; i < whole->network->station_count; i++)
        renew(whole, i);
}
