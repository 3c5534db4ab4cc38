#include "host/service/monitor/state.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/size.h"
#include "core/text/text.h"
#include "host/service/monitor/judge_fleet.h"

enum { CURRENT_TICKS = 60, STATUS_LIFE_S = 60, LATE_S = 10 };
/* In all; and at least, for a satellite and for a station. */
enum { HISTORIES = 1024, SATELLITE_HISTORIES = 16, LEAST_HISTORIES = 2 };

static void release(struct state *state)
{
    EACH_BASELINE (state, baseline)
        free(baseline->history);
    for (size_t i = 0; i < state->network->station_count; i++)
        free(state->stations[i].baselines);
    free(state->stations);
}

/* Gives `state` new, empty stations for its network. */
static bool populate(struct state *state, struct error *error)
{
    const struct network *network = state->network;
    state->stations = array_create(network->station_count, sizeof *state->stations, error);
    for (size_t i = 0; state->stations && i < network->station_count; i++) {
        struct station_state *station = &state->stations[i];
        station->newest_s = station->mistuned_from_s = station->mistuned_to_s = NEVER;
        station->heard_clock_s = station->abreast_clock_s = state->clock_s;
        station->satellites = station->distance_m = station->status_clock_s = NAN;
    }
    return state->stations != NULL;
}

static struct state *create(const struct network *network, struct state_sink sink, double clock_s,
                            struct error *error)
{
    struct state *state = array_create(1, sizeof *state, error);
    if (!state)
        return NULL;
    const struct network *fleet = network->satellite.fleet;
    state->network = network;
    state->sink = sink;
    state->round_s = fleet ? (int64_t)fleet->satellite_count - 1 : 0;
    state->clock_s = state->row_clock_s = state->newest_clock_s = clock_s;
    state->newest_s = state->row_s = state->recalled_s = state->started_s = NEVER;
    state->centre.disk_bytes = state->centre.disk_free_bytes = NAN;
    if (populate(state, error))
        return state;
    free(state);
    return NULL;
}

static struct flipped flip_for_satellite(void *context, const struct network *network,
                                         size_t station, size_t reference, int64_t time_s)
{
    const struct state *whole = context;
    return whole->sink.flip(whole->sink.context, network, station, reference, time_s);
}

/* With new states for the satellites of a fleet, which report to `whole`, or else to it. */
static struct state *create_all(const struct network *network, struct state_sink sink,
                                double clock_s, struct state *whole, struct error *error)
{
    struct state *state = create(network, sink, clock_s, error);
    const struct network *fleet = network->satellite.fleet;
    if (!state || !fleet)
        return state;
    sink = (struct state_sink){judge_satellite_alarm, flip_for_satellite, whole ? whole : state};
    state->satellites = array_create(fleet->satellite_count, sizeof(struct state *), error);
    for (size_t i = 0; state->satellites && i < fleet->satellite_count; i++) {
        state->satellites[i] = create(&fleet->satellites[i], sink, clock_s, error);
        if (!state->satellites[i])
            break;
        state->satellite_count++;
    }
    if (state->satellite_count < fleet->satellite_count)
        state_destroy(&state);
    return state;
}

struct state *state_create(const struct network *network, struct state_sink sink, double clock_s,
                           struct error *error)
{
    return create_all(network, sink, clock_s, NULL, error);
}

static void destroy(struct state *state)
{
    release(state);
    free(state->results.approaches.all);
    for (size_t i = 0; i < PAST_ALARMS; i++)
        free(state->past[i].station);
    free(state);
}

void state_destroy(struct state **state)
{
    if (!*state)
        return;
    for (size_t i = 0; (*state)->satellites && i < (*state)->satellite_count; i++)
        destroy((*state)->satellites[i]);
    free((*state)->satellites);
    destroy(*state);
    *state = NULL;
}

/* `places` gives each old station's index in `next`, or -1. */
static void move_baselines(struct state *old, struct state *next, const int places[])
{
    EACH_BASELINE (old, from) {
        int station = places[from->station], reference = places[from->reference];
        struct baseline_state *to =
            reference < 0 || station < reference
                ? NULL
                : state_add_baseline(next, (size_t)station, (size_t)reference);
        if (!to)
            continue;
        struct baseline_state added = *to;
        *to = *from;
        to->station = added.station;
        to->reference = added.reference;
        /* New settings may move the TDOA, and that is no fault of a clock. */
        to->trend = (struct trend){0};
        if (!added.history || !from->history)
            to->history = added.history;
        else
            from->history = added.history;
    }
}

/* `state` takes over the network and the new stations of `next`, which is left with the old. */
static void adopt(struct state *state, struct state *next)
{
    const struct network *network = next->network;
    for (size_t i = 0; i < network->station_count; i++)
        next->stations[i].heard_tick = state->frame_tick;
    int places[LIMIT_STATIONS] = {0};
    for (size_t i = 0; i < state->network->station_count; i++) {
        places[i] = network_find_station(network, state->network->stations[i].name);
        if (places[i] >= 0) {
            struct station_state *station = &next->stations[places[i]];
            *station = state->stations[i];
            station->baselines = NULL;
            station->baseline_count = station->baseline_capacity = 0;
        }
        for (enum cause cause = 0; places[i] < 0 && cause < CAUSES; cause++)
            state_clear(state, i, cause, state->newest_s);
    }
    move_baselines(state, next, places);
    struct station_state *stations = next->stations;
    next->network = state->network;
    next->stations = state->stations;
    state->network = network;
    state->stations = stations;
    state->round_s = next->round_s;
}

bool state_set_network(struct state *state, const struct network *network, struct error *error)
{
    struct state *next = create_all(network, state->sink, state->clock_s, state, error);
    if (!next)
        return false;
    /* Until all have the new stations, no satellite is asked for its alarms. */
    struct state **old = state->satellites;
    size_t old_count = state->satellite_count;
    state->satellite_count = 0;
    for (size_t i = 0; i < old_count; i++) {
        for (size_t k = 0; k < next->satellite_count; k++) {
            struct state *kept = old[i], *fresh = next->satellites[k];
            if (strcmp(kept->network->satellite.section, fresh->network->satellite.section) != 0)
                continue;
            adopt(kept, fresh);
            old[i] = fresh;
            next->satellites[k] = kept;
            break;
        }
    }
    adopt(state, next);
    state->satellites = next->satellites;
    state->satellite_count = next->satellite_count;
    next->satellites = old;
    next->satellite_count = old_count;
    state_destroy(&next);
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
    time_s = time_s < alarm->since_s ? alarm->since_s : time_s;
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

/* Where the baseline to that reference is among the station's, or belongs. */
static size_t place_of(const struct station_state *station, size_t reference)
{
    size_t low = 0, high = station->baseline_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (station->baselines[middle].reference < reference)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct baseline_state *state_baseline(const struct state *state, size_t a, size_t b)
{
    const struct station_state *station = &state->stations[a > b ? a : b];
    size_t reference = a > b ? b : a, place = place_of(station, reference);
    bool found =
        place < station->baseline_count && station->baselines[place].reference == reference;
    return found ? &station->baselines[place] : NULL;
}

/* The past of every baseline would not fit for a large network. */
static bool keeps_history(const struct state *state, const struct station_state *station)
{
    size_t count = state->network->station_count, earlier = station->baseline_count;
    size_t share = size_max(HISTORIES / (size_t)(state->round_s + 1), SATELLITE_HISTORIES);
    return state->network->correlator.baselines_of == station - state->stations ||
           baseline_count(count) <= share || earlier < LEAST_HISTORIES ||
           (earlier + 1) * count <= share;
}

struct baseline_state *state_add_baseline(struct state *state, size_t a, size_t b)
{
    struct baseline_state *baseline = state_baseline(state, a, b);
    size_t high = a > b ? a : b, reference = a > b ? b : a;
    struct station_state *station = &state->stations[high];
    struct error ignored;
    if (baseline || !ARRAY_RESERVE(station->baselines, station->baseline_capacity,
                                   station->baseline_count + 1, &ignored))
        return baseline;
    size_t place = place_of(station, reference);
    baseline = &station->baselines[place];
    memmove(baseline + 1, baseline, (station->baseline_count - place) * sizeof *baseline);
    *baseline = (struct baseline_state){high, reference, NEVER, NEVER, .q = NAN, .tdoa_ns = NAN};
    /* Without memory for it, a plot stays empty and all else goes on. */
    if (keeps_history(state, station))
        baseline->history = calloc(1, sizeof *baseline->history);
    station->baseline_count++;
    return baseline;
}

bool state_is_current(const struct state *state, const struct baseline_state *baseline)
{
    return state->row_tick - baseline->tick <= CURRENT_TICKS;
}

bool state_is_fresh(const struct state *state, const struct baseline_state *baseline)
{
    return state_is_current(state, baseline) &&
           state->clock_s - baseline->clock_s <=
               LATE_S + (double)state->round_s + state->network->service.wait_s;
}

static void find_best_qs(const struct state *state, double qs[])
{
    for (size_t i = 0; i < state->network->station_count; i++)
        qs[i] = NAN;
    EACH_BASELINE (state, baseline) {
        if (state_is_fresh(state, baseline)) {
            qs[baseline->station] = fmax(qs[baseline->station], baseline->q);
            qs[baseline->reference] = fmax(qs[baseline->reference], baseline->q);
        }
    }
}

void state_station_qs(const struct state *state, double qs[])
{
    find_best_qs(state, qs);
    for (size_t k = 0; k < state->satellite_count; k++) {
        double own[LIMIT_STATIONS];
        find_best_qs(state->satellites[k], own);
        for (size_t i = 0; i < state->network->station_count; i++)
            qs[i] = fmin(qs[i], own[i]);
    }
}

bool state_is_late(const struct state *state, size_t station)
{
    const struct station_state *known = &state->stations[station];
    return known->newest_s != NEVER && (state->clock_s - known->newest_clock_s > LATE_S ||
                                        state->newest_s - known->newest_s > LATE_S);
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
