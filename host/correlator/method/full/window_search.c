/* A station that no peak joins to the others is sought with scouts, against one of them. Its other
 * pairs then need no scout. So a sound network costs nothing, and a dead station six searches. */
#include "host/correlator/method/full/full.h"

#include <stdlib.h>

#include "host/correlator/method/groups.h"
#include "host/correlator/method/window.h"

/* A scout's peak is still to be confirmed, so noise may pass now and then. */
static const float LEAD_Q = 2.7F;

/* So two dead stations hide no other. */
enum { ROUNDS = 3 };

struct roamer {
    void *full;
    const struct correlator_task *task;
    const struct correlator_batch *batch;
    struct correlator_peak *peaks;
    struct groups groups, planned;

    enum { UNTRIED, TRIED, MOVED } * states; /* of each pair */
    size_t *sought;                          /* pairs */
    size_t sought_count;
    /* Searches to be made together: each one's pair in the batch, and that with another window. */
    size_t *origins;
    struct correlator_pair *trials;
    struct correlator_peak *found;
    size_t trial_count;
    size_t state_capacity, sought_capacity, origin_capacity, trial_capacity, found_capacity;
};

struct roamer *roamer_create(struct error *error)
{
    return array_create(1, sizeof(struct roamer), error);
}

void roamer_destroy(struct roamer **roamer)
{
    struct roamer *self = *roamer;
    if (!self)
        return;
    free(self->states);
    free(self->sought);
    free(self->origins);
    free(self->trials);
    free(self->found);
    free(self);
    *roamer = NULL;
}

static bool is_found(const struct correlator_peak *peak)
{
    return peak->q >= METHOD_Q_SURE && !(peak->flags & (PEAK_NEAR_EDGE | PEAK_NONE));
}

static uint32_t station_of(const struct roamer *roamer, size_t pair)
{
    return roamer->batch->frames[roamer->batch->pairs[pair].station].station;
}

static uint32_t reference_of(const struct roamer *roamer, size_t pair)
{
    return roamer->batch->frames[roamer->batch->pairs[pair].reference].station;
}

static bool is_apart(const struct roamer *roamer, const struct groups *groups, size_t pair)
{
    return groups_are_apart(groups, station_of(roamer, pair), reference_of(roamer, pair));
}

static void add_trial(struct roamer *roamer, size_t pair, struct window window)
{
    const struct correlator_pair *own = &roamer->batch->pairs[pair];
    roamer->origins[roamer->trial_count] = pair;
    roamer->trials[roamer->trial_count++] =
        (struct correlator_pair){own->station, own->reference, window.offset, window.length};
}

/* Returns how many there were in `count`, and empties the list, which can still be read. */
static bool run_trials(struct roamer *roamer, size_t *count, struct error *error)
{
    const struct correlator_batch part = {roamer->batch->frames, roamer->batch->frame_count,
                                          roamer->trials, roamer->trial_count};
    *count = roamer->trial_count;
    roamer->trial_count = 0;
    return *count == 0 || method_full.run(roamer->full, roamer->task, &part, roamer->found, error);
}

static void take_trial(struct roamer *roamer, size_t trial)
{
    const size_t pair = roamer->origins[trial];
    roamer->task->movable[pair] = roamer->trials[trial];
    roamer->peaks[pair] = roamer->found[trial];
    roamer->states[pair] = MOVED;
}

/* One scout for each pair that is still sought, and the best window for what it sees. */
static bool send_scout(struct roamer *roamer, int number, struct error *error)
{
    const struct correlator_batch *batch = roamer->batch;
    for (size_t i = 0; i < roamer->sought_count; i++)
        if (roamer->states[roamer->sought[i]] != MOVED)
            add_trial(roamer, roamer->sought[i], window_scout(batch, roamer->sought[i], number));
    size_t count = 0;
    if (!run_trials(roamer, &count, error))
        return false;
    for (size_t i = 0; i < count; i++) {
        const size_t pair = roamer->origins[i];
        if (roamer->found[i].q < LEAD_Q)
            continue;
        struct window window = window_about(
            batch, pair,
            window_tdoa_s(batch, pair, window_of(&roamer->trials[i]), roamer->found[i].lag));
        if (!window_is_same(window, window_of(&batch->pairs[pair])))
            add_trial(roamer, pair, window);
    }
    if (!run_trials(roamer, &count, error))
        return false;
    for (size_t i = 0; i < count; i++)
        if (is_found(&roamer->found[i]))
            take_trial(roamer, i);
    return true;
}

static void add_sought(struct roamer *roamer, size_t pair)
{
    roamer->states[pair] = TRIED;
    roamer->sought[roamer->sought_count++] = pair;
}

/* Lists enough untried pairs to join all the groups: where it can, with a station that is known to
 * have the signal. */
static void seek_tree(struct roamer *roamer, size_t first, size_t end)
{
    const struct member *members = roamer->groups.members;
    struct groups *planned = &roamer->planned;
    planned->count = roamer->groups.count;
    for (uint32_t i = 0; i < planned->count; i++)
        planned->members[i] = members[i];
    for (int least_joined = 2; least_joined >= 0; least_joined--)
        for (size_t pair = first; pair < end; pair++) {
            const uint32_t x = station_of(roamer, pair), y = reference_of(roamer, pair);
            if (roamer->states[pair] != UNTRIED || !groups_are_apart(planned, x, y) ||
                members[x].joined + members[y].joined < least_joined)
                continue;
            groups_join(planned, x, y, 0, 0);
            add_sought(roamer, pair);
        }
}

/* The first partner may have been dead, or may share nothing with the station. */
static void seek_again(struct roamer *roamer, size_t first, size_t end)
{
    bool any_moved = false, any_found = false;
    for (size_t pair = first; pair < end; pair++) {
        any_moved |= roamer->states[pair] == MOVED;
        any_found |= is_found(&roamer->peaks[pair]);
    }
    if (!any_found)
        seek_tree(roamer, first, end);
    for (size_t pair = first; any_moved && pair < end; pair++)
        if (roamer->states[pair] == UNTRIED && is_apart(roamer, &roamer->groups, pair))
            add_sought(roamer, pair);
}

/* Lists the pairs whose window does not hold the peak that their group gives them. */
static void aim_the_rest(struct roamer *roamer, size_t first, size_t end)
{
    const struct member *members = roamer->groups.members;
    for (size_t pair = first; pair < end; pair++) {
        if (is_found(&roamer->peaks[pair]) || is_apart(roamer, &roamer->groups, pair))
            continue;
        struct window window = window_about(roamer->batch, pair,
                                            members[station_of(roamer, pair)].delay_s -
                                                members[reference_of(roamer, pair)].delay_s);
        if (!window_is_same(window, window_of(&roamer->batch->pairs[pair])))
            add_trial(roamer, pair, window);
    }
}

/* Calls `visit` for the pairs of each second that lacks a peak, with its stations in groups. */
static void each_second(struct roamer *roamer, void (*visit)(struct roamer *, size_t, size_t))
{
    const struct correlator_batch *batch = roamer->batch;
    const uint32_t stations = groups_count_stations(batch);
    for (size_t first = roamer->task->unused_pairs, end = first; first < batch->pair_count;
         first = end) {
        const int32_t second = batch->frames[batch->pairs[first].station].second;
        bool all_found = true;
        for (; end < batch->pair_count && batch->frames[batch->pairs[end].station].second == second;
             end++)
            all_found &= is_found(&roamer->peaks[end]);
        if (all_found)
            continue;
        groups_part(&roamer->groups, stations);
        for (size_t pair = first; pair < end; pair++)
            if (is_found(&roamer->peaks[pair]) && is_apart(roamer, &roamer->groups, pair))
                groups_join(&roamer->groups, station_of(roamer, pair), reference_of(roamer, pair),
                            window_tdoa_s(batch, pair, window_of(&batch->pairs[pair]),
                                          roamer->peaks[pair].lag),
                            0);
        visit(roamer, first, end);
    }
}

static bool seek(struct roamer *roamer, void (*choose)(struct roamer *, size_t, size_t),
                 struct error *error)
{
    roamer->sought_count = 0;
    each_second(roamer, choose);
    for (int number = 0; number < WINDOW_SCOUTS; number++)
        if (!send_scout(roamer, number, error))
            return false;
    return true;
}

bool roamer_run(struct roamer *roamer, void *full, const struct correlator_task *task,
                const struct correlator_batch *batch, struct correlator_peak *peaks,
                struct error *error)
{
    const size_t pairs = batch->pair_count;
    size_t found = 0;
    while (found < pairs && is_found(&peaks[found]))
        found++;
    if (found == pairs)
        return true;
    if (!ARRAY_RESERVE(roamer->states, roamer->state_capacity, pairs, error) ||
        !ARRAY_RESERVE(roamer->sought, roamer->sought_capacity, pairs, error) ||
        !ARRAY_RESERVE(roamer->origins, roamer->origin_capacity, pairs, error) ||
        !ARRAY_RESERVE(roamer->trials, roamer->trial_capacity, pairs, error) ||
        !ARRAY_RESERVE(roamer->found, roamer->found_capacity, pairs, error))
        return false;
    roamer->full = full;
    roamer->task = task;
    roamer->batch = batch;
    roamer->peaks = peaks;
    for (size_t pair = 0; pair < pairs; pair++)
        roamer->states[pair] = UNTRIED;
    for (int round = 0; round < ROUNDS; round++)
        if (!seek(roamer, round == 0 ? seek_tree : seek_again, error))
            return false;
    each_second(roamer, aim_the_rest);
    size_t count = 0;
    if (!run_trials(roamer, &count, error))
        return false;
    for (size_t i = 0; i < count; i++)
        if (!(roamer->found[i].flags & PEAK_NONE))
            take_trial(roamer, i);
    return true;
}
