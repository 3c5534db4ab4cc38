/* Finding the peaks of detected frames that lie outside their first windows (method.md).
 *
 * A station that no peak joins to the others is sought with scouts, against one of them. Its other
 * pairs then need no scout. So a sound network costs nothing, and a dead station six searches. */
#include "host/correlator/method/full/full.h"
#include "host/correlator/method/groups.h"
#include "host/correlator/method/window.h"

/* A scout's peak is still to be confirmed, so noise may pass now and then. */
static const float LEAD_Q = 2.7F;

/* So two dead stations hide no other. */
enum { ROUNDS = 3 };

struct window_search {
    struct lane *lane;
    const struct correlator_task *task;
    const struct correlator_batch *batch;
    struct correlator_peak *peaks;
    struct groups groups, planned;

    enum { UNTRIED, TRIED, MOVED } * states; /* of each pair */
    size_t *sought;                          /* pairs */
    size_t sought_count;
    struct selection trials; /* with other windows */
};

static bool is_found(const struct correlator_peak *peak)
{
    return peak->q >= METHOD_Q_SURE && !(peak->flags & (PEAK_NEAR_EDGE | PEAK_NONE));
}

static bool is_apart(const struct window_search *search, const struct groups *groups, size_t pair)
{
    return groups_are_apart(groups, pair_station(search->batch, pair)->station,
                            pair_reference(search->batch, pair)->station);
}

static void add_trial(struct window_search *search, size_t pair, struct window window)
{
    selection_add(&search->trials, pair, window_put(search->batch->pairs[pair], window));
}

/* Returns how many there were in `count`, and empties the list, which can still be read. */
static bool run_trials(struct window_search *search, size_t *count, struct error *error)
{
    bool done = full_search(search->lane, search->batch, &search->trials, error);
    *count = search->trials.count;
    search->trials.count = 0;
    return done;
}

static void take_trial(struct window_search *search, size_t trial)
{
    const size_t pair = search->trials.origins[trial];
    search->task->movable[pair] = search->trials.pairs[trial];
    search->peaks[pair] = search->trials.peaks[trial];
    search->states[pair] = MOVED;
}

/* One scout for each pair that is still sought, and the best window for what it sees. */
static bool send_scout(struct window_search *search, int number, struct error *error)
{
    const struct correlator_batch *batch = search->batch;
    for (size_t i = 0; i < search->sought_count; i++)
        if (search->states[search->sought[i]] != MOVED)
            add_trial(search, search->sought[i], window_scout(batch, search->sought[i], number));
    size_t count = 0;
    if (!run_trials(search, &count, error))
        return false;
    for (size_t i = 0; i < count; i++) {
        const size_t pair = search->trials.origins[i];
        if (search->trials.peaks[i].q < LEAD_Q)
            continue;
        struct window window = window_about(
            batch, pair,
            pair_tdoa_s(batch->frames, search->trials.pairs[i], search->trials.peaks[i].lag));
        if (!window_is_same(window, window_of(&batch->pairs[pair])))
            add_trial(search, pair, window);
    }
    if (!run_trials(search, &count, error))
        return false;
    for (size_t i = 0; i < count; i++)
        if (is_found(&search->trials.peaks[i]))
            take_trial(search, i);
    return true;
}

static void add_sought(struct window_search *search, size_t pair)
{
    search->states[pair] = TRIED;
    search->sought[search->sought_count++] = pair;
}

/* Lists enough untried pairs to join all the groups: where it can, with a station that is known to
 * have the signal. */
static void seek_tree(struct window_search *search, size_t first, size_t end)
{
    const struct member *members = search->groups.members;
    struct groups *planned = &search->planned;
    planned->count = search->groups.count;
    for (uint32_t i = 0; i < planned->count; i++)
        planned->members[i] = members[i];
    for (int least_joined = 2; least_joined >= 0; least_joined--)
        for (size_t pair = first; pair < end; pair++) {
            const uint32_t x = pair_station(search->batch, pair)->station,
                           y = pair_reference(search->batch, pair)->station;
            if (search->states[pair] != UNTRIED || !groups_are_apart(planned, x, y) ||
                members[x].joined + members[y].joined < least_joined)
                continue;
            groups_join(planned, x, y, 0, 0);
            add_sought(search, pair);
        }
}

/* The first partner may have been dead, or may share nothing with the station. */
static void seek_again(struct window_search *search, size_t first, size_t end)
{
    bool any_moved = false, any_found = false;
    for (size_t pair = first; pair < end; pair++) {
        any_moved |= search->states[pair] == MOVED;
        any_found |= is_found(&search->peaks[pair]);
    }
    if (!any_found)
        seek_tree(search, first, end);
    for (size_t pair = first; any_moved && pair < end; pair++)
        if (search->states[pair] == UNTRIED && is_apart(search, &search->groups, pair))
            add_sought(search, pair);
}

/* Lists the pairs whose window does not hold the peak that their group gives them. */
static void aim_the_rest(struct window_search *search, size_t first, size_t end)
{
    const struct member *members = search->groups.members;
    for (size_t pair = first; pair < end; pair++) {
        if (is_found(&search->peaks[pair]) || is_apart(search, &search->groups, pair))
            continue;
        struct window window =
            window_about(search->batch, pair,
                         members[pair_station(search->batch, pair)->station].delay_s -
                             members[pair_reference(search->batch, pair)->station].delay_s);
        if (!window_is_same(window, window_of(&search->batch->pairs[pair])))
            add_trial(search, pair, window);
    }
}

/* Calls `visit` for the pairs of each second that lacks a peak, with its stations in groups. */
static void each_second(struct window_search *search,
                        void (*visit)(struct window_search *, size_t, size_t))
{
    const struct correlator_batch *batch = search->batch;
    const uint32_t stations = groups_count_stations(batch);
    for (size_t first = search->task->unused_pairs, end = 0; first < batch->pair_count;
         first = end) {
        end = pair_second_end(batch, first);
        bool all_found = true;
        for (size_t pair = first; pair < end; pair++)
            all_found &= is_found(&search->peaks[pair]);
        if (all_found)
            continue;
        groups_part(&search->groups, stations);
        for (size_t pair = first; pair < end; pair++)
            if (is_found(&search->peaks[pair]) && is_apart(search, &search->groups, pair))
                groups_join(&search->groups, pair_station(search->batch, pair)->station,
                            pair_reference(search->batch, pair)->station,
                            pair_tdoa_s(batch->frames, batch->pairs[pair], search->peaks[pair].lag),
                            0);
        visit(search, first, end);
    }
}

static bool seek(struct window_search *search,
                 void (*choose)(struct window_search *, size_t, size_t), struct error *error)
{
    search->sought_count = 0;
    each_second(search, choose);
    for (int number = 0; number < WINDOW_SCOUTS; number++)
        if (!send_scout(search, number, error))
            return false;
    return true;
}

bool window_search_run(struct lane *lane, const struct correlator_task *task,
                       const struct correlator_batch *batch, struct correlator_peak *peaks,
                       struct error *error)
{
    if (!task->movable)
        return true;
    const size_t pairs = batch->pair_count;
    size_t found = 0;
    while (found < pairs && is_found(&peaks[found]))
        found++;
    if (found == pairs)
        return true;
    static const char key = 0;
    struct window_search *search = lane_state(lane, &key, sizeof *search, error);
    if (!search || !ARENA_RESERVE(&lane->arena, search->states, pairs, error) ||
        !ARENA_RESERVE(&lane->arena, search->sought, pairs, error) ||
        !selection_reserve(&search->trials, &lane->arena, pairs, error))
        return false;
    search->lane = lane;
    search->task = task;
    search->batch = batch;
    search->peaks = peaks;
    for (size_t pair = 0; pair < pairs; pair++)
        search->states[pair] = UNTRIED;
    for (int round = 0; round < ROUNDS; round++)
        if (!seek(search, round == 0 ? seek_tree : seek_again, error))
            return false;
    each_second(search, aim_the_rest);
    size_t count = 0;
    if (!run_trials(search, &count, error))
        return false;
    for (size_t i = 0; i < count; i++)
        if (!(search->trials.peaks[i].flags & PEAK_NONE))
            take_trial(search, i);
    return true;
}
