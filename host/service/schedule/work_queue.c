#include "host/service/schedule/work_queue.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "host/stages/correlate/batch.h"

/* Longer than the gap between a live station's frames. */
#define QUIET_S 1.5
/* How long late seconds, and finished blocks, are gathered while more keep coming. */
#define PATIENCE_S 60.0
#define REVIEW_RETRY_S 2.0

enum { MOST_LATE_BLOCKS = 36 }; /* in one rewrite, so that a long backlog shows its progress */

/* Seconds of the day; both ends count. */
struct range {
    int32_t first, last;
};

static const struct range NO_RANGE = {INT32_MAX, -1};

struct block {
    struct intake_block key;
    struct second {
        double since_s; /* when its first frame came, and then its second */
        uint16_t stations;
        bool open;
    } seconds[INTAKE_BLOCK_S];
    size_t open_count;
    struct range late, taken[2] /* by enum work_kind */, changed;
    double late_since_s, late_heard_s, retry_s;
    bool changed_late;
};

struct ledger {
    pthread_mutex_t mutex;
    const struct network *network;
    struct block **blocks; /* in order of time */
    size_t count, capacity;
    int64_t frontier; /* seconds since 1970 */
    double active_s, settled_s, review_retry_s;
    bool finishing;
};

struct ledger *ledger_create(struct error *error)
{
    struct ledger *ledger = array_create(1, sizeof *ledger, error);
    if (ledger) {
        pthread_mutex_init(&ledger->mutex, NULL);
        ledger->frontier = -1;
    }
    return ledger;
}

void ledger_destroy(struct ledger **ledger)
{
    if (!*ledger)
        return;
    for (size_t i = 0; i < (*ledger)->count; i++)
        free((*ledger)->blocks[i]);
    free((*ledger)->blocks);
    pthread_mutex_destroy(&(*ledger)->mutex);
    free(*ledger);
    *ledger = NULL;
}

void ledger_set_network(struct ledger *ledger, const struct network *network)
{
    pthread_mutex_lock(&ledger->mutex);
    ledger->network = network;
    pthread_mutex_unlock(&ledger->mutex);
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
static size_t find(const struct ledger *ledger, int32_t day, int32_t second)
{
    size_t low = 0;
    for (size_t high = ledger->count; low < high;) {
        size_t middle = (low + high) / 2;
        const struct intake_block *key = &ledger->blocks[middle]->key;
        if (epoch_s(key->day, key->first + INTAKE_BLOCK_S) <= epoch_s(day, second))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool is_at(const struct ledger *ledger, size_t at, struct intake_block key)
{
    return at < ledger->count && ledger->blocks[at]->key.day == key.day &&
           ledger->blocks[at]->key.first == key.first;
}

static struct block *obtain(struct ledger *ledger, struct intake_block key, struct error *error)
{
    size_t at = find(ledger, key.day, key.first);
    if (is_at(ledger, at, key))
        return ledger->blocks[at];
    if (!ARRAY_RESERVE(ledger->blocks, ledger->capacity, ledger->count + 1, error))
        return NULL;
    struct block *block = array_create(1, sizeof *block, error);
    if (!block)
        return NULL;
    block->key = key;
    block->late = block->taken[WORK_CURRENT] = block->taken[WORK_LATE] = block->changed = NO_RANGE;
    memmove(ledger->blocks + at + 1, ledger->blocks + at,
            (ledger->count++ - at) * sizeof(struct block *));
    return ledger->blocks[at] = block;
}

static void close_second(struct block *block, int32_t second)
{
    struct second *state = &block->seconds[second - block->key.first];
    block->open_count -= state->open;
    state->open = false;
}

/* With the later seconds that have rows already and that it leads in to. */
static void make_late(const struct ledger *ledger, struct block *block, struct range range,
                      double now_s)
{
    while (epoch_s(block->key.day, range.last) < ledger->frontier &&
           batch_lead_in(ledger->network, range.last + 1) <= range.last)
        range.last++;
    if (is_empty(block->late))
        block->late_since_s = now_s;
    block->late_heard_s = now_s;
    widen(&block->late, range.first, range.last);
}

bool ledger_add_frame(struct ledger *ledger, const struct intake_frame *stored, double now_s,
                      bool *completes, struct error *error)
{
    bool is_leap = stored->frame->second >= UTC_DAY_S;
    int32_t second = is_leap ? UTC_DAY_S - 1 : stored->frame->second;
    *completes = false;
    pthread_mutex_lock(&ledger->mutex);
    struct block *block = obtain(ledger, stored->block, error);
    if (block) {
        ledger->active_s = now_s;
        block->key.stamp = stored->block.stamp;
        if (stored->changes_site)
            make_late(ledger, block,
                      (struct range){block->key.first, block->key.first + INTAKE_BLOCK_S - 1},
                      now_s);
        struct second *state = &block->seconds[second - block->key.first];
        bool counts = !is_leap && !stored->is_rival;
        state->stations = (uint16_t)(state->stations + counts);
        if (epoch_s(block->key.day, second) <= ledger->frontier) {
            make_late(ledger, block, (struct range){second, second}, now_s);
        } else {
            if (!state->open || (counts && state->stations == 2))
                state->since_s = now_s;
            block->open_count += !state->open;
            state->open = true;
            *completes = state->stations >= ledger->network->station_count;
        }
    }
    pthread_mutex_unlock(&ledger->mutex);
    return block != NULL;
}

bool ledger_recover(struct ledger *ledger, struct intake_block block, struct error *error)
{
    pthread_mutex_lock(&ledger->mutex);
    bool known = is_at(ledger, find(ledger, block.day, block.first), block);
    struct block *entry = obtain(ledger, block, error);
    if (entry && !known)
        make_late(ledger, entry, (struct range){block.first, block.first + INTAKE_BLOCK_S - 1},
                  -INFINITY);
    pthread_mutex_unlock(&ledger->mutex);
    return entry != NULL;
}

void ledger_finish(struct ledger *ledger)
{
    pthread_mutex_lock(&ledger->mutex);
    ledger->finishing = true;
    ledger->review_retry_s = 0;
    for (size_t i = 0; i < ledger->count; i++)
        ledger->blocks[i]->retry_s = 0;
    pthread_mutex_unlock(&ledger->mutex);
}

static bool has_waited(const struct ledger *ledger, double since_s, double wait_s, double now_s)
{
    return ledger->finishing || now_s - since_s >= wait_s;
}

/* The last second that has its stations or has waited for them, or the frontier. A second with one
 * frame gives no row, and must not move the frontier: else a station that is ahead of the others
 * would make all their frames late. */
static int64_t last_due(const struct ledger *ledger, double now_s)
{
    for (size_t i = ledger->count; i-- > 0;) {
        const struct block *block = ledger->blocks[i];
        for (int32_t n = INTAKE_BLOCK_S - 1; block->open_count > 0 && n >= 0; n--) {
            const struct second *state = &block->seconds[n];
            if (state->open && state->stations >= 2 &&
                (state->stations >= ledger->network->station_count ||
                 has_waited(ledger, state->since_s, ledger->network->service.wait_s, now_s)))
                return epoch_s(block->key.day, block->key.first + n);
        }
    }
    return ledger->frontier;
}

/* Makes late the open seconds that the frontier has passed, and the lone ones after `due` whose
 * wait is over. */
static void sweep(const struct ledger *ledger, int64_t due, double now_s)
{
    for (size_t i = 0; i < ledger->count; i++) {
        struct block *block = ledger->blocks[i];
        for (int32_t n = 0; block->open_count > 0 && n < INTAKE_BLOCK_S; n++) {
            int32_t second = block->key.first + n;
            int64_t time = epoch_s(block->key.day, second);
            const struct second *state = &block->seconds[n];
            if (state->open &&
                (time <= ledger->frontier ||
                 (time > due && state->stations < 2 &&
                  has_waited(ledger, state->since_s, ledger->network->service.wait_s, now_s)))) {
                close_second(block, second);
                make_late(ledger, block, (struct range){second, second}, now_s);
            }
        }
    }
}

static void take_current(struct ledger *ledger, double now_s, struct work *work)
{
    int64_t due = last_due(ledger, now_s);
    sweep(ledger, due, now_s);
    size_t at = 0;
    while (at < ledger->count && ledger->blocks[at]->open_count == 0)
        at++;
    if (at == ledger->count)
        return;
    struct block *block = ledger->blocks[at];
    struct range range = NO_RANGE;
    for (int32_t second = block->key.first;
         second < block->key.first + INTAKE_BLOCK_S && epoch_s(block->key.day, second) <= due;
         second++) {
        if (block->seconds[second - block->key.first].open)
            widen(&range, second, second);
    }
    /* Late work that is under way may have read these seconds before their frames came. */
    struct range busy = block->taken[WORK_LATE];
    if (is_empty(range) || (!is_empty(busy) && range.first <= busy.last &&
                            batch_lead_in(ledger->network, busy.first) <= range.last))
        return;
    for (int32_t second = range.first; second <= range.last; second++)
        close_second(block, second);
    block->taken[WORK_CURRENT] = range;
    ledger->frontier = epoch_s(block->key.day, range.last);
    work->day = block->key.day;
    work->spans[work->count++] = (struct work_span){range.first, range.last, false};
}

static bool late_is_due(const struct ledger *ledger, const struct block *block, double now_s)
{
    return !is_empty(block->late) && now_s >= block->retry_s &&
           (has_waited(ledger, block->late_heard_s, QUIET_S, now_s) ||
            has_waited(ledger, block->late_since_s, PATIENCE_S, now_s));
}

/* The newest first. Current seconds may have to wait for the last block, so that goes alone. */
static void take_late(struct ledger *ledger, double now_s, struct work *work)
{
    struct work_span spans[MOST_LATE_BLOCKS];
    size_t from = MOST_LATE_BLOCKS;
    for (size_t i = ledger->count; i-- > 0 && from > 0;) {
        struct block *block = ledger->blocks[i];
        if (from < MOST_LATE_BLOCKS && block->key.day != work->day)
            break;
        if (!late_is_due(ledger, block, now_s))
            continue;
        work->day = block->key.day;
        spans[--from] = (struct work_span){block->late.first, block->late.last, false};
        block->taken[WORK_LATE] = block->late;
        block->late = NO_RANGE;
        if (i + 1 == ledger->count && epoch_s(work->day, spans[from].last) > ledger->frontier)
            break;
    }
    work->count = MOST_LATE_BLOCKS - from;
    memcpy(work->spans, spans + from, work->count * sizeof *spans);
}

bool ledger_take_work(struct ledger *ledger, enum work_kind kind, double now_s, struct work *work)
{
    *work = (struct work){.kind = kind, .last_row = -1};
    pthread_mutex_lock(&ledger->mutex);
    if (kind == WORK_CURRENT)
        take_current(ledger, now_s, work);
    else
        take_late(ledger, now_s, work);
    pthread_mutex_unlock(&ledger->mutex);
    return work->count > 0;
}

void ledger_end_work(struct ledger *ledger, const struct work *work, double now_s)
{
    pthread_mutex_lock(&ledger->mutex);
    if (work->last_row >= 0 && epoch_s(work->day, work->last_row) > ledger->frontier) {
        ledger->frontier = epoch_s(work->day, work->last_row);
        sweep(ledger, INT64_MAX, now_s);
    }
    for (size_t i = 0; i < work->count; i++) {
        const struct work_span *span = &work->spans[i];
        struct block *block = ledger->blocks[find(ledger, work->day, span->first)];
        block->taken[work->kind] = NO_RANGE;
        if (span->written) {
            ledger->active_s = now_s;
            widen(&block->changed, span->first, span->last);
            block->changed_late |= work->kind == WORK_LATE;
        } else {
            make_late(ledger, block, (struct range){span->first, span->last}, now_s);
            if (work->kind == WORK_LATE)
                block->retry_s = ledger->finishing ? INFINITY : now_s + work->retry_s;
        }
    }
    pthread_mutex_unlock(&ledger->mutex);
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
static bool take_day(struct ledger *ledger, size_t begin, size_t end, double now_s,
                     struct review *review)
{
    bool quiet = has_waited(ledger, ledger->active_s, QUIET_S, now_s);
    bool patient = !has_waited(ledger, ledger->settled_s, PATIENCE_S, now_s);
    bool due = false;
    bool settles = false;
    for (size_t i = begin; i < end; i++) {
        const struct block *block = ledger->blocks[i];
        int64_t after = epoch_s(block->key.day, block->key.first + INTAKE_BLOCK_S);
        bool is_current = ledger->frontier < after && ledger->frontier >= after - INTAKE_BLOCK_S;
        settles |= is_in_table(block) && (quiet || (!patient && !is_current));
        due |= !is_empty(block->changed) &&
               (quiet || block->changed_late ||
                ends_a_bin(block->changed, ledger->network->average.bin_s));
    }
    if (!due && !settles)
        return false;
    *review = (struct review){.day = ledger->blocks[begin]->key.day, .changed_from = -1};
    for (size_t i = begin; i < end; i++) {
        struct block *block = ledger->blocks[i];
        if (review->changed_from < 0 && !is_empty(block->changed))
            review->changed_from = block->changed.first;
        block->changed = NO_RANGE;
        block->changed_late = false;
        if (settles && is_in_table(block))
            review->blocks[review->count++] = block->key;
    }
    return true;
}

bool ledger_take_review(struct ledger *ledger, double now_s, struct review *review)
{
    bool taken = false;
    pthread_mutex_lock(&ledger->mutex);
    for (size_t begin = 0, end = 0;
         !taken && begin < ledger->count && now_s >= ledger->review_retry_s; begin = end) {
        end = find(ledger, ledger->blocks[begin]->key.day + 1, 0);
        taken = take_day(ledger, begin, end, now_s, review);
    }
    pthread_mutex_unlock(&ledger->mutex);
    return taken;
}

static bool has_grown(const struct ledger *ledger, int32_t day)
{
    for (size_t i = find(ledger, day, 0); i < find(ledger, day + 1, 0); i++) {
        if (is_being_written(ledger->blocks[i]) || !is_empty(ledger->blocks[i]->changed))
            return true;
    }
    return false;
}

static void forget(struct ledger *ledger, struct intake_block key)
{
    size_t at = find(ledger, key.day, key.first);
    struct block *block = ledger->blocks[at];
    if (block->key.stamp != key.stamp || !is_in_table(block) || !is_empty(block->changed))
        return;
    free(block);
    memmove(ledger->blocks + at, ledger->blocks + at + 1,
            (--ledger->count - at) * sizeof(struct block *));
}

bool ledger_end_review(struct ledger *ledger, const struct review *review,
                       enum review_result result, double now_s)
{
    pthread_mutex_lock(&ledger->mutex);
    bool done =
        result == REVIEW_DONE || (result == REVIEW_UNREAD && !has_grown(ledger, review->day));
    if (result == REVIEW_FAILED)
        ledger->review_retry_s = ledger->finishing ? INFINITY : now_s + REVIEW_RETRY_S;
    if (!done && review->changed_from >= 0) {
        struct block *block = ledger->blocks[find(ledger, review->day, review->changed_from)];
        widen(&block->changed, review->changed_from, review->changed_from);
        block->changed_late = true;
    }
    for (size_t i = 0; done && i < review->count; i++) {
        ledger->settled_s = now_s;
        forget(ledger, review->blocks[i]);
    }
    pthread_mutex_unlock(&ledger->mutex);
    return done && review->count > 0;
}

struct ledger_state ledger_state(struct ledger *ledger)
{
    pthread_mutex_lock(&ledger->mutex);
    struct ledger_state state = {
        ledger->count,
        ledger->frontier >= 0,
        {(int32_t)(ledger->frontier / UTC_DAY_S), (double)(ledger->frontier % UTC_DAY_S)}};
    pthread_mutex_unlock(&ledger->mutex);
    return state;
}
