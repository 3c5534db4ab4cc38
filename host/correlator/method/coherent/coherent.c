/* The coherent method: following the stations' peaks of the CAF (caf.h) from second to second, so
 * that few pairs are searched.
 *
 * In each second the stations start apart, and are joined into groups by pairs whose peak is found:
 * first where it was before, and then by ever deeper searches. Within a group every delay and
 * carrier is known, which aims all the other pairs. A peak that has a rival may be the wrong one,
 * so it ends no search among other stations. */
#include <assert.h>
#include <string.h>

#include "host/correlator/method/coherent/caf.h"
#include "host/correlator/method/groups.h"
#include "host/correlator/method/method.h"

enum { LEAST_AHEAD = 3, FIRST_MISSES = 2, MOST_TRIES = 4 };

/* After its first misses a baseline is searched in each way only every so many seconds, and a lone
 * station against only so many others that have the signal. */
struct search {
    enum caf_scope scope;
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
    struct candidate candidate;
    bool found, has_peak, aimed_by_rival;
    struct window window; /* of its peak */
};

/* A station's peaks that have a rival, in one second. */
struct rivals {
    uint32_t count, last_partner;
};

struct coherent {
    const struct plan *plan;
    struct caf caf;
    int32_t period; /* of `baselines`; -1 for none */
    struct baseline *baselines;
    size_t baseline_count;

    const struct correlator_task *task;
    const struct correlator_batch *batch;
    struct correlator_peak *peaks;
    uint32_t stations;
    struct groups groups, unrivalled; /* the second: joined by peaks that have no rival */
    struct rivals rivals[LIMIT_STATIONS];
    uint32_t partners[LIMIT_STATIONS],
        tries[LIMIT_STATIONS]; /* with a joined station, and a lone one */
    struct pair_state *states;
    /* To be measured: pairs that may join stations, and those that nothing waits for. */
    struct candidate *now, *later;
    size_t later_count;
};

static struct coherent *attach(struct lane *lane, struct error *error)
{
    struct coherent *coherent = lane_state(lane, &method_coherent, sizeof *coherent, error);
    return coherent && caf_attach(&coherent->caf, lane, error) ? coherent : NULL;
}

static bool prove(struct lane *lane, uint32_t count, struct error *error)
{
    (void)count;
    return attach(lane, error) != NULL;
}

static struct baseline *baseline_of(const struct coherent *coherent, size_t pair)
{
    size_t station = pair_station(coherent->batch, pair)->station,
           reference = pair_reference(coherent->batch, pair)->station;
    assert(reference < station);
    return &coherent->baselines[station * (station - 1) / 2 + reference];
}

static bool is_apart(const struct coherent *coherent, const struct groups *groups, size_t pair)
{
    return groups_are_apart(groups, pair_station(coherent->batch, pair)->station,
                            pair_reference(coherent->batch, pair)->station);
}

static struct aim aim_at(const struct coherent *coherent, size_t pair, double tdoa_s,
                         double carrier_hz)
{
    const struct window window = coherent->task->movable
                                     ? window_about(coherent->batch, pair, tdoa_s)
                                     : window_of(&coherent->batch->pairs[pair]);
    return caf_aim(&coherent->caf, pair, window, window_lag(coherent->batch, pair, window, tdoa_s),
                   carrier_hz);
}

static bool is_same_aim(struct aim a, struct aim b)
{
    return a.lag == b.lag && a.step == b.step && window_is_same(a.window, b.window);
}

static void take_peak(struct coherent *coherent, const struct candidate *candidate, uint32_t flags)
{
    struct correlator_peak *peak = &coherent->peaks[candidate->pair];
    *peak = candidate->peak;
    peak->flags |= peak->flags & PEAK_NONE ? 0 : flags;
    coherent->states[candidate->pair].has_peak = true;
    coherent->states[candidate->pair].window = candidate->aim.window;
}

static double tdoa_of(const struct coherent *coherent, size_t pair)
{
    return window_tdoa_s(coherent->batch, pair, coherent->states[pair].window,
                         coherent->peaks[pair].lag);
}

static void remember(struct coherent *coherent, size_t pair)
{
    struct baseline *baseline = baseline_of(coherent, pair);
    baseline->aimed = true;
    baseline->tdoa_s = tdoa_of(coherent, pair);
    baseline->carrier_hz = coherent->peaks[pair].carrier_hz;
    baseline->held = 0;
}

/* Takes the pair's peak as true, and moves its station's group into its reference's. */
static void join(struct coherent *coherent, size_t pair)
{
    const struct correlator_peak *peak = &coherent->peaks[pair];
    const uint32_t station = pair_station(coherent->batch, pair)->station,
                   reference = pair_reference(coherent->batch, pair)->station;
    coherent->states[pair].found = true;
    baseline_of(coherent, pair)->rho = peak->rho;
    const double tdoa_s = tdoa_of(coherent, pair);
    if (is_apart(coherent, &coherent->groups, pair))
        groups_join(&coherent->groups, station, reference, tdoa_s, peak->carrier_hz);
    if (peak->flags & PEAK_RIVALLED) {
        coherent->rivals[station] = (struct rivals){coherent->rivals[station].count + 1, reference};
        coherent->rivals[reference] =
            (struct rivals){coherent->rivals[reference].count + 1, station};
    } else {
        groups_join(&coherent->unrivalled, station, reference, tdoa_s, peak->carrier_hz);
    }
}

/* A rival is the station's own fault if its partner has a peak without one, and no more with. */
static bool is_doubled(const struct coherent *coherent, uint32_t station)
{
    const struct member *members = coherent->unrivalled.members;
    const struct rivals own = coherent->rivals[station];
    return own.count > 0 && !members[station].joined && members[own.last_partner].joined &&
           own.count >= coherent->rivals[own.last_partner].count;
}

/* Lists the pair, unless it has been measured at its baseline's aim, and then the baseline's next
 * few too: the longer the aim has stood, the more. */
static size_t list_followed(struct coherent *coherent, size_t pair, size_t count)
{
    const struct baseline *baseline = baseline_of(coherent, pair);
    for (uint32_t ahead = 0; ahead < LEAST_AHEAD + baseline->held; ahead++) {
        struct pair_state *state = &coherent->states[pair];
        struct aim aim = aim_at(coherent, pair, baseline->tdoa_s, baseline->carrier_hz);
        if (state->measured && is_same_aim(state->asked, aim))
            break;
        state->measured = true;
        state->asked = aim;
        coherent->now[count++] = (struct candidate){.pair = pair, .aim = aim};
        pair = state->next;
        if (!pair)
            break;
    }
    return count;
}

static bool follow(struct coherent *coherent, size_t first, size_t end, struct error *error)
{
    size_t count = 0;
    for (size_t pair = first; pair < end; pair++)
        if (baseline_of(coherent, pair)->aimed)
            count = list_followed(coherent, pair, count);
    if (!caf_measure(&coherent->caf, coherent->now, count, error))
        return false;
    for (size_t i = 0; i < count; i++)
        coherent->states[coherent->now[i].pair].candidate = coherent->now[i];
    for (size_t pair = first; pair < end; pair++) {
        struct baseline *baseline = baseline_of(coherent, pair);
        struct pair_state *state = &coherent->states[pair];
        if (!baseline->aimed)
            continue;
        take_peak(coherent, &state->candidate,
                  PEAK_TRACKED | (baseline->rivalled ? PEAK_RIVALLED : 0));
        const struct correlator_peak *peak = &coherent->peaks[pair];
        baseline->held++;
        bool stands = peak->q >= METHOD_Q_FOUND && peak->rho >= least_rho_share * baseline->rho;
        if (stands && !is_same_aim(state->asked, state->candidate.aim))
            remember(coherent, pair);
        if (stands && caf_is_found(peak) && is_apart(coherent, &coherent->unrivalled, pair))
            join(coherent, pair);
    }
    return true;
}

/* Whether the pair's stations are still apart and its search is due; it is then counted. */
static bool claim_search(struct coherent *coherent, size_t pair, const struct search *way)
{
    uint32_t misses = baseline_of(coherent, pair)->misses;
    if (coherent->states[pair].found || !is_apart(coherent, &coherent->unrivalled, pair) ||
        (misses >= FIRST_MISSES && misses % way->every_s != 0))
        return false;
    const uint32_t x = pair_station(coherent->batch, pair)->station,
                   y = pair_reference(coherent->batch, pair)->station;
    const bool by_rival = !is_apart(coherent, &coherent->groups, pair);
    if (by_rival && (is_doubled(coherent, x) || is_doubled(coherent, y)))
        return false;
    const struct member *members = (by_rival ? &coherent->unrivalled : &coherent->groups)->members;
    if (!by_rival && coherent->task->leads && coherent->task->leads[pair].q >= METHOD_Q_SURE)
        return true;
    if (members[x].joined != members[y].joined)
        return coherent->partners[members[x].joined ? y : x]++ < way->partners;
    /* Where all is noise, the dear searches and those of every second must not grow as the pairs.
     */
    bool is_dear = by_rival || way->by_scouts || coherent->plan->period_s == 1;
    return members[x].joined || !is_dear || coherent->tries[x]++ < MOST_TRIES;
}

static bool search_with(struct coherent *coherent, size_t pair, enum caf_scope scope,
                        struct window window, struct error *error)
{
    struct caf *caf = &coherent->caf;
    const double lag = coherent->task->leads ? coherent->task->leads[pair].lag : 0;
    struct candidate candidate = {pair, .aim = caf_aim(caf, pair, window, lag, 0)};
    bool clear = false;
    if (!caf_search(caf, scope, coherent->task->movable, &candidate, &clear, error))
        return false;
    if (!clear)
        return true;
    bool passes = candidate.peak.q >= METHOD_Q_FOUND;
    /* What a scout sees counts only if it is found, so that noise stays in the first window. */
    if (!passes &&
        (!window_is_same(window, window_of(&coherent->batch->pairs[pair])) ||
         (coherent->states[pair].has_peak && candidate.peak.q <= coherent->peaks[pair].q)))
        return true;
    take_peak(coherent, &candidate, 0);
    struct baseline *baseline = baseline_of(coherent, pair);
    /* The best of a failed search may be a weak true peak, but is not worth a proven aim. */
    if (passes || (baseline->rho == 0 && !(candidate.peak.flags & PEAK_NONE))) {
        remember(coherent, pair);
        baseline->rivalled = candidate.peak.flags & PEAK_RIVALLED;
    }
    if (caf_is_found(&candidate.peak))
        join(coherent, pair);
    return true;
}

static bool search(struct coherent *coherent, size_t pair, const struct search *way,
                   struct error *error)
{
    if (!way->by_scouts)
        return search_with(coherent, pair, way->scope, window_of(&coherent->batch->pairs[pair]),
                           error);
    for (int scout = 0; scout < WINDOW_SCOUTS && !coherent->states[pair].found; scout++)
        if (!search_with(coherent, pair, way->scope, window_scout(coherent->batch, pair, scout),
                         error))
            return false;
    return true;
}

/* Ends the pair's second. If it still needs a peak, its aim is listed for later. */
static void settle(struct coherent *coherent, size_t pair, bool wanted)
{
    struct baseline *baseline = baseline_of(coherent, pair);
    struct pair_state *state = &coherent->states[pair];
    struct aim aim;
    const bool is_unsure = is_apart(coherent, &coherent->unrivalled, pair);
    baseline->misses = is_unsure ? baseline->misses + 1 : 0;
    if (is_apart(coherent, &coherent->groups, pair)) {
        if (state->has_peak)
            return;
        const struct window window = window_of(&coherent->batch->pairs[pair]);
        aim = caf_aim(&coherent->caf, pair, window,
                      (pair_station(coherent->batch, pair)->count - window.length) / 2.0, 0);
    } else {
        if (state->found)
            return;
        baseline->aimed = false;
        baseline->rho = 0;
        state->aimed_by_rival = is_unsure;
        const struct groups *groups = is_unsure ? &coherent->groups : &coherent->unrivalled;
        const struct member *x = &groups->members[pair_station(coherent->batch, pair)->station];
        const struct member *y = &groups->members[pair_reference(coherent->batch, pair)->station];
        aim = aim_at(coherent, pair, x->delay_s - y->delay_s, x->carrier_hz - y->carrier_hz);
    }
    if (wanted)
        coherent->later[coherent->later_count++] = (struct candidate){.pair = pair, .aim = aim};
}

static int32_t period_of(const struct coherent *coherent, size_t pair)
{
    return pair_station(coherent->batch, pair)->second / coherent->plan->period_s;
}

static bool do_second(struct coherent *coherent, size_t first, size_t end, struct error *error)
{
    if (period_of(coherent, first) != coherent->period)
        memset(coherent->baselines, 0, coherent->baseline_count * sizeof *coherent->baselines);
    coherent->period = period_of(coherent, first);
    groups_part(&coherent->groups, coherent->stations);
    groups_part(&coherent->unrivalled, coherent->stations);
    memset(coherent->rivals, 0, coherent->stations * sizeof *coherent->rivals);
    if (!follow(coherent, first, end, error))
        return false;
    for (size_t i = 0; i < coherent->plan->count; i++) {
        const struct search *way = &coherent->plan->searches[i];
        if (way->by_scouts && !coherent->task->movable)
            continue;
        memset(coherent->partners, 0, coherent->stations * sizeof *coherent->partners);
        memset(coherent->tries, 0, coherent->stations * sizeof *coherent->tries);
        for (size_t pair = first; pair < end; pair++)
            if (claim_search(coherent, pair, way) && !search(coherent, pair, way, error))
                return false;
    }
    for (size_t pair = first; pair < end; pair++)
        settle(coherent, pair, pair >= coherent->task->unused_pairs);
    return true;
}

/* Makes room for the batch, and links each pair to its baseline's next. */
static bool begin(struct coherent *coherent, struct error *error)
{
    const struct correlator_batch *batch = coherent->batch;
    const uint32_t stations = groups_count_stations(batch);
    coherent->stations = stations > coherent->stations ? stations : coherent->stations;
    size_t baselines = (size_t)coherent->stations * (coherent->stations - 1) / 2;
    if (!ARENA_RESERVE(coherent->caf.arena, coherent->baselines, baselines, error) ||
        !ARENA_RESERVE(coherent->caf.arena, coherent->states, batch->pair_count, error) ||
        !ARENA_RESERVE(coherent->caf.arena, coherent->now, batch->pair_count, error) ||
        !ARENA_RESERVE(coherent->caf.arena, coherent->later, batch->pair_count, error))
        return false;
    for (; coherent->baseline_count < baselines; coherent->baseline_count++)
        coherent->baselines[coherent->baseline_count] = (struct baseline){0};
    for (size_t i = 0; i < baselines; i++)
        coherent->baselines[i].latest = 0;
    for (size_t pair = batch->pair_count; pair-- > 0;) {
        struct baseline *baseline = baseline_of(coherent, pair);
        bool near = period_of(coherent, baseline->latest) == period_of(coherent, pair);
        coherent->states[pair] = (struct pair_state){.next = near ? baseline->latest : 0,
                                                     .window = window_of(&batch->pairs[pair])};
        baseline->latest = pair;
    }
    coherent->later_count = 0;
    return true;
}

static bool do_batch(struct coherent *coherent, struct error *error)
{
    if (!begin(coherent, error))
        return false;
    const size_t count = coherent->batch->pair_count;
    for (size_t first = 0, end = 0; first < count; first = end) {
        end = pair_second_end(coherent->batch, first);
        if (!do_second(coherent, first, end, error))
            return false;
    }
    if (!caf_measure(&coherent->caf, coherent->later, coherent->later_count, error))
        return false;
    for (const struct candidate *later = coherent->later;
         later < coherent->later + coherent->later_count; later++)
        take_peak(coherent, later,
                  PEAK_TRACKED |
                      (coherent->states[later->pair].aimed_by_rival ? PEAK_RIVALLED : 0));
    for (size_t pair = 0; coherent->task->movable && pair < count; pair++)
        coherent->task->movable[pair] =
            window_put(coherent->batch->pairs[pair], coherent->states[pair].window);
    return true;
}

static bool run(struct lane *lane, const struct correlator_task *task,
                const struct correlator_batch *batch, struct correlator_peak *peaks,
                struct error *error)
{
    struct coherent *coherent = attach(lane, error);
    if (!coherent)
        return false;
    const struct plan *plan = task->method == &method_retime   ? &retiming
                              : task->method == &method_narrow ? &narrow
                                                               : &following;
    if (task->afresh || plan != coherent->plan || plan->period_s == 1)
        coherent->period = -1;
    coherent->plan = plan;
    coherent->batch = coherent->caf.batch = batch;
    coherent->task = task;
    coherent->peaks = peaks;
    coherent->caf.search_hz = task->search_hz;
    coherent->caf.samples = lane->samples;
    return do_batch(coherent, error);
}

const struct method method_coherent = {
    "coherent", COHERENT_PERIOD_S, .remembers = true, .takes_iq = true, prove, run};
const struct method method_retime = {"retime", 1, .takes_iq = true, prove, run};
const struct method method_narrow = {"narrow", 1, .takes_iq = true, prove, run};
