/* The network's time is that of the newest frame, unless one station alone has leapt to it. */
#include "host/report/page/words.h"
#include "host/service/monitor/judge.h"

enum {
    LEAP_S = 60,
    HEARD_S = 10,
    /* By the clock: after a gap in a replay, the stations leap one after another. */
    GRACE_S = 5,
    FASTEST_PACE = 20,
    HOLD_S = 600,
};

static bool is_ahead(const struct state *state, int64_t time_s)
{
    int64_t known_s = state->newest_s == NEVER ? state->started_s : state->newest_s;
    return known_s != NEVER &&
           (double)(time_s - known_s) > LEAP_S + state->clock_s - state->newest_clock_s;
}

/* Whether another station has come as far, or none is heard that could say otherwise. */
static bool is_borne_out(const struct state *state, size_t index, int64_t time_s)
{
    bool doubted = false;
    for (size_t i = 0; i < state->network->station_count; i++) {
        const struct station_state *other = &state->stations[i];
        if (i != index && other->newest_s >= time_s - LEAP_S)
            return true;
        doubted |= i != index && state->clock_s - other->heard_clock_s <= HEARD_S;
    }
    return !doubted;
}

bool judge_time(struct state *state, size_t index, int64_t time_s)
{
    struct station_state *station = &state->stations[index];
    struct leap *leap = &station->leap;
    bool ahead = is_ahead(state, time_s);
    bool returns =
        leap->frames && !ahead && time_s >= leap->from_s && is_ahead(state, station->newest_s);
    if (time_s <= station->newest_s && !returns)
        return false;
    station->newest_s = time_s;
    station->newest_clock_s = state->clock_s;
    if (ahead && !is_borne_out(state, index, time_s)) {
        if (leap->frames++ == 0 || leap->from_s == NEVER) {
            leap->from_s = state->newest_s;
            leap->clock_s = state->clock_s;
        }
        leap->last_s = time_s;
        leap->seen_s = state->newest_s;
    } else if (time_s > state->newest_s) {
        state->newest_s = time_s;
        state->newest_clock_s = state->clock_s;
    }
    return true;
}

void judge_leaps(struct state *state)
{
    for (size_t i = 0; i < state->network->station_count; i++) {
        struct leap *leap = &state->stations[i].leap;
        if (leap->frames == 0)
            continue;
        if (leap->last_s <= state->newest_s + LEAP_S || leap->seen_s == NEVER ||
            state->newest_s - leap->seen_s >= HOLD_S) {
            state_clear(state, i, CAUSE_CLOCK_AHEAD, leap->seen_s + 1);
            leap->frames = 0;
            continue;
        }
        double waited_s = state->clock_s - leap->clock_s;
        double passed_s = (double)(state->newest_s - leap->from_s);
        if (waited_s >= GRACE_S && passed_s > 0 && passed_s <= FASTEST_PACE * waited_s)
            state_raise(state, i, CAUSE_CLOCK_AHEAD, leap->from_s,
                        "it sent %s dated %s ahead of the other stations'; check its clock and "
                        "its GPS receiver",
                        words_count(leap->frames, "frame").text,
                        words_duration((double)(leap->last_s - leap->seen_s)).text);
    }
}
