/* A baseline without a peak does not say which of its ends is at fault; the others do. Baselines
 * turn weak and sound again a few seconds apart, so blame rests only on those that are clearly one
 * or the other at that moment. */
#include <string.h>

#include "host/service/monitor/judge.h"

enum { CLEAR_MARGIN = 5, RETEST_TICKS = 300, ENOUGH_TRIED = 5 };

/* A station's current baselines. */
struct links {
    int sound, clearly_sound, clearly_weak, at_edge, all;
    double best_q;
    int64_t mended_s; /* when the last of the sound ones ceased to be weak */
    /* One that is clearly weak, while its other end is clearly sound with a third. */
    const struct baseline_state *witness;
};

static bool is_clearly_weak(const struct baseline_state *baseline)
{
    return baseline->weak.holds && baseline->weak.level >= EVIDENCE_FULL - CLEAR_MARGIN;
}

static void count_link(struct links *links, const struct baseline_state *baseline)
{
    bool sound = baseline->judged && !baseline->weak.holds;
    links->all += baseline->judged;
    links->sound += sound;
    links->clearly_sound += sound && baseline->weak.level <= CLEAR_MARGIN;
    links->clearly_weak += is_clearly_weak(baseline);
    links->at_edge += baseline->at_edge;
    links->best_q = fmax(links->best_q, baseline->q);
    if (sound && baseline->weak.until_s > links->mended_s)
        links->mended_s = baseline->weak.until_s;
}

static bool is_blamed(const struct state *state, size_t station)
{
    return state_is_open(state, station, CAUSE_OFF_TARGET) ||
           state_is_open(state, station, CAUSE_INVERTED) ||
           state_is_open(state, station, CAUSE_OUT_OF_RANGE);
}

/* Clears the alarms about the signal, but for `kept`. */
static void clear_others(struct state *state, size_t station, enum cause kept, int64_t time_s)
{
    for (enum cause cause = CAUSE_INVERTED; cause <= CAUSE_NO_SIGNAL; cause++) {
        if (cause != kept)
            state_clear(state, station, cause, time_s);
    }
}

/* `blamed` has the alarm. An earlier finding stands until no second at all bears it out. */
static bool is_inverted(struct state *state, size_t blamed, const struct baseline_state *baseline)
{
    size_t station = baseline->station, reference = baseline->reference;
    int64_t time_s = baseline->time_s;
    struct flipped flipped =
        state->sink.flip(state->sink.context, state->network, station, reference, time_s);
    /* Early in a block, its log has too few seconds: add the last of the block before. */
    if (flipped.tried < ENOUGH_TRIED && time_s % BLOCK_S < ENOUGH_TRIED) {
        struct flipped before = state->sink.flip(state->sink.context, state->network, station,
                                                 reference, time_s - time_s % BLOCK_S - 1);
        flipped = (struct flipped){flipped.tried + before.tried, flipped.found + before.found};
    }
    if (state_is_open(state, blamed, CAUSE_INVERTED))
        return flipped.found > 0 || flipped.tried == 0;
    return flipped.found >= 2 && 2 * flipped.found > flipped.tried;
}

static void blame_station(struct state *state, size_t index, const struct links *links)
{
    const struct baseline_state *witness = links->witness;
    int64_t time_s = is_blamed(state, index) ? witness->time_s : witness->weak.since_s;
    enum cause cause = CAUSE_OFF_TARGET;
    if (2 * links->at_edge > links->all)
        cause = CAUSE_OUT_OF_RANGE;
    else if (is_inverted(state, index, witness))
        cause = CAUSE_INVERTED;
    state->stations[index].tested_tick = state->row_tick;
    clear_others(state, index, cause, time_s);
    if (cause == CAUSE_OUT_OF_RANGE)
        state_raise(state, index, cause, time_s,
                    "its peaks lie at an end of the lag range; check its pps_offset_us");
    else if (cause == CAUSE_INVERTED)
        state_raise(state, index, cause, time_s,
                    "it correlates only with its sign flipped; swap its I and Q, or change its "
                    "invert setting");
    else
        state_raise(state, index, cause, time_s,
                    "none of its baselines has a peak (Q %.1f at best), while others do; check the "
                    "dish's pointing, then the LNB, the cable and the clock",
                    links->best_q);
}

static void judge_station(struct state *state, size_t index, const struct links *links)
{
    if (links->sound)
        clear_others(state, index, CAUSES, links->mended_s);
    else if (links->witness && links->clearly_weak >= links->all &&
             (!is_blamed(state, index) ||
              state->row_tick - state->stations[index].tested_tick >= RETEST_TICKS))
        blame_station(state, index, links);
}

static void blame_no_station(struct state *state, const struct baseline_state *baseline,
                             bool any_sound, int64_t time_s)
{
    const char *ours = state->network->stations[baseline->station].name;
    const char *theirs = state->network->stations[baseline->reference].name;
    enum cause cause = CAUSE_NO_SIGNAL;
    if (baseline->at_edge)
        cause = CAUSE_OUT_OF_RANGE;
    else if (is_inverted(state, NO_STATION, baseline))
        cause = CAUSE_INVERTED;
    state->tested_tick = state->row_tick;
    clear_others(state, NO_STATION, cause, time_s);
    if (cause == CAUSE_OUT_OF_RANGE)
        state_raise(state, NO_STATION, cause, time_s,
                    "the peak of %s against %s lies at an end of the lag range; check their "
                    "pps_offset_us, and whether the satellite has moved",
                    ours, theirs);
    else if (cause == CAUSE_INVERTED)
        state_raise(state, NO_STATION, cause, time_s,
                    "%s and %s correlate only with one's sign flipped; which of them is inverted "
                    "cannot be told",
                    theirs, ours);
    else if (any_sound)
        state_raise(state, NO_STATION, cause, time_s,
                    "%s and %s have no peak, though each correlates with another station; which "
                    "is at fault cannot be told",
                    theirs, ours);
    else
        state_raise(state, NO_STATION, cause, time_s,
                    "%s and %s have no peak, and no other pair has; whether a dish is off "
                    "target or the transponder is off cannot be told",
                    theirs, ours);
}

/* Weak baselines that no station's alarm explains. */
static void judge_rest(struct state *state, const struct links links[])
{
    bool any_sound = false;
    int64_t mended_s = NEVER;
    for (size_t i = 0; i < state->network->station_count; i++) {
        any_sound |= links[i].sound > 0;
        mended_s = links[i].mended_s > mended_s ? links[i].mended_s : mended_s;
    }
    bool open = is_blamed(state, NO_STATION) || state_is_open(state, NO_STATION, CAUSE_NO_SIGNAL);
    bool due = !open || state->row_tick - state->tested_tick >= RETEST_TICKS;
    bool unexplained = false;
    EACH_BASELINE (state, baseline) {
        size_t i = baseline->station, k = baseline->reference;
        if (!baseline->weak.holds || !state_is_current(state, baseline) || is_blamed(state, i) ||
            is_blamed(state, k))
            continue;
        unexplained = true;
        if (due && is_clearly_weak(baseline) &&
            (!any_sound || (links[i].clearly_sound && links[k].clearly_sound))) {
            blame_no_station(state, baseline, any_sound,
                             open ? baseline->time_s : baseline->weak.since_s);
            return;
        }
    }
    if (!unexplained && any_sound)
        clear_others(state, NO_STATION, CAUSES, mended_s);
}

void judge_signals(struct state *state)
{
    struct links links[LIMIT_STATIONS];
    memset(links, 0, state->network->station_count * sizeof *links);
    EACH_BASELINE (state, baseline) {
        if (state_is_current(state, baseline)) {
            count_link(&links[baseline->station], baseline);
            count_link(&links[baseline->reference], baseline);
        }
    }
    EACH_BASELINE (state, baseline) {
        struct links *ours = &links[baseline->station], *theirs = &links[baseline->reference];
        if (!is_clearly_weak(baseline) || !state_is_current(state, baseline))
            continue;
        if (!ours->witness && theirs->clearly_sound)
            ours->witness = baseline;
        if (!theirs->witness && ours->clearly_sound)
            theirs->witness = baseline;
    }
    for (size_t i = 0; i < state->network->station_count; i++)
        judge_station(state, i, &links[i]);
    judge_rest(state, links);
}
