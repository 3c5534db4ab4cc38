#include "host/service/schedule/work_queue.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/settings/fleet.h"
#include "host/stages/correlate/batch.h"

/* Longer than the gap between a live station's frames. */
#define QUIET_S 1.5
/* How long late seconds, and finished blocks, are gathered while more keep coming. */
#define PATIENCE_S 60.0
#define UPDATE_RETRY_S 2.0

enum { MOST_LATE_BLOCKS = 36 }; /* in one rewrite, so that a long backlog shows its progress */

/* Seconds of the day; both ends count. */
struct range {
    int32_t first, last;
};

static const struct range NO_RANGE = {INT32_MAX, -1};

struct block {
    struct intake_block key;
    struct second {
        double since_s;      /* when its first frame came, and then its second */
        uint64_t satellites; /* as in struct work */
        uint16_t stations;
        bool open;
    } seconds[BLOCK_S];
    size_t open_count;
    struct range late, taken[2] /* by enum work_kind */, changed;
    double late_since_s, late_heard_s, retry_s;
    bool changed_late, is_stuck;
};

struct work_queue {
    pthread_mutex_t mutex;
    const struct network *network;
    struct block **blocks; /* in order of time */
    size_t count, capacity;
    int64_t frontier; /* seconds since 1970 */
    double active_s, settled_s, update_retry_s;
    bool finishing;
};

struct work_queue *work_queue_create(struct error *error)
{
    struct work_queue *queue = array_create(1, sizeof *queue, error);
    if (queue) {
        pthread_mutex_init(&queue->mutex, NULL);
        queue->frontier = -1;
    }
    return queue;
}

void work_queue_destroy(struct work_queue **queue)
{
    if (!*queue)
        return;
    for (size_t i = 0; i < (*queue)->count; i++)
        free((*queue)->blocks[i]);
    free((*queue)->blocks);
    pthread_mutex_destroy(&(*queue)->mutex);
    free(*queue);
    *queue = NULL;
}

void work_queue_set_network(struct work_queue *queue, const struct network *network)
{
    pthread_mutex_lock(&queue->mutex);
    queue->network = network;
    for (size_t i = 0; i < queue->count; i++)
        for (size_t n = 0; n < BLOCK_S; n++)
            queue->blocks[i]->seconds[n].satellites = UINT64_MAX;
    pthread_mutex_unlock(&queue->mutex);
}

static bool is_empty(struct range range)
{
    return range.first > range.last;
}

static void widen(struct range *range, int32_t first, int32_t last)
{
    range->first = first < range->first ? first : range->first;
    range->last = last > range->last ? last : range->last;
}

static int64_t epoch_s(int32_t day, int32_t second)
{
    return (int64_t)day * UTC_DAY_S + second;
}

/* The first block that does not end before that second. */
static size_t find(const struct work_queue *queue, int32_t day, int32_t second)
{
    size_t low = 0;
    for (size_t high = queue->count; low < high;) {
        size_t middle = (low + high) / 2;
        const struct intake_block *key = &queue->blocks[middle]->key;
        if (epoch_s(key->day, key->first + BLOCK_S) <= epoch_s(day, second))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool is_at(const struct work_queue *queue, size_t at, struct intake_block key)
{
    return at < queue->count && queue->blocks[at]->key.day == key.day &&
           queue->blocks[at]->key.first == key.first;
}

static struct block *obtain(struct work_queue *queue, struct intake_block key, struct error *error)
{
    size_t at = find(queue, key.day, key.first);
    if (is_at(queue, at, key))
        return queue->blocks[at];
    if (!ARRAY_RESERVE(queue->blocks, queue->capacity, queue->count + 1, error))
        return NULL;
    struct block *block = array_create(1, sizeof *block, error);
    if (!block)
        return NULL;
    block->key = key;
    block->late = block->taken[WORK_CURRENT] = block->taken[WORK_LATE] = block->changed = NO_RANGE;
    memmove(queue->blocks + at + 1, queue->blocks + at,
            (queue->count++ - at) * sizeof(struct block *));
    return queue->blocks[at] = block;
}

static void close_second(struct block *block, int32_t second)
{
    struct second *state = &block->seconds[second - block->key.first];
    block->open_count -= state->open;
    state->open = false;
}

/* With the later seconds that have rows already and that it leads in to. */
static void make_late(const struct work_queue *queue, struct block *block, struct range range,
                      double now_s)
{
    while (epoch_s(block->key.day, range.last) < queue->frontier &&
           batch_lead_in(queue->network, range.last + 1) <= range.last)
        range.last++;
    if (is_empty(block->late))
        block->late_since_s = now_s;
    block->late_heard_s = now_s;
    widen(&block->late, range.first, range.last);
}

static bool is_complete(const struct work_queue *queue, const struct second *state)
{
    return queue->network->satellite_count <= 1 && state->stations >= queue->network->station_count;
}

static int satellite_of(const struct network *fleet, const struct frame *frame)
{
    return fleet_place(
        fleet_of_tag(fleet, frame->station, frame->tag, (struct utc){frame->day, frame->second}));
}

bool work_queue_add_frame(struct work_queue *queue, const struct intake_frame *stored, double now_s,
                          bool *completes, struct error *error)
{
    bool is_leap = stored->frame->second >= UTC_DAY_S;
    int32_t second = is_leap ? UTC_DAY_S - 1 : stored->frame->second;
    *completes = false;
    pthread_mutex_lock(&queue->mutex);
    struct block *block = obtain(queue, stored->block, error);
    if (block) {
        queue->active_s = now_s;
        block->key.stamp = stored->block.stamp;
        if (stored->changes_site)
            make_late(queue, block,
                      (struct range){block->key.first, block->key.first + BLOCK_S - 1}, now_s);
        struct second *state = &block->seconds[second - block->key.first];
        bool counts = !is_leap && !stored->is_rival && !stored->shares_second;
        /* A frame that is nobody's is listed by all. */
        int satellite = satellite_of(queue->network, stored->frame);
        state->satellites |= satellite < 0 ? UINT64_MAX : UINT64_C(1) << satellite % 64;
        state->stations = (uint16_t)(state->stations + counts);
        if (epoch_s(block->key.day, second) <= queue->frontier) {
            make_late(queue, block, (struct range){second, second}, now_s);
        } else {
            if (!state->open || (counts && state->stations == 2))
                state->since_s = now_s;
            block->open_count += !state->open;
            state->open = true;
            *completes = is_complete(queue, state);
        }
    }
    pthread_mutex_unlock(&queue->mutex);
    return block != NULL;
}

bool work_queue_recover(struct work_queue *queue, struct intake_block block, struct error *error)
{
    pthread_mutex_lock(&queue->mutex);
    bool known = is_at(queue, find(queue, block.day, block.first), block);
    struct block *entry = obtain(queue, block, error);
    if (entry && !known)
        make_late(queue, entry, (struct range){block.first, block.first + BLOCK_S - 1}, -INFINITY);
    pthread_mutex_unlock(&queue->mutex);
    return entry != NULL;
}

void work_queue_finish(struct work_queue *queue)
{
    pthread_mutex_lock(&queue->mutex);
    queue->finishing = true;
    queue->update_retry_s = 0;
    for (size_t i = 0; i < queue->count; i++)
        queue->blocks[i]->retry_s = 0;
    pthread_mutex_unlock(&queue->mutex);
}

static bool has_waited(const struct work_queue *queue, double since_s, double wait_s, double now_s)
{
    return queue->finishing || now_s - since_s >= wait_s;
}

/* The last second that has its stations or has waited for them, or the frontier. A second with one
 * frame gives no row, and must not move the frontier: else a station that is ahead of the others
 * would make all their frames late. */
static int64_t last_due(const struct work_queue *queue, double now_s)
{
    for (size_t i = queue->count; i-- > 0;) {
        const struct block *block = queue->blocks[i];
        for (int32_t n = BLOCK_S - 1; block->open_count > 0 && n >= 0; n--) {
            const struct second *state = &block->seconds[n];
            if (state->open && state->stations >= 2 &&
                (is_complete(queue, state) ||
                 has_waited(queue, state->since_s, queue->network->service.wait_s, now_s)))
                return epoch_s(block->key.day, block->key.first + n);
        }
    }
    return queue->frontier;
}

/* Makes late the open seconds that the frontier has passed, and the lone ones after `due` whose
 * wait is over. */
static void sweep(const struct work_queue *queue, int64_t due, double now_s)
{
    for (size_t i = 0; i < queue->count; i++) {
        struct block *block = queue->blocks[i];
        for (int32_t n = 0; block->open_count > 0 && n < BLOCK_S; n++) {
            int32_t second = block->key.first + n;
            int64_t time = epoch_s(block->key.day, second);
            const struct second *state = &block->seconds[n];
            if (state->open &&
                (time <= queue->frontier ||
                 (time > due && state->stations < 2 &&
                  has_waited(queue, state->since_s, queue->network->service.wait_s, now_s)))) {
                close_second(block, second);
                make_late(queue, block, (struct range){second, second}, now_s);
            }
        }
    }
}

static void take_current(struct work_queue *queue, double now_s, struct work *work)
{
    int64_t due = last_due(queue, now_s);
    sweep(queue, due, now_s);
    size_t at = 0;
    while (at < queue->count && queue->blocks[at]->open_count == 0)
        at++;
    if (at == queue->count)
        return;
    struct block *block = queue->blocks[at];
    struct range range = NO_RANGE;
    for (int32_t second = block->key.first;
         second < block->key.first + BLOCK_S && epoch_s(block->key.day, second) <= due; second++) {
        if (block->seconds[second - block->key.first].open)
            widen(&range, second, second);
    }
    /* Late work that is under way may have read these seconds before their frames came. */
    struct range busy = block->taken[WORK_LATE];
    if (is_empty(range) || (!is_empty(busy) && range.first <= busy.last &&
                            batch_lead_in(queue->network, busy.first) <= range.last))
        return;
    for (int32_t second = range.first; second <= range.last; second++) {
        work->satellites |= block->seconds[second - block->key.first].satellites;
        close_second(block, second);
    }
    block->taken[WORK_CURRENT] = range;
    queue->frontier = epoch_s(block->key.day, range.last);
    work->day = block->key.day;
    work->spans[work->count++] = (struct work_span){range.first, range.last, false, false};
}

static bool late_is_due(const struct work_queue *queue, const struct block *block, double now_s)
{
    return !is_empty(block->late) && now_s >= block->retry_s &&
           (has_waited(queue, block->late_heard_s, QUIET_S, now_s) ||
            has_waited(queue, block->late_since_s, PATIENCE_S, now_s));
}

/* The newest first. Current seconds may have to wait for the last block, so that goes alone. */
static void take_late(struct work_queue *queue, double now_s, struct work *work)
{
    struct work_span spans[MOST_LATE_BLOCKS];
    size_t from = MOST_LATE_BLOCKS;
    for (size_t i = queue->count; i-- > 0 && from > 0;) {
        struct block *block = queue->blocks[i];
        if (from < MOST_LATE_BLOCKS && block->key.day != work->day)
            break;
        if (!late_is_due(queue, block, now_s))
            continue;
        work->day = block->key.day;
        spans[--from] = (struct work_span){block->late.first, block->late.last, false, false};
        block->taken[WORK_LATE] = block->late;
        block->late = NO_RANGE;
        if (i + 1 == queue->count && epoch_s(work->day, spans[from].last) > queue->frontier)
            break;
    }
    work->count = MOST_LATE_BLOCKS - from;
    memcpy(work->spans, spans + from, work->count * sizeof *spans);
}

bool work_queue_take_work(struct work_queue *queue, enum work_kind kind, double now_s,
                          struct work *work)
{
    *work = (struct work){
        .kind = kind, .satellites = kind == WORK_LATE ? UINT64_MAX : 0, .last_row = -1};
    pthread_mutex_lock(&queue->mutex);
    if (kind == WORK_CURRENT)
        take_current(queue, now_s, work);
    else
        take_late(queue, now_s, work);
    pthread_mutex_unlock(&queue->mutex);
    return work->count > 0;
}

void work_queue_end_work(struct work_queue *queue, const struct work *work, double now_s)
{
    pthread_mutex_lock(&queue->mutex);
    if (work->last_row >= 0 && epoch_s(work->day, work->last_row) > queue->frontier) {
        queue->frontier = epoch_s(work->day, work->last_row);
        sweep(queue, INT64_MAX, now_s);
    }
    for (size_t i = 0; i < work->count; i++) {
        const struct work_span *span = &work->spans[i];
        struct block *block = queue->blocks[find(queue, work->day, span->first)];
        block->taken[work->kind] = NO_RANGE;
        block->is_stuck |= work->kind == WORK_LATE && span->partly && !span->written;
        if (span->written || span->partly) {
            queue->active_s = now_s;
            widen(&block->changed, span->first, span->last);
            block->changed_late |= work->kind == WORK_LATE;
        }
        if (!span->written) {
            make_late(queue, block, (struct range){span->first, span->last}, now_s);
            if (work->kind == WORK_LATE)
                block->retry_s = queue->finishing ? INFINITY : now_s + work->retry_s;
        }
    }
    pthread_mutex_unlock(&queue->mutex);
}

static bool is_being_written(const struct block *block)
{
    return !is_empty(block->taken[WORK_CURRENT]) || !is_empty(block->taken[WORK_LATE]);
}

static bool is_in_table(const struct block *block)
{
    return block->open_count == 0 && is_empty(block->late) && !is_being_written(block);
}

static bool ends_a_bin(struct range changed, int bin_s)
{
    return changed.last == UTC_DAY_S - 1 || (changed.last + 1) / bin_s > changed.first / bin_s;
}

/* Blocks `begin` up to `end` are one day's. */
static bool take_day(struct work_queue *queue, size_t begin, size_t end, double now_s,
                     struct update *update)
{
    bool quiet = has_waited(queue, queue->active_s, QUIET_S, now_s);
    bool patient = !has_waited(queue, queue->settled_s, PATIENCE_S, now_s);
    bool due = false;
    bool settles = false;
    for (size_t i = begin; i < end; i++) {
        const struct block *block = queue->blocks[i];
        int64_t after = epoch_s(block->key.day, block->key.first + BLOCK_S);
        bool is_current = queue->frontier < after && queue->frontier >= after - BLOCK_S;
        settles |= is_in_table(block) && (quiet || (!patient && !is_current));
        due |= !is_empty(block->changed) &&
               (quiet || block->changed_late ||
                ends_a_bin(block->changed, queue->network->average.bin_s));
    }
    if (!due && !settles)
        return false;
    *update = (struct update){.day = queue->blocks[begin]->key.day, .changed_from = -1};
    for (size_t i = begin; i < end; i++) {
        struct block *block = queue->blocks[i];
        if (update->changed_from < 0 && !is_empty(block->changed))
            update->changed_from = block->changed.first;
        block->changed = NO_RANGE;
        update->orbit_is_due |= settles || block->is_stuck;
        block->changed_late = block->is_stuck = false;
        if (settles && is_in_table(block))
            update->blocks[update->count++] = block->key;
    }
    return true;
}

bool work_queue_take_update(struct work_queue *queue, double now_s, struct update *update)
{
    bool taken = false;
    pthread_mutex_lock(&queue->mutex);
    for (size_t begin = 0, end = 0;
         !taken && begin < queue->count && now_s >= queue->update_retry_s; begin = end) {
        end = find(queue, queue->blocks[begin]->key.day + 1, 0);
        taken = take_day(queue, begin, end, now_s, update);
    }
    pthread_mutex_unlock(&queue->mutex);
    return taken;
}

static bool has_grown(const struct work_queue *queue, int32_t day)
{
    for (size_t i = find(queue, day, 0); i < find(queue, day + 1, 0); i++) {
        if (is_being_written(queue->blocks[i]) || !is_empty(queue->blocks[i]->changed))
            return true;
    }
    return false;
}

static void forget(struct work_queue *queue, struct intake_block key)
{
    size_t at = find(queue, key.day, key.first);
    struct block *block = queue->blocks[at];
    if (block->key.stamp != key.stamp || !is_in_table(block) || !is_empty(block->changed))
        return;
    free(block);
    memmove(queue->blocks + at, queue->blocks + at + 1,
            (--queue->count - at) * sizeof(struct block *));
}

bool work_queue_end_update(struct work_queue *queue, const struct update *update,
                           enum update_result result, double now_s)
{
    pthread_mutex_lock(&queue->mutex);
    bool done =
        result == UPDATE_DONE || (result == UPDATE_UNREAD && !has_grown(queue, update->day));
    if (result == UPDATE_FAILED)
        queue->update_retry_s = queue->finishing ? INFINITY : now_s + UPDATE_RETRY_S;
    if (!done && update->changed_from >= 0) {
        struct block *block = queue->blocks[find(queue, update->day, update->changed_from)];
        widen(&block->changed, update->changed_from, update->changed_from);
        block->changed_late = true;
    }
    for (size_t i = 0; done && i < update->count; i++) {
        queue->settled_s = now_s;
        forget(queue, update->blocks[i]);
    }
    pthread_mutex_unlock(&queue->mutex);
    return done && update->count > 0;
}

struct work_queue_state work_queue_state(struct work_queue *queue)
{
    pthread_mutex_lock(&queue->mutex);
    struct work_queue_state state = {
        queue->count,
        queue->frontier >= 0,
        {(int32_t)(queue->frontier / UTC_DAY_S), (double)(queue->frontier % UTC_DAY_S)}};
    pthread_mutex_unlock(&queue->mutex);
    return state;
}
