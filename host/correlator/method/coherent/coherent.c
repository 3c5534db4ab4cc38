/* Following the stations from second to second, so that few pairs are searched.
 *
 * In each second the stations start apart, and are joined into groups by pairs whose peak is found:
 * first where it was before, and then by ever deeper searches. Within a group every delay and
 * carrier is known, which aims all the other pairs. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "host/correlator/method/coherent/caf.h"
#include "host/correlator/method/groups.h"
#include "host/correlator/method/method.h"

enum { LEAST_AHEAD = 3, FIRST_MISSES = 2, MOST_TRIES = 4 };

/* After its first misses a baseline is searched in each way only every so many seconds, and a lone
 * station against only so many others that have the signal. */
struct search {
    enum finder_scope scope;
    uint32_t every_s, partners;
    bool by_scouts; /* and so only if windows may move */
};

struct plan {
    int32_t period_s;
    size_t count;
    struct search searches[5];
};

static const struct plan following = {COHERENT_PERIOD_S,
                                      5,
                                      {{SCOPE_SIXTEENTH, 1, 1, false},
                                       {SCOPE_QUARTER, 5, 1, false},
                                       {SCOPE_WHOLE, 30, 2, false},
                                       {SCOPE_SIXTEENTH, 10, 2, true},
                                       {SCOPE_WHOLE, 60, 1, true}}};
static const struct plan retiming = {1, 1, {{SCOPE_CARRIER, 1, 2, false}}};
static const struct plan narrow = {1, 2, {{SCOPE_BROAD, 1, 2, false}, {SCOPE_BROAD, 1, 1, true}}};

/* A side lobe of a peak that has moved can pass for the peak, but is lower than this share of it.
 */
static const float least_rho_share = 0.6F;

struct baseline {
    bool aimed, rivalled;
    double tdoa_s, carrier_hz;
    float rho;       /* when it was last found; 0 if never */
    uint32_t held;   /* seconds for which the aim has stood */
    uint32_t misses; /* seconds for which its stations have stayed apart */
    size_t latest;   /* its pair that was met last, while the pairs are linked */
};

struct pair_state {
    size_t next; /* the baseline's next pair in this period; 0 for none */
    /* A measurement, perhaps made ahead of its second to save a launch, and the aim it had. */
    bool measured;
    struct aim asked;
    struct sighting sighting;
    bool found, has_peak, aimed_by_rival;
    struct window window; /* of its peak */
};

struct chain {
    struct lane *lane;
    const struct plan *plan;
    struct finder *finder;
    int32_t period; /* of `baselines`; -1 for none */
    struct baseline *baselines;
    size_t baseline_count, baseline_capacity;

    const struct correlator_task *task;
    const struct correlator_batch *batch;
    struct correlator_peak *peaks;
    uint32_t stations;
    struct groups groups, unrivalled; /* the second: joined by peaks that have no rival */
    uint32_t partners[LIMIT_STATIONS],
        tries[LIMIT_STATIONS]; /* with a joined station, and a lone one */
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

static void *create(struct lane *lane, const struct plan *plan, struct error *error)
{
    struct chain *chain = array_create(1, sizeof *chain, error);
    if (!chain)
        return NULL;
    chain->lane = lane;
    chain->plan = plan;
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

static bool is_apart(const struct chain *chain, const struct groups *groups, size_t pair)
{
    return groups_are_apart(groups, ours(chain, pair)->station, theirs(chain, pair)->station);
}

static struct aim aim_at(const struct chain *chain, size_t pair, double tdoa_s, double carrier_hz)
{
    const struct window window = chain->task->movable ? window_about(chain->batch, pair, tdoa_s)
                                                      : window_of(&chain->batch->pairs[pair]);
    return finder_aim(chain->finder, pair, window, window_lag(chain->batch, pair, window, tdoa_s),
                      carrier_hz);
}

static bool is_same_aim(struct aim a, struct aim b)
{
    return a.lag == b.lag && a.step == b.step && window_is_same(a.window, b.window);
}

static bool is_found(const struct correlator_peak *peak)
{
    return peak->q >= METHOD_Q_FOUND && !(peak->flags & (PEAK_NEAR_EDGE | PEAK_NONE));
}

static void take_peak(struct chain *chain, const struct sighting *sighting, uint32_t flags)
{
    struct correlator_peak *peak = &chain->peaks[sighting->pair];
    *peak = sighting->peak;
    peak->flags |= peak->flags & PEAK_NONE ? 0 : flags;
    chain->states[sighting->pair].has_peak = true;
    chain->states[sighting->pair].window = sighting->aim.window;
}

static double tdoa_of(const struct chain *chain, size_t pair)
{
    return window_tdoa_s(chain->batch, pair, chain->states[pair].window, chain->peaks[pair].lag);
}

static void remember(struct chain *chain, size_t pair)
{
    struct baseline *baseline = baseline_of(chain, pair);
    baseline->aimed = true;
    baseline->tdoa_s = tdoa_of(chain, pair);
    baseline->carrier_hz = chain->peaks[pair].carrier_hz;
    baseline->held = 0;
}

/* Takes the pair's peak as true, and moves its station's group into its reference's. */
static void join(struct chain *chain, size_t pair)
{
    const struct correlator_peak *peak = &chain->peaks[pair];
    const uint32_t station = ours(chain, pair)->station, reference = theirs(chain, pair)->station;
    chain->states[pair].found = true;
    baseline_of(chain, pair)->rho = peak->rho;
    groups_join(&chain->groups, station, reference, tdoa_of(chain, pair), peak->carrier_hz);
    if (!(peak->flags & PEAK_RIVALLED))
        groups_join(&chain->unrivalled, station, reference, 0, 0);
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
        take_peak(chain, &state->sighting, PEAK_TRACKED | (baseline->rivalled ? PEAK_RIVALLED : 0));
        const struct correlator_peak *peak = &chain->peaks[pair];
        baseline->held++;
        bool stands = peak->q >= METHOD_Q_FOUND && peak->rho >= least_rho_share * baseline->rho;
        if (stands && !is_same_aim(state->asked, state->sighting.aim))
            remember(chain, pair);
        if (stands && is_found(peak) && is_apart(chain, &chain->groups, pair))
            join(chain, pair);
    }
    return true;
}

/* Whether the pair's stations are still apart and its search is due; it is then counted. */
static bool take_ration(struct chain *chain, size_t pair, const struct search *way)
{
    uint32_t misses = baseline_of(chain, pair)->misses;
    if (!is_apart(chain, &chain->groups, pair) ||
        (misses >= FIRST_MISSES && misses % way->every_s != 0))
        return false;
    const uint32_t x = ours(chain, pair)->station, y = theirs(chain, pair)->station;
    const struct member *members = chain->groups.members;
    if (chain->task->leads && chain->task->leads[pair].q >= METHOD_Q_SURE)
        return true;
    if (members[x].joined != members[y].joined)
        return chain->partners[members[x].joined ? y : x]++ < way->partners;
    /* Where all is noise, the dear searches and those of every second must not grow as the pairs.
     */
    bool is_dear = way->by_scouts || chain->plan->period_s == 1;
    return members[x].joined || !is_dear || chain->tries[x]++ < MOST_TRIES;
}

static bool search_with(struct chain *chain, size_t pair, enum finder_scope scope,
                        struct window window, struct error *error)
{
    struct finder *finder = chain->finder;
    const double lag = chain->task->leads ? chain->task->leads[pair].lag : 0;
    struct sighting sighting = {pair, .aim = finder_aim(finder, pair, window, lag, 0)};
    bool clear = false;
    if (!finder_search(finder, scope, &sighting, &clear, error))
        return false;
    if (!clear)
        return true;
    const struct aim seen = sighting.aim;
    sighting.aim =
        aim_at(chain, pair, window_tdoa_s(chain->batch, pair, window, seen.lag + 0.5), 0);
    sighting.aim.step = seen.step;
    if (!finder_measure(finder, &sighting, 1, error) ||
        (is_found(&sighting.peak) && !finder_find_rival(finder, &sighting, error)))
        return false;
    bool passes = sighting.peak.q >= METHOD_Q_FOUND;
    /* What a scout sees counts only if it is found, so that noise stays in the first window. */
    if (!passes && (!window_is_same(window, window_of(&chain->batch->pairs[pair])) ||
                    (chain->states[pair].has_peak && sighting.peak.q <= chain->peaks[pair].q)))
        return true;
    take_peak(chain, &sighting, 0);
    struct baseline *baseline = baseline_of(chain, pair);
    /* The best of a failed search may be a weak true peak, but is not worth a proven aim. */
    if (passes || (baseline->rho == 0 && !(sighting.peak.flags & PEAK_NONE))) {
        remember(chain, pair);
        baseline->rivalled = sighting.peak.flags & PEAK_RIVALLED;
    }
    if (is_found(&sighting.peak))
        join(chain, pair);
    return true;
}

static bool search(struct chain *chain, size_t pair, const struct search *way, struct error *error)
{
    if (!way->by_scouts)
        return search_with(chain, pair, way->scope, window_of(&chain->batch->pairs[pair]), error);
    for (int scout = 0; scout < WINDOW_SCOUTS && !chain->states[pair].found; scout++)
        if (!search_with(chain, pair, way->scope, window_scout(chain->batch, pair, scout), error))
            return false;
    return true;
}

/* Ends the pair's second. If it still needs a peak, its aim is listed for later. */
static void settle(struct chain *chain, size_t pair, bool wanted)
{
    struct baseline *baseline = baseline_of(chain, pair);
    struct pair_state *state = &chain->states[pair];
    struct aim aim;
    if (is_apart(chain, &chain->groups, pair)) {
        baseline->misses++;
        if (state->has_peak)
            return;
        const struct window window = window_of(&chain->batch->pairs[pair]);
        aim = finder_aim(chain->finder, pair, window,
                         (ours(chain, pair)->count - window.length) / 2.0, 0);
    } else {
        baseline->misses = 0;
        if (state->found)
            return;
        baseline->aimed = false;
        baseline->rho = 0;
        state->aimed_by_rival = is_apart(chain, &chain->unrivalled, pair);
        const struct member *x = &chain->groups.members[ours(chain, pair)->station];
        const struct member *y = &chain->groups.members[theirs(chain, pair)->station];
        aim = aim_at(chain, pair, x->delay_s - y->delay_s, x->carrier_hz - y->carrier_hz);
    }
    if (wanted)
        chain->later[chain->later_count++] = (struct sighting){.pair = pair, .aim = aim};
}

static int32_t period_of(const struct chain *chain, size_t pair)
{
    return ours(chain, pair)->second / chain->plan->period_s;
}

static bool do_second(struct chain *chain, size_t first, size_t end, struct error *error)
{
    if (period_of(chain, first) != chain->period)
        memset(chain->baselines, 0, chain->baseline_count * sizeof *chain->baselines);
    chain->period = period_of(chain, first);
    groups_part(&chain->groups, chain->stations);
    groups_part(&chain->unrivalled, chain->stations);
    if (!follow(chain, first, end, error))
        return false;
    for (size_t i = 0; i < chain->plan->count; i++) {
        const struct search *way = &chain->plan->searches[i];
        if (way->by_scouts && !chain->task->movable)
            continue;
        memset(chain->partners, 0, chain->stations * sizeof *chain->partners);
        memset(chain->tries, 0, chain->stations * sizeof *chain->tries);
        for (size_t pair = first; pair < end; pair++)
            if (take_ration(chain, pair, way) && !search(chain, pair, way, error))
                return false;
    }
    for (size_t pair = first; pair < end; pair++)
        settle(chain, pair, pair >= chain->task->unused_pairs);
    return true;
}

/* Makes room for the batch, and links each pair to its baseline's next. */
static bool begin(struct chain *chain, struct error *error)
{
    const struct correlator_batch *batch = chain->batch;
    const uint32_t stations = groups_count_stations(batch);
    chain->stations = stations > chain->stations ? stations : chain->stations;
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
        bool near = period_of(chain, baseline->latest) == period_of(chain, pair);
        chain->states[pair] = (struct pair_state){.next = near ? baseline->latest : 0,
                                                  .window = window_of(&batch->pairs[pair])};
        baseline->latest = pair;
    }
    chain->later_count = 0;
    return true;
}

static bool do_batch(struct chain *chain, struct error *error)
{
    if (!begin(chain, error))
        return false;
    const size_t count = chain->batch->pair_count;
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && ours(chain, end)->second == ours(chain, first)->second)
            end++;
        if (!do_second(chain, first, end, error))
            return false;
    }
    if (!finder_measure(chain->finder, chain->later, chain->later_count, error))
        return false;
    for (const struct sighting *later = chain->later; later < chain->later + chain->later_count;
         later++)
        take_peak(chain, later,
                  PEAK_TRACKED | (chain->states[later->pair].aimed_by_rival ? PEAK_RIVALLED : 0));
    for (size_t pair = 0; chain->task->movable && pair < count; pair++) {
        chain->task->movable[pair].offset = chain->states[pair].window.offset;
        chain->task->movable[pair].window = chain->states[pair].window.length;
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
    if (task->afresh || chain->plan->period_s == 1)
        chain->period = -1;
    chain->batch = finder->batch = batch;
    chain->task = task;
    chain->peaks = peaks;
    finder->search_hz = task->search_hz;
    finder->samples = chain->lane->samples;
    return do_batch(chain, error);
}

static void *create_following(struct lane *lane, struct error *error)
{
    return create(lane, &following, error);
}

static void *create_retiming(struct lane *lane, struct error *error)
{
    return create(lane, &retiming, error);
}

static void *create_narrow(struct lane *lane, struct error *error)
{
    return create(lane, &narrow, error);
}

#define CHAIN_METHOD .takes_iq = true, .destroy = destroy, .prove = prove, .run = run
const struct method method_coherent = {"coherent", COHERENT_PERIOD_S, .remembers = true,
                                       .create = create_following, CHAIN_METHOD};
const struct method method_retime = {"retime", 1, .create = create_retiming, CHAIN_METHOD};
const struct method method_narrow = {"narrow", 1, .create = create_narrow, CHAIN_METHOD};
