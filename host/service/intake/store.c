/* The thread that makes frames durable. All that came during one round shares the next round's
 * syncs, one for each log, and the stations' syncs run side by side. */
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <time.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/text/text.h"
#include "core/time/utc.h"
#include "host/service/intake/block_log.h"
#include "host/service/intake/internal.h"
#include "host/service/intake/layout.h"

enum {
    WORKERS = 8, /* they mostly wait for the disk */
    /* A station's share of a round, in unpacked bytes; a frame counts for the least at least. */
    SHARE_BYTES = 4 << 20,
    LEAST_COST = 16 << 10,
    DAMAGED_COST = 1 << 20,               /* it may have been unpacked before the fault showed */
    RIVALS = 16,                          /* differing frames kept for one second and tag */
    SECOND_FRAMES = 2 * LIMIT_SATELLITES, /* and for one second */
    IDLE_S = 30,                          /* after which a log is closed */
};

struct store {
    struct record_codec *codecs[WORKERS];
    struct peer *busy[LIMIT_STATIONS];
    size_t busy_count;
};

struct store *store_create(struct error *error)
{
    struct store *store = array_create(1, sizeof *store, error);
    for (size_t n = 0; store && n < WORKERS; n++) {
        store->codecs[n] = record_codec_create(error);
        if (!store->codecs[n])
            store_destroy(&store);
    }
    return store;
}

void store_destroy(struct store **store)
{
    if (!*store)
        return;
    for (size_t n = 0; n < WORKERS; n++)
        record_codec_destroy(&(*store)->codecs[n]);
    free(*store);
    *store = NULL;
}

static struct record record_of(const struct pending_frame *pending)
{
    return (struct record){pending->record, pending->head.size};
}

static struct intake_block block_of(const struct pending_frame *pending)
{
    return layout_block_of(pending->head.day, pending->head.second);
}

static void refuse(struct pending_frame *pending, enum outcome outcome, const char *reason)
{
    pending->outcome = outcome;
    status_put_text(pending->reason, reason);
}

/* The place for that block's log, or NULL if the round has used them all for others. */
static struct open_log *place_for(struct peer *peer, struct intake_block block)
{
    struct open_log *oldest = NULL;
    for (struct open_log *place = peer->logs; place < peer->logs + OPEN_LOGS; place++) {
        if ((place->log || place->in_round) && layout_same_block(place->block, block))
            return place;
        if (!place->in_round && (!oldest || place->used_s < oldest->used_s))
            oldest = place;
    }
    return oldest;
}

static void fail_log(struct open_log *place, const struct error *error)
{
    /* A long path must not push the cause out. */
    size_t length = strlen(error->text), room = sizeof place->fault - 1;
    status_put_text(place->fault, error->text + (length > room ? length - room : 0));
    block_log_close(&place->log);
}

static bool enter(struct peer *peer, struct open_log *place, struct intake_block block)
{
    if (place->in_round)
        return place->log != NULL;
    if (!layout_same_block(place->block, block))
        block_log_close(&place->log);
    *place = (struct open_log){place->log, block, parallel_clock_s(), true, ""};
    struct error error;
    if (!place->log)
        place->log = block_log_open(peer->folder, block, &error);
    if (!place->log)
        fail_log(place, &error);
    return place->log != NULL;
}

static void write_frame(struct marks *marks, struct pending_frame *pending, struct open_log *place)
{
    pending->log = place;
    if (!enter(pending->peer, place, block_of(pending)))
        return;
    struct block_holding held =
        block_log_find(place->log, pending->head.second, record_of(pending));
    if (held.is_held) {
        pending->outcome = OUTCOME_DUPLICATE;
        return;
    }
    struct error error;
    if (held.rivals >= RIVALS || held.frames >= SECOND_FRAMES) {
        error_set(&error, ERROR_FAILED, "there are already %zu differing frames for %s",
                  held.frames,
                  utc_format((struct utc){pending->head.day, pending->head.second}, 0).text);
        refuse(pending, OUTCOME_SURPLUS, error.text);
        return;
    }
    enum verdict verdict = marks_begin(marks, block_of(pending), &error);
    pending->is_marked = verdict == VERDICT_SOUND;
    pending->is_rival = held.rivals > 0;
    pending->shares_second = held.frames > 0;
    pending->changes_site = block_log_has_other_site(place->log, record_of(pending));
    if (verdict == VERDICT_UNWANTED)
        refuse(pending, OUTCOME_EXPIRED, error.text);
    else if (!pending->is_marked ||
             !block_log_append(place->log, pending->head.second, record_of(pending), &error))
        fail_log(place, &error);
}

/* Returns the frame's cost. */
static size_t judge(struct marks *marks, struct record_codec *codec, struct pending_frame *pending,
                    struct open_log *place)
{
    struct error error;
    struct frame frame;
    enum verdict verdict = record_decode(codec, record_of(pending), &frame, &error);
    if (verdict != VERDICT_SOUND) {
        refuse(pending, verdict == VERDICT_FAILED ? OUTCOME_NOT_STORED : OUTCOME_MALFORMED,
               error.text);
        return DAMAGED_COST;
    }
    if (text_same_letters(frame.station, pending->peer->name)) {
        write_frame(marks, pending, place);
    } else {
        error_set(&error, ERROR_FAILED, "%s cannot send a frame of %s", pending->peer->name,
                  frame.station);
        refuse(pending, OUTCOME_WRONG_NAME, error.text);
    }
    return frame_bytes(&frame) > LEAST_COST ? frame_bytes(&frame) : LEAST_COST;
}

static bool store_share(void *context, size_t item, size_t worker, struct error *error)
{
    struct intake *intake = context;
    struct peer *peer = intake->store->busy[item];
    for (size_t cost = 0; cost < SHARE_BYTES && peer->work.first;) {
        struct open_log *place = place_for(peer, block_of(peer->work.first));
        if (!place)
            break;
        struct pending_frame *pending = pending_list_pop(&peer->work);
        pending_list_push(&peer->judged, pending);
        cost += judge(intake->marks, intake->store->codecs[worker], pending, place);
    }
    for (struct open_log *place = peer->logs; place < peer->logs + OPEN_LOGS; place++) {
        if (place->log && !block_log_sync(place->log, error))
            fail_log(place, error);
        place->in_round = false;
    }
    for (struct pending_frame *pending = peer->judged.first; pending; pending = pending->next) {
        if (pending->log && pending->log->fault[0])
            refuse(pending, OUTCOME_NOT_STORED, pending->log->fault);
    }
    return true;
}

static void hand_on(struct intake *intake, const struct pending_frame *pending)
{
    struct error error;
    struct frame frame;
    struct intake_frame stored = {&frame,
                                  record_of(pending),
                                  block_of(pending),
                                  pending->is_rival,
                                  pending->changes_site,
                                  pending->shares_second};
    if (pending->is_marked)
        stored.block.stamp = marks_end(intake->marks, stored.block);
    roster_count(intake, pending->peer, pending->outcome, pending->reason, pending->head.size);
    if (pending->outcome != OUTCOME_STORED || !intake->sink.frame)
        return;
    /* Only a want of memory can fail here, and then the block's mark still stands. */
    if (record_decode(intake->store->codecs[0], stored.record, &frame, &error) == VERDICT_SOUND) {
        frame.station = pending->peer->name;
        intake->sink.frame(intake->sink.context, &stored);
    }
}

/* The stations take turns, a frame each, so that the frames of one second come close together. */
static void finish_round(struct intake *intake)
{
    struct store *store = intake->store;
    struct pending_list answered = {0};
    for (bool more = true; more;) {
        more = false;
        for (size_t n = 0; n < store->busy_count; n++) {
            struct pending_frame *pending = pending_list_pop(&store->busy[n]->judged);
            if (pending) {
                hand_on(intake, pending);
                pending_list_push(&answered, pending);
                more = true;
            }
        }
    }
    pthread_mutex_lock(&intake->lock);
    pending_list_join(&intake->answered, answered);
    pthread_mutex_unlock(&intake->lock);
    eventfd_write(intake->wake, 1);
}

/* With the lock. */
static bool gather(struct intake *intake)
{
    struct store *store = intake->store;
    store->busy_count = 0;
    for (struct peer *peer = intake->peers; peer; peer = peer->next) {
        pending_list_join(&peer->work, peer->queue);
        peer->queue = (struct pending_list){0};
        if (peer->work.first && store->busy_count < LIMIT_STATIONS)
            store->busy[store->busy_count++] = peer;
    }
    return store->busy_count > 0;
}

static void close_logs(struct peer *peers, double used_before_s)
{
    for (struct peer *peer = peers; peer; peer = peer->next) {
        for (struct open_log *place = peer->logs; place < peer->logs + OPEN_LOGS; place++) {
            if (place->used_s <= used_before_s)
                block_log_close(&place->log);
        }
    }
}

void *store_run(void *intake_address)
{
    struct intake *intake = intake_address;
    for (bool finished = false; !finished;) {
        pthread_mutex_lock(&intake->lock);
        if (!gather(intake) && !intake->closing)
            pthread_cond_timedwait(&intake->queued, &intake->lock,
                                   &(struct timespec){.tv_sec = time(NULL) + IDLE_S});
        finished = !gather(intake) && intake->closing;
        struct peer *peers = intake->peers;
        pthread_mutex_unlock(&intake->lock);

        backlog_save(intake);
        size_t count = intake->store->busy_count;
        struct error error;
        if (count > 0) {
            /* Without memory to start, the frames stay queued for the next round. */
            parallel_for(count, count < WORKERS ? count : WORKERS, store_share, intake, &error);
            finish_round(intake);
        }
        close_logs(peers, parallel_clock_s() - (finished ? 0 : IDLE_S));
    }
    return NULL;
}
