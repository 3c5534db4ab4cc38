/* Following the stations from second to second, so that few pairs are searched.
 *
 * In each second the stations start apart, and are joined into groups by pairs whose peak is found:
 * first where it was before, and then by ever deeper searches. Within a group every delay and
 * carrier is known, which aims all the other pairs. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/limits.h"
#include "host/correlator/method/coherent/finder.h"
#include "host/correlator/method/method.h"

enum { LEAST_AHEAD = 3, FIRST_MISSES = 2 };

/* After its first misses a baseline is searched at each depth only every so many seconds, and a
 * lone station against only so many others that have the signal. */
static const struct {
    uint32_t every_s, partners;
} rations[FINDER_DEPTHS] = {{1, 1}, {5, 1}, {30, 2}};

/* A side lobe of a peak that has moved can pass for the peak, but is lower than this share of it.
 */
static const float least_rho_share = 0.6F;

struct baseline {
    bool aimed;
    double tdoa_s, carrier_hz;
    float rho;       /* when it was last found; 0 if never */
    uint32_t held;   /* seconds for which the aim has stood */
    uint32_t misses; /* seconds for which its stations have stayed apart */
    size_t latest;   /* its pair that was met last, while the pairs are linked */
};

/* A station in the second in hand. Its delay and carrier count from something in its group. */
struct member {
    uint32_t group, partners;
    bool joined;
    double delay_s, carrier_hz;
};

struct pair_state {
    size_t next; /* the baseline's next pair in this period; 0 for none */
    /* A measurement, perhaps made ahead of its second to save a launch, and the aim it had. */
    bool measured;
    struct aim asked;
    struct sighting sighting;
    bool found, has_peak;
};

struct chain {
    struct lane *lane;
    struct finder *finder;
    int32_t period; /* of `baselines`; -1 for none */
    struct baseline *baselines;
    size_t baseline_count, baseline_capacity;

    const struct correlator_batch *batch;
    struct correlator_peak *peaks;
    uint32_t stations;
    struct member members[LIMIT_STATIONS];
    struct pair_state *states;
    /* To be measured: pairs that may join stations, and those that nothing waits for. */
    struct sighting *now, *later;
    size_t later_count, state_capacity, now_capacity, later_capacity;
};

static void destroy(void *state)
{
    struct chain *chain = state;
    finder_destroy(&chain->finder);
    free(chain->baselines);
    free(chain->states);
    free(chain->now);
    free(chain->later);
    free(chain);
}

static void *create(struct lane *lane, struct error *error)
{
    struct chain *chain = array_create(1, sizeof *chain, error);
    if (!chain)
        return NULL;
    chain->lane = lane;
    chain->period = -1;
    chain->finder = finder_create(error);
    if (chain->finder)
        return chain;
    destroy(chain);
    return NULL;
}

static bool prove(void *state, uint32_t count, struct error *error)
{
    (void)count;
    const struct chain *chain = state;
    return finder_attach(chain->finder, chain->lane->stream, error);
}

static const struct correlator_frame *ours(const struct chain *chain, size_t pair)
{
    return &chain->batch->frames[chain->batch->pairs[pair].station];
}

static const struct correlator_frame *theirs(const struct chain *chain, size_t pair)
{
    return &chain->batch->frames[chain->batch->pairs[pair].reference];
}

static struct baseline *baseline_of(const struct chain *chain, size_t pair)
{
    size_t station = ours(chain, pair)->station, reference = theirs(chain, pair)->station;
    assert(reference < station);
    return &chain->baselines[station * (station - 1) / 2 + reference];
}

static bool is_apart(const struct chain *chain, size_t pair)
{
    return chain->members[ours(chain, pair)->station].group !=
           chain->members[theirs(chain, pair)->station].group;
}

static double tdoa_at(const struct chain *chain, size_t index, double lag)
{
    const struct correlator_pair *pair = &chain->batch->pairs[index];
    const struct correlator_frame *x = ours(chain, index), *y = theirs(chain, index);
    double half = pair->window / 2.0;
    return (lag + half) / x->rate_hz - (pair->offset + half) / y->rate_hz +
           (x->start_s - y->start_s);
}

static struct aim aim_at(const struct chain *chain, size_t pair, double tdoa_s, double carrier_hz)
{
    double lag = (tdoa_s - tdoa_at(chain, pair, 0)) * ours(chain, pair)->rate_hz;
    return finder_aim(chain->finder, pair, lag, carrier_hz);
}

static bool is_same_aim(struct aim a, struct aim b)
{
    return a.lag == b.lag && a.step == b.step;
}

static bool is_found(const struct correlator_peak *peak)
{
    return peak->q >= FINDER_Q_FOUND && peak->flags == 0;
}

static void remember(struct chain *chain, size_t pair)
{
    struct baseline *baseline = baseline_of(chain, pair);
    baseline->aimed = true;
    baseline->tdoa_s = tdoa_at(chain, pair, chain->peaks[pair].lag);
    baseline->carrier_hz = chain->peaks[pair].carrier_hz;
    baseline->held = 0;
}

/* Takes the pair's peak as true, and moves its station's group into its reference's. */
static void join(struct chain *chain, size_t pair)
{
    const struct correlator_peak *peak = &chain->peaks[pair];
    chain->states[pair].found = true;
    baseline_of(chain, pair)->rho = peak->rho;
    struct member *x = &chain->members[ours(chain, pair)->station];
    struct member *y = &chain->members[theirs(chain, pair)->station];
    const uint32_t moved = x->group;
    double delay_s = y->delay_s + tdoa_at(chain, pair, peak->lag) - x->delay_s;
    double carrier_hz = y->carrier_hz + peak->carrier_hz - x->carrier_hz;
    x->joined = y->joined = true;
    for (uint32_t i = 0; i < chain->stations; i++) {
        struct member *member = &chain->members[i];
        if (member->group == moved) {
            member->group = y->group;
            member->delay_s += delay_s;
            member->carrier_hz += carrier_hz;
        }
    }
}

/* Lists the pair, unless it has been measured at its baseline's aim, and then the baseline's next
 * few too: the longer the aim has stood, the more. */
static size_t list_followed(struct chain *chain, size_t pair, size_t count)
{
    const struct baseline *baseline = baseline_of(chain, pair);
    for (uint32_t ahead = 0; ahead < LEAST_AHEAD + baseline->held; ahead++) {
        struct pair_state *state = &chain->states[pair];
        struct aim aim = aim_at(chain, pair, baseline->tdoa_s, baseline->carrier_hz);
        if (state->measured && is_same_aim(state->asked, aim))
            break;
        state->measured = true;
        state->asked = aim;
        chain->now[count++] = (struct sighting){.pair = pair, .aim = aim};
        pair = state->next;
        if (!pair)
            break;
    }
    return count;
}

static bool follow(struct chain *chain, size_t first, size_t end, struct error *error)
{
    size_t count = 0;
    for (size_t pair = first; pair < end; pair++)
        if (baseline_of(chain, pair)->aimed)
            count = list_followed(chain, pair, count);
    if (!finder_measure(chain->finder, chain->now, count, error))
        return false;
    for (size_t i = 0; i < count; i++)
        chain->states[chain->now[i].pair].sighting = chain->now[i];
    for (size_t pair = first; pair < end; pair++) {
        struct baseline *baseline = baseline_of(chain, pair);
        struct pair_state *state = &chain->states[pair];
        if (!baseline->aimed)
            continue;
        struct correlator_peak *peak = &chain->peaks[pair];
        *peak = state->sighting.peak;
        state->has_peak = true;
        baseline->held++;
        bool stands = peak->q >= FINDER_Q_FOUND && peak->rho >= least_rho_share * baseline->rho;
        if (stands && !is_same_aim(state->asked, state->sighting.aim))
            remember(chain, pair);
        if (stands && is_found(peak) && is_apart(chain, pair))
            join(chain, pair);
        if (!(peak->flags & PEAK_NONE))
            peak->flags |= PEAK_TRACKED;
    }
    return true;
}

/* Whether the pair's stations are still apart and its search is due; it is then counted. */
static bool take_ration(struct chain *chain, size_t pair, int depth)
{
    uint32_t misses = baseline_of(chain, pair)->misses;
    if (!is_apart(chain, pair) || (misses >= FIRST_MISSES && misses % rations[depth].every_s != 0))
        return false;
    struct member *x = &chain->members[ours(chain, pair)->station];
    struct member *y = &chain->members[theirs(chain, pair)->station];
    return x->joined == y->joined || (x->joined ? y : x)->partners++ < rations[depth].partners;
}

static bool search(struct chain *chain, size_t pair, int depth, struct error *error)
{
    struct sighting sighting = {.pair = pair};
    bool clear = false;
    if (!finder_search(chain->finder, depth, &sighting, &clear, error))
        return false;
    if (!clear && depth + 1 < FINDER_DEPTHS)
        return true;
    if (!finder_measure(chain->finder, &sighting, 1, error))
        return false;
    struct pair_state *state = &chain->states[pair];
    bool passes = sighting.peak.q >= FINDER_Q_FOUND;
    if (!passes && state->has_peak && sighting.peak.q <= chain->peaks[pair].q)
        return true;
    chain->peaks[pair] = sighting.peak;
    state->has_peak = true;
    /* The best of a failed search may be a weak true peak, but is not worth a proven aim. */
    if (passes || (baseline_of(chain, pair)->rho == 0 && !(sighting.peak.flags & PEAK_NONE)))
        remember(chain, pair);
    if (is_found(&sighting.peak))
        join(chain, pair);
    return true;
}

/* Ends the pair's second. If it still needs a peak, its aim is listed for later. */
static void settle(struct chain *chain, size_t pair, bool wanted)
{
    struct baseline *baseline = baseline_of(chain, pair);
    const struct pair_state *state = &chain->states[pair];
    struct aim aim;
    if (is_apart(chain, pair)) {
        baseline->misses++;
        if (state->has_peak)
            return;
        uint32_t last_lag = ours(chain, pair)->count - chain->batch->pairs[pair].window;
        aim = finder_aim(chain->finder, pair, last_lag / 2.0, 0);
    } else {
        baseline->misses = 0;
        if (state->found)
            return;
        baseline->aimed = false;
        baseline->rho = 0;
        const struct member *x = &chain->members[ours(chain, pair)->station];
        const struct member *y = &chain->members[theirs(chain, pair)->station];
        aim = aim_at(chain, pair, x->delay_s - y->delay_s, x->carrier_hz - y->carrier_hz);
    }
    if (wanted)
        chain->later[chain->later_count++] = (struct sighting){.pair = pair, .aim = aim};
}

static bool do_second(struct chain *chain, size_t first, size_t end, size_t unused,
                      struct error *error)
{
    int32_t period = ours(chain, first)->second / COHERENT_PERIOD_S;
    if (period != chain->period)
        memset(chain->baselines, 0, chain->baseline_count * sizeof *chain->baselines);
    chain->period = period;
    for (uint32_t i = 0; i < chain->stations; i++)
        chain->members[i] = (struct member){.group = i};
    if (!follow(chain, first, end, error))
        return false;
    for (int depth = 0; depth < FINDER_DEPTHS; depth++) {
        for (uint32_t i = 0; i < chain->stations; i++)
            chain->members[i].partners = 0;
        for (size_t pair = first; pair < end; pair++)
            if (take_ration(chain, pair, depth) && !search(chain, pair, depth, error))
                return false;
    }
    for (size_t pair = first; pair < end; pair++)
        settle(chain, pair, pair >= unused);
    return true;
}

/* Makes room for the batch, and links each pair to its baseline's next. */
static bool begin(struct chain *chain, struct error *error)
{
    const struct correlator_batch *batch = chain->batch;
    for (size_t i = 0; i < batch->frame_count; i++)
        if (batch->frames[i].station >= chain->stations)
            chain->stations = batch->frames[i].station + 1;
    assert(chain->stations <= LIMIT_STATIONS);
    size_t baselines = (size_t)chain->stations * (chain->stations - 1) / 2;
    if (!ARRAY_RESERVE(chain->baselines, chain->baseline_capacity, baselines, error) ||
        !ARRAY_RESERVE(chain->states, chain->state_capacity, batch->pair_count, error) ||
        !ARRAY_RESERVE(chain->now, chain->now_capacity, batch->pair_count, error) ||
        !ARRAY_RESERVE(chain->later, chain->later_capacity, batch->pair_count, error))
        return false;
    for (; chain->baseline_count < baselines; chain->baseline_count++)
        chain->baselines[chain->baseline_count] = (struct baseline){0};
    for (size_t i = 0; i < baselines; i++)
        chain->baselines[i].latest = 0;
    for (size_t pair = batch->pair_count; pair-- > 0;) {
        struct baseline *baseline = baseline_of(chain, pair);
        bool near = ours(chain, baseline->latest)->second / COHERENT_PERIOD_S ==
                    ours(chain, pair)->second / COHERENT_PERIOD_S;
        chain->states[pair] = (struct pair_state){.next = near ? baseline->latest : 0};
        baseline->latest = pair;
    }
    chain->later_count = 0;
    return true;
}

static bool do_batch(struct chain *chain, size_t unused, struct error *error)
{
    if (!begin(chain, error))
        return false;
    const size_t count = chain->batch->pair_count;
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && ours(chain, end)->second == ours(chain, first)->second)
            end++;
        if (!do_second(chain, first, end, unused, error))
            return false;
    }
    if (!finder_measure(chain->finder, chain->later, chain->later_count, error))
        return false;
    for (size_t i = 0; i < chain->later_count; i++) {
        struct correlator_peak *peak = &chain->peaks[chain->later[i].pair];
        *peak = chain->later[i].peak;
        if (!(peak->flags & PEAK_NONE))
            peak->flags |= PEAK_TRACKED;
    }
    return true;
}

static bool run(void *state, const struct correlator_task *task,
                const struct correlator_batch *batch, struct correlator_peak *peaks,
                struct error *error)
{
    struct chain *chain = state;
    struct finder *finder = chain->finder;
    if (!finder_attach(finder, chain->lane->stream, error))
        return false;
    if (task->afresh)
        chain->period = -1;
    chain->batch = finder->batch = batch;
    chain->peaks = peaks;
    finder->search_hz = task->search_hz;
    finder->samples = chain->lane->samples;
    return do_batch(chain, task->unused_pairs, error);
}

const struct method method_coherent = {.name = "coherent",
                                       .period_s = COHERENT_PERIOD_S,
                                       .remembers = true,
                                       .takes_iq = true,
                                       .create = create,
                                       .destroy = destroy,
                                       .prove = prove,
                                       .run = run};
