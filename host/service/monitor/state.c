#include "host/service/monitor/state.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/text/text.h"

enum { CURRENT_TICKS = 60, STATUS_LIFE_S = 60, HISTORIES = 1024 };

static void release(struct state *state)
{
    for (size_t i = 0; state->baselines && i < baseline_count(state->network->station_count); i++)
        free(state->baselines[i].history);
    free(state->baselines);
    free(state->stations);
}

/* Gives `state` new, empty stations and baselines for its network. */
static bool populate(struct state *state, struct error *error)
{
    const struct network *network = state->network;
    state->stations = array_create(network->station_count, sizeof *state->stations, error);
    state->baselines =
        array_create(baseline_count(network->station_count), sizeof *state->baselines, error);
    if (!state->stations || !state->baselines) {
        release(state);
        return false;
    }
    for (size_t i = 0; i < network->station_count; i++) {
        struct station_state *station = &state->stations[i];
        station->newest_s = station->mistuned_from_s = station->mistuned_to_s = NEVER;
        station->heard_tick = state->frame_tick;
        station->heard_clock_s = station->abreast_clock_s = state->clock_s;
        station->satellites = station->distance_m = station->status_clock_s = NAN;
    }
    for (size_t i = 0; i < baseline_count(network->station_count); i++)
        state->baselines[i] =
            (struct baseline_state){.time_s = NEVER, .tick = NEVER, .q = NAN, .tdoa_ns = NAN};
    return true;
}

struct state *state_create(const struct network *network, struct state_sink sink, double clock_s,
                           struct error *error)
{
    struct state *state = array_create(1, sizeof *state, error);
    if (!state)
        return NULL;
    state->network = network;
    state->sink = sink;
    state->clock_s = state->row_clock_s = clock_s;
    state->newest_s = state->row_s = NEVER;
    state->centre.disk_bytes = state->centre.disk_free_bytes = NAN;
    if (populate(state, error))
        return state;
    free(state);
    return NULL;
}

void state_destroy(struct state **state)
{
    if (!*state)
        return;
    release(*state);
    for (size_t i = 0; i < PAST_ALARMS; i++)
        free((*state)->past[i].station);
    free(*state);
    *state = NULL;
}

/* `places` gives each old station's index in `next`, or -1. */
static void move_baselines(struct state *old, struct state *next, const int places[])
{
    for (size_t i = 0; i < old->network->station_count; i++) {
        for (size_t k = 0; k < i; k++) {
            if (places[k] < 0 || places[i] < places[k])
                continue;
            struct baseline_state *from = state_baseline(old, i, k);
            struct baseline_state *to = state_baseline(next, (size_t)places[i], (size_t)places[k]);
            *to = *from;
            /* New settings may move the TDOA, and that is no fault of a clock. */
            to->trend = (struct trend){0};
            if (state_keeps_history(next, (size_t)places[k]))
                from->history = NULL;
            else
                to->history = NULL;
        }
    }
}

bool state_set_network(struct state *state, const struct network *network, struct error *error)
{
    struct state next = {
        .network = network, .clock_s = state->clock_s, .frame_tick = state->frame_tick};
    if (!populate(&next, error))
        return false;
    int places[LIMIT_STATIONS] = {0};
    for (size_t i = 0; i < state->network->station_count; i++) {
        places[i] = network_find_station(network, state->network->stations[i].name);
        if (places[i] >= 0)
            next.stations[places[i]] = state->stations[i];
        for (enum cause cause = 0; places[i] < 0 && cause < CAUSES; cause++)
            state_clear(state, i, cause, state->newest_s);
    }
    move_baselines(state, &next, places);
    release(state);
    state->network = network;
    state->stations = next.stations;
    state->baselines = next.baselines;
    return true;
}

static struct alarm *find_alarm(struct state *state, size_t station, enum cause cause)
{
    return station == NO_STATION ? &state->alarms[cause] : &state->stations[station].alarms[cause];
}

static const char *name_of(const struct state *state, size_t station)
{
    return station == NO_STATION ? NULL : state->network->stations[station].name;
}

void state_raise(struct state *state, size_t station, enum cause cause, int64_t time_s,
                 const char *format, ...)
{
    struct alarm *alarm = find_alarm(state, station, cause);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(alarm->text, sizeof alarm->text, format, arguments);
    va_end(arguments);
    if (alarm->open)
        return;
    alarm->open = true;
    alarm->since_s = time_s;
    state->opened[cause]++;
    struct alarm_event event = {true, cause, name_of(state, station), alarm->text, time_s};
    state->sink.alarm(state->sink.context, &event);
}

void state_clear(struct state *state, size_t station, enum cause cause, int64_t time_s)
{
    struct alarm *alarm = find_alarm(state, station, cause);
    if (!alarm->open)
        return;
    alarm->open = false;
    struct alarm_event event = {false, cause, name_of(state, station), alarm->text, time_s};
    state->sink.alarm(state->sink.context, &event);

    struct error ignored;
    char *name = event.station ? text_copy(event.station, &ignored) : NULL;
    if (event.station && !name)
        return;
    struct past_alarm *past = &state->past[state->cleared++ % PAST_ALARMS];
    free(past->station);
    *past = (struct past_alarm){cause, name, alarm->since_s, time_s};
}

bool state_is_open(const struct state *state, size_t station, enum cause cause)
{
    return (station == NO_STATION ? state->alarms : state->stations[station].alarms)[cause].open;
}

struct baseline_state *state_baseline(const struct state *state, size_t a, size_t b)
{
    return &state->baselines[baseline_number(state->network->station_count, a, b)];
}

bool state_is_current(const struct state *state, const struct baseline_state *baseline)
{
    return state->row_tick - baseline->tick <= CURRENT_TICKS;
}

bool state_keeps_history(const struct state *state, size_t reference)
{
    const struct network *network = state->network;
    return network->correlator.baselines_of >= 0 ||
           baseline_count(network->station_count) <= HISTORIES ||
           (reference + 1) * network->station_count <= HISTORIES;
}

double state_station_q(const struct state *state, size_t station)
{
    double best = NAN;
    for (size_t k = 0; k < state->network->station_count; k++) {
        if (k != station && state_is_current(state, state_baseline(state, station, k)))
            best = fmax(best, state_baseline(state, station, k)->q);
    }
    return best;
}

const struct station_status *state_status(const struct state *state, size_t station)
{
    const struct station_state *known = &state->stations[station];
    return state->clock_s - known->status_clock_s <= STATUS_LIFE_S ? &known->status : NULL;
}

const char *state_fault(const struct state *state)
{
    const struct centre *centre = &state->centre;
    if (centre->counts.store_fault[0])
        return centre->counts.store_fault;
    return centre->trouble[MONITOR_CORRELATION][0] ? centre->trouble[MONITOR_CORRELATION] : NULL;
}
