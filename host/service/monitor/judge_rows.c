#include <math.h>

#include "host/results/tables.h"
#include "host/service/monitor/judge.h"

enum {
    STEP_WAIT_S = 15, /* for a station's other baselines to confirm a step */
    STEP_HOLD_TICKS = 600,
    Q_MEMORY = 10,
};

static bool is_mistuned(const struct station_state *station, int64_t time_s)
{
    return station->mistuned_from_s <= time_s && time_s <= station->mistuned_to_s;
}

static void weigh_peak(struct baseline_state *baseline, bool bad)
{
    evidence_add(&baseline->weak, bad, 1, baseline->time_s);
    baseline->judged |= baseline->weak.holds || baseline->weak.level == 0;
}

/* Whether the TDOA can be trusted. Noise alone passes for a peak now and then. */
static bool follow_tdoa(struct state *state, struct baseline_state *baseline,
                        const struct tdoa_row *row)
{
    enum trend_verdict verdict = trend_add(&baseline->trend, row->time_s, row->tdoa_ns);
    if (verdict == TREND_STEPPED) {
        baseline->step_ns += baseline->trend.offset_ns;
        if (!state->step_wait) {
            state->step_wait = STEP_WAIT_S;
            state->step_s = baseline->trend.time_s + 1;
        }
    }
    return verdict == TREND_LEARNING ? peak_is_certain(row->q) : verdict != TREND_STRAY;
}

static bool is_usable(const struct state *state, const struct tdoa_row *row)
{
    return row->q >= peak_least_q(state->network) && !(row->flags & TDOA_UNUSABLE);
}

void judge_old_row(struct state *state, const struct tdoa_row *row)
{
    struct baseline_state *baseline = state_add_baseline(state, row->station, row->reference);
    if (baseline && baseline->history)
        history_add(baseline->history, row->time_s,
                    is_usable(state, row) && peak_is_certain(row->q) ? row->tdoa_ns : NAN, row->q);
}

bool judge_row(struct state *state, const struct tdoa_row *row)
{
    struct station_state *ours = &state->stations[row->station];
    struct station_state *theirs = &state->stations[row->reference];
    struct baseline_state *baseline = state_add_baseline(state, row->station, row->reference);
    if (!baseline || row->time_s <= baseline->time_s) {
        judge_old_row(state, row);
        return false;
    }
    ours->frames_since_row = theirs->frames_since_row = 0;
    state->row_clock_s = state->clock_s;
    state->rows++;
    if (row->time_s > state->row_s) {
        state->row_s = row->time_s;
        state->row_tick++;
    }
    bool current = state_is_current(state, baseline);
    baseline->q = current ? baseline->q + (row->q - baseline->q) / Q_MEMORY : row->q;
    baseline->time_s = row->time_s;
    baseline->tick = state->row_tick;
    baseline->clock_s = state->clock_s;

    /* A wrong tuning has its own alarm, and says nothing of the dishes. */
    if (!current || is_mistuned(ours, row->time_s) || is_mistuned(theirs, row->time_s)) {
        baseline->weak = (struct evidence){EVIDENCE_FULL / 2, false, row->time_s, row->time_s};
        baseline->judged = false;
    }
    baseline->at_edge = peak_is_at_edge(row->q, row->flags);
    weigh_peak(baseline, !(row->q >= peak_least_q(state->network)) || row->flags & TDOA_NEAR_EDGE);

    bool trusted = is_usable(state, row) && follow_tdoa(state, baseline, row);
    if (trusted || baseline->weak.holds)
        baseline->tdoa_ns = trusted ? row->tdoa_ns : NAN;
    if (baseline->history)
        history_add(baseline->history, row->time_s, trusted ? row->tdoa_ns : NAN, row->q);
    return true;
}

struct steps {
    int stepped, steady; /* baselines */
    double sum_ns;
};

/* Returns whether any baseline stayed steady. `example` gets the ends of one that did not. */
static bool count_steps(struct state *state, struct steps steps[], size_t example[2])
{
    bool any_steady = false;
    EACH_BASELINE (state, baseline) {
        size_t i = baseline->station, k = baseline->reference;
        if (baseline->step_ns != 0) {
            steps[i].stepped++;
            steps[k].stepped++;
            steps[i].sum_ns += baseline->step_ns;
            steps[k].sum_ns -= baseline->step_ns;
            example[0] = i;
            example[1] = k;
        } else if (trend_is_settled(&baseline->trend) &&
                   baseline->time_s - baseline->trend.time_s < STEP_WAIT_S / 2 &&
                   state_is_current(state, baseline)) {
            steps[i].steady++;
            steps[k].steady++;
            any_steady = true;
        }
    }
    return any_steady;
}

static void blame_step(struct state *state)
{
    int64_t time_s = state->step_s;
    const struct network *network = state->network;
    struct steps steps[LIMIT_STATIONS] = {0};
    size_t example[2] = {0, 0};
    bool any_steady = count_steps(state, steps, example);
    bool blamed = false;
    for (size_t i = 0; any_steady && i < network->station_count; i++) {
        /* One steady baseline in ten is let pass: a noisy one has a wider gate. */
        if (steps[i].stepped <= 10 * steps[i].steady)
            continue;
        blamed = true;
        state->stations[i].stepped_tick = state->row_tick;
        state->stations[i].stepped_s = time_s;
        state_raise(state, i, CAUSE_CLOCK_STEP, time_s,
                    "its arrival times stepped by %+.0f ns; check its GPS receiver and PPS offset, "
                    "and date any change of cables in delay_m",
                    steps[i].sum_ns / steps[i].stepped);
    }
    if (!blamed && example[0] != example[1]) {
        state->stepped_tick = state->row_tick;
        state->stepped_s = time_s;
        state_raise(state, NO_STATION, CAUSE_CLOCK_STEP, time_s,
                    "the TDOA of %s against %s stepped by %+.0f ns; whose clock it was cannot be "
                    "told",
                    network->stations[example[0]].name, network->stations[example[1]].name,
                    state_baseline(state, example[0], example[1])->step_ns);
    }
    EACH_BASELINE (state, baseline)
        baseline->step_ns = 0;
}

void judge_steps(struct state *state)
{
    if (state->step_wait && --state->step_wait == 0)
        blame_step(state);
    for (size_t i = 0; i < state->network->station_count; i++) {
        if (state->row_tick - state->stations[i].stepped_tick >= STEP_HOLD_TICKS)
            state_clear(state, i, CAUSE_CLOCK_STEP, state->stations[i].stepped_s);
    }
    if (state->row_tick - state->stepped_tick >= STEP_HOLD_TICKS)
        state_clear(state, NO_STATION, CAUSE_CLOCK_STEP, state->stepped_s);
}
