#include <math.h>

#include "host/service/monitor/judge.h"
#include "host/service/monitor/judge_fleet.h"

enum {
    SILENT_TICKS = 60,
    /* By the clock: a fast replay makes minutes of data out of a process's pause or late start. */
    GRACE_S = 3,
    FIRST_GRACE_S = 15,
    SILENT_S = 90,
    NO_ROWS_FRAMES = 120,
    NO_ROWS_S = 120,
    FAILURE_HOLD_S = 10,
};

static const double DISK_LOW_SHARE = 0.05;
static const double DISK_AMPLE_SHARE = 0.07;

/* By the clock. One satellite of a fleet may miss a turn. */
static double allowed_s(const struct state *state, double seconds)
{
    return seconds + (state->satellites ? 0 : 2.0 * (double)state->round_s);
}

static bool is_quiet(const struct state *state, struct station_state *station)
{
    if (station->newest_s == state->newest_s ||
        state->frame_tick - station->heard_tick < SILENT_TICKS)
        station->abreast_clock_s = state->clock_s;
    int grace_s = station->newest_s == NEVER ? FIRST_GRACE_S : GRACE_S;
    return state->clock_s - station->heard_clock_s >= allowed_s(state, SILENT_S) ||
           state->clock_s - station->abreast_clock_s >= grace_s;
}

static int64_t after(int64_t time_s)
{
    return time_s == NEVER ? NEVER : time_s + 1;
}

static void raise_silent(struct state *state, size_t index)
{
    const struct station_state *station = &state->stations[index];
    const struct station_status *status = state_status(state, index);
    char since[64] = "no frame has come";
    if (station->newest_s != NEVER)
        snprintf(since, sizeof since, "its last frame is of %s",
                 utc_format(utc_of_tick(station->newest_s), 0).text);
    int64_t last_s = station->newest_s > state->newest_s ? station->leap.seen_s : station->newest_s;
    const char *lead = "check its power, its link and geotdoa-capture";
    const char *detail = "";
    if (status && status->receiver.trouble[0]) {
        lead = "it reports: ";
        detail = status->receiver.trouble;
    } else if (station->counts.refusal[0] &&
               state->clock_s - station->counts.heard_s < SILENT_TICKS) {
        lead = "the centre last refused it because: ";
        detail = station->counts.refusal;
    } else if (status) {
        lead = "its link works, so check its receiver and the PPS";
    }
    state_raise(state, index, CAUSE_SILENT, after(last_s), "%s; %s%s", since, lead, detail);
}

static void judge_silence(struct state *state)
{
    size_t count = state->network->station_count;
    double last_clock_s = -INFINITY;
    for (size_t i = 0; i < count; i++)
        last_clock_s = fmax(last_clock_s, state->stations[i].heard_clock_s);
    bool all_quiet = state->clock_s - last_clock_s >= allowed_s(state, SILENT_S);
    /* Stations that fall silent within a minute of each other are blamed together, and each has
     * its own minute to come back. */
    bool together = state_is_open(state, NO_STATION, CAUSE_SILENT) || all_quiet;
    int64_t back_s = NEVER; /* of the first that is heard again */
    for (size_t i = 0; i < count; i++) {
        struct station_state *station = &state->stations[i];
        if (is_quiet(state, station)) {
            station->frames_since_silence = 0;
            bool outlived = state->frame_tick - station->heard_tick >= SILENT_TICKS ||
                            (!together && last_clock_s - station->heard_clock_s >= SILENT_TICKS);
            if (outlived || state_is_open(state, i, CAUSE_SILENT))
                raise_silent(state, i);
        } else if (station->frames_since_silence >= EVIDENCE_FULL) {
            state_clear(state, i, CAUSE_SILENT, station->back_s);
            back_s = back_s == NEVER || station->back_s < back_s ? station->back_s : back_s;
        }
    }
    if (all_quiet)
        state_raise(state, NO_STATION, CAUSE_SILENT, after(state->newest_s),
                    "no station sends frames; check the centre's own link, address and keys");
    else if (back_s != NEVER && state->frame_tick - state->silent_tick >= SILENT_TICKS)
        state_clear(state, NO_STATION, CAUSE_SILENT, back_s);
    if (all_quiet)
        state->silent_tick = state->frame_tick;
}

static bool sends_in_vain(const struct state *state, size_t index)
{
    const struct station_state *station = &state->stations[index];
    return station->frames_since_row >= NO_ROWS_FRAMES &&
           state->clock_s - station->row_clock_s >= NO_ROWS_S;
}

static void judge_lack_of_rows(struct state *state)
{
    bool rows_come = state->clock_s - state->row_clock_s < allowed_s(state, NO_ROWS_S / 2.0);
    size_t in_vain = 0;
    for (size_t i = 0; i < state->network->station_count; i++) {
        struct station_state *station = &state->stations[i];
        if (state_is_open(state, i, CAUSE_SILENT) ||
            state_is_open(state, i, CAUSE_TUNED_ELSEWHERE) ||
            state_is_open(state, NO_STATION, CAUSE_TUNED_ELSEWHERE))
            station->frames_since_row = 0;
        if (!sends_in_vain(state, i)) {
            state_clear(state, i, CAUSE_NO_ROWS, station->newest_s);
            continue;
        }
        /* A station that was alone has only just had the chance of a row. */
        if (!rows_come)
            in_vain++;
        else if (state->clock_s - state->rows_resumed_clock_s >= NO_ROWS_S)
            state_raise(state, i, CAUSE_NO_ROWS, station->rowless_s,
                        "its frames are stored but give no row, as when its receiver is dead or "
                        "its date is wrong; skipped/ says why");
    }
    if (in_vain >= 2 && !state_fault(state))
        state_raise(state, NO_STATION, CAUSE_NO_ROWS, after(state->row_s),
                    "frames are stored but give no row; skipped/ says why");
    else if (rows_come)
        state_clear(state, NO_STATION, CAUSE_NO_ROWS, state->newest_s);
    if (!rows_come)
        state->rows_resumed_clock_s = state->clock_s;
}

static void judge_failure(struct state *state, enum cause cause, const char *reason)
{
    if (reason[0]) {
        state->failed_clock_s[cause] = state->clock_s;
        state_raise(state, NO_STATION, cause, state->newest_s, "%s", reason);
    } else if (state->clock_s - state->failed_clock_s[cause] >= FAILURE_HOLD_S) {
        state_clear(state, NO_STATION, cause, state->newest_s);
    }
}

void judge_absences(struct state *state)
{
    const struct centre *centre = &state->centre;
    judge_failure(state, CAUSE_STORE_FAILING, centre->counts.store_fault);
    judge_failure(state, CAUSE_CORRELATION_FAILING, centre->trouble[MONITOR_CORRELATION]);
    judge_failure(state, CAUSE_RESULTS_FAILING, centre->trouble[MONITOR_RESULTS]);

    double share = centre->disk_free_bytes / centre->disk_bytes;
    if (share < DISK_LOW_SHARE)
        state_raise(state, NO_STATION, CAUSE_DISK_NEARLY_FULL, state->newest_s,
                    "%.1f GB (%.1f%%) of the results' disk is free; make room, or set "
                    "service.keep_days",
                    centre->disk_free_bytes / 1e9, 100 * share);
    else if (share >= DISK_AMPLE_SHARE)
        state_clear(state, NO_STATION, CAUSE_DISK_NEARLY_FULL, state->newest_s);

    /* While the centre cannot store frames, their absence is not the stations' fault. */
    if (centre->counts.store_fault[0]) {
        for (size_t i = 0; i < state->network->station_count; i++) {
            if (state_is_open(state, i, CAUSE_SILENT))
                continue;
            state->stations[i].heard_clock_s = state->clock_s;
            state->stations[i].heard_tick = state->frame_tick;
        }
    } else {
        judge_leaps(state);
        judge_silence(state);
    }
    if (state->satellites)
        judge_satellites(state);
    else if (!centre->counts.store_fault[0])
        judge_lack_of_rows(state);
}
