#include "capture/link/sender_thread.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <sys/eventfd.h>
#include <time.h>

#include "capture/link/in_flight.h"
#include "core/base/parallel.h"

#define STATUS_ID UINT64_MAX
/* Added to a frame's id if the station's own clock puts it in the future. Only then is the centre's
 * word for that taken, so that a centre with a wrong clock loses nothing. */
#define FUTURE_BIT ((uint64_t)1 << 63)

enum {
    BACKLOG_TURN = 4,        /* it gets at least one frame in so many */
    PATIENCE_BYTES = 200000, /* a frame may take the patience once more for each so many */
};
static const double STATUS_S = 1, TEND_S = 1, NOTE_S = 60;
static const double FIRST_RETRY_S = 0.05, LAST_RETRY_S = 2;
static const double FIRST_HOLD_S = 0.25, LAST_HOLD_S = 4;
static const double OUTAGE_S = 1; /* after a shorter one, frames keep their order */

struct courier {
    struct sender *sender;
    struct connection *connection;
    struct flight flight;
    unsigned turn;
    bool status_flying, status_was_empty;
    uint64_t status_given;
    double retry_s, hold_s; /* the next pauses before connecting anew, and after a refusal */
    bool hold_was_noted;
    /* By parallel_clock_s. */
    double now_s, lost_s, heard_s, connect_at_s, status_at_s, tend_at_s, hold_until_s;
    double note_refusal_at_s, note_hold_at_s;
};

/* All functions but the last two run with the lock held. */

static void note_trouble(const struct sender *sender)
{
    note(sender->options.notes, NOTE_WARNING, "%s: %s; frames wait in the spool",
         sender->options.address, sender->trouble);
}

static void give_up(struct courier *courier, const char *cause)
{
    struct sender *sender = courier->sender;
    connection_close(courier->connection);
    for (size_t n = 0; n < courier->flight.count; n++)
        spool_give_back(sender->spool, courier->flight.frames[n].id & ~FUTURE_BIT);
    flight_reset(&courier->flight);
    if (sender->connected)
        courier->lost_s = courier->heard_s;
    sender->connected = courier->status_flying = false;
    courier->status_at_s = 0;
    courier->connect_at_s = courier->now_s + courier->retry_s;
    courier->retry_s = fmin(2 * courier->retry_s, LAST_RETRY_S);
    char trouble[STATUS_TEXT_BYTES];
    status_put_text(trouble, cause);
    bool is_news = strcmp(trouble, sender->trouble) != 0;
    memcpy(sender->trouble, trouble, sizeof trouble);
    if (is_news)
        note_trouble(sender);
}

static void take_status_answer(struct courier *courier)
{
    struct sender *sender = courier->sender;
    courier->status_flying = false;
    if (courier->status_was_empty)
        sender->told_given = courier->status_given;
    if (sender->connected)
        return;
    sender->connected = true;
    courier->retry_s = FIRST_RETRY_S;
    sender->trouble[0] = '\0';
    if (courier->now_s - courier->lost_s > OUTAGE_S)
        spool_catch_up(sender->spool, 1);
    note(sender->options.notes, NOTE_INFO, "%s: connected, with %" PRIu64 " frames waiting",
         sender->options.address, spool_status(sender->spool).backlog);
}

static void hold(struct courier *courier, const char *reason)
{
    flight_slow_down(&courier->flight);
    if (courier->now_s >= courier->hold_until_s) {
        courier->hold_until_s = courier->now_s + courier->hold_s;
        courier->hold_s = fmin(2 * courier->hold_s, LAST_HOLD_S);
    }
    status_put_text(courier->sender->trouble, reason);
    if (courier->now_s >= courier->note_hold_at_s) {
        note_trouble(courier->sender);
        courier->note_hold_at_s = courier->now_s + NOTE_S;
        courier->hold_was_noted = true;
    }
}

static void resume(struct courier *courier)
{
    struct sender *sender = courier->sender;
    if (courier->hold_was_noted)
        note(sender->options.notes, NOTE_INFO, "%s: frames get through again",
             sender->options.address);
    courier->hold_was_noted = false;
    courier->hold_s = FIRST_HOLD_S;
    sender->trouble[0] = '\0';
}

static void take_frame_answer(struct courier *courier, const struct message *answer)
{
    struct sender *sender = courier->sender;
    if (!flight_land(&courier->flight, answer->id, courier->now_s))
        return;
    uint64_t id = answer->id & ~FUTURE_BIT;
    bool clocks_differ = answer->outcome == OUTCOME_FUTURE && id == answer->id;
    if (!outcome_is_final(answer->outcome) || clocks_differ) {
        spool_give_back(sender->spool, id);
        hold(courier, clocks_differ ? "the centre's clock is behind this station's" : answer->text);
        return;
    }
    bool refused = answer->outcome > OUTCOME_DUPLICATE;
    spool_finish(sender->spool, id, refused);
    if (answer->outcome == OUTCOME_STORED || spool_status(sender->spool).backlog == 0)
        resume(courier);
    if (refused && courier->now_s >= courier->note_refusal_at_s) {
        char reason[STATUS_TEXT_BYTES];
        status_put_text(reason, answer->text);
        note(sender->options.notes, NOTE_WARNING,
             "%s refused a frame, which is dropped (%" PRIu64 " so far): %s",
             sender->options.address, spool_status(sender->spool).refused, reason);
        courier->note_refusal_at_s = courier->now_s + NOTE_S;
    }
}

static bool take_answer(struct courier *courier, zmq_msg_t *part, struct error *error)
{
    struct message answer;
    if (!message_decode(zmq_msg_data(part), zmq_msg_size(part), &answer, error))
        return false;
    if (answer.type != MESSAGE_ANSWER)
        return FAIL(error, "what answers is not a centre");
    if (answer.outcome > OUTCOME_NOT_STORED)
        return FAIL(error, "the centre refuses this station: %s", answer.text);
    courier->heard_s = courier->now_s;
    if (answer.id == STATUS_ID)
        take_status_answer(courier);
    else
        take_frame_answer(courier, &answer);
    return true;
}

static bool take_answers(struct courier *courier, struct error *error)
{
    zmq_msg_t part;
    zmq_msg_init(&part);
    bool sound = true;
    for (size_t n = 0;
         sound && n <= FLIGHT_FRAMES && wire_receive(courier->connection->socket, &part); n++) {
        wire_drop_rest(courier->connection->socket, &part);
        sound = take_answer(courier, &part, error);
    }
    zmq_msg_close(&part);
    return sound;
}

static bool is_waiting(const struct courier *courier)
{
    return courier->status_flying || courier->flight.count > 0;
}

static bool check_patience(const struct courier *courier, struct error *error)
{
    double size = courier->flight.count ? (double)courier->flight.frames[0].size : 0;
    double patience_s = courier->sender->options.patience_s * (1 + size / PATIENCE_BYTES);
    return !is_waiting(courier) || courier->now_s - courier->heard_s < patience_s ||
           FAIL(error, "the centre does not answer");
}

static bool send_message(struct courier *courier, struct message message, struct error *error)
{
    if (!is_waiting(courier))
        courier->heard_s = courier->now_s;
    message.text = courier->sender->options.station;
    return wire_send(courier->connection->socket, &message) ||
           FAIL(error, "the connection takes no more");
}

/* The first one of a connection is also the greeting: no frame goes before it is answered. */
static bool send_status(struct courier *courier, struct error *error)
{
    struct sender *sender = courier->sender;
    struct station_status status = {.receiver = sender->receiver,
                                    .spool = spool_status(sender->spool)};
    bool is_news =
        sender->draining && status.spool.backlog == 0 && sender->told_given != sender->given;
    if (courier->status_flying || (courier->now_s < courier->status_at_s && !is_news))
        return true;
    struct timespec clock;
    clock_gettime(CLOCK_REALTIME, &clock);
    status.clock_s = (double)clock.tv_sec + 1e-9 * (double)clock.tv_nsec;
    uint8_t body[STATUS_MAX_BYTES];
    struct message message = {.type = MESSAGE_STATUS, .id = STATUS_ID, .body = body};
    message.body_size = status_encode(&status, body);
    if (!send_message(courier, message, error))
        return false;
    courier->status_flying = true;
    courier->status_was_empty = status.spool.backlog == 0;
    courier->status_given = sender->given;
    courier->status_at_s = courier->now_s + STATUS_S;
    return true;
}

static bool take_frame(struct courier *courier, uint64_t *id, struct record *record)
{
    struct spool *spool = courier->sender->spool;
    bool has_room = flight_has_room(&courier->flight, false);
    bool backlog_first = has_room && courier->turn % BACKLOG_TURN == BACKLOG_TURN - 1;
    return (backlog_first && spool_take(spool, LANE_BACKLOG, id, record)) ||
           spool_take(spool, LANE_CURRENT, id, record) ||
           (has_room && spool_take(spool, LANE_BACKLOG, id, record));
}

static bool send_frames(struct courier *courier, struct error *error)
{
    struct message message = {.type = MESSAGE_FRAME};
    struct record record;
    while (courier->sender->connected && courier->now_s >= courier->hold_until_s &&
           flight_has_room(&courier->flight, true) && take_frame(courier, &message.id, &record)) {
        message.body = record.bytes;
        message.body_size = record.size;
        message.id |= message_is_from_future(record.bytes) ? FUTURE_BIT : 0;
        bool sent = send_message(courier, message, error);
        flight_add(&courier->flight, message.id, record.size, courier->now_s);
        courier->turn++;
        if (!sent)
            return false;
    }
    return true;
}

static void work(struct courier *courier)
{
    struct connection *connection = courier->connection;
    if (!connection->socket && courier->now_s < courier->connect_at_s)
        return;
    struct error error;
    if (!(connection->socket || connection_open(connection, &error)) ||
        !take_answers(courier, &error) || !connection_check(connection, &error) ||
        !check_patience(courier, &error) || !send_status(courier, &error) ||
        !send_frames(courier, &error))
        give_up(courier, error.text);
}

static void wait_for_news(const struct courier *courier)
{
    const struct connection *connection = courier->connection;
    double until_s = courier->tend_at_s;
    const double times_s[] = {courier->connect_at_s, courier->status_at_s, courier->hold_until_s};
    for (size_t n = 0; n < sizeof times_s / sizeof *times_s; n++)
        until_s = times_s[n] > courier->now_s ? fmin(until_s, times_s[n]) : until_s;
    zmq_pollitem_t items[] = {{.fd = courier->sender->wake, .events = ZMQ_POLLIN},
                              {.socket = connection->socket, .events = ZMQ_POLLIN},
                              {.socket = connection->monitor, .events = ZMQ_POLLIN}};
    zmq_poll(items, connection->socket ? 3 : 1,
             (long)ceil(1e3 * fmax(until_s - parallel_clock_s(), 0)));
    eventfd_t ignored;
    eventfd_read(courier->sender->wake, &ignored);
}

void *courier_run(void *sender_address)
{
    struct sender *sender = sender_address;
    struct courier courier = {.sender = sender,
                              .connection = &sender->connection,
                              .retry_s = FIRST_RETRY_S,
                              .hold_s = FIRST_HOLD_S,
                              .lost_s = parallel_clock_s()};
    flight_reset(&courier.flight);
    for (;;) {
        pthread_mutex_lock(&sender->lock);
        courier.now_s = parallel_clock_s();
        bool stopping = sender->stopping;
        int descriptors[SPOOL_SYNC_FILES];
        size_t unsynced = 0;
        if (courier.now_s >= courier.tend_at_s) {
            unsynced = spool_tend(sender->spool, descriptors);
            courier.tend_at_s = courier.now_s + TEND_S;
        }
        work(&courier);
        pthread_cond_broadcast(&sender->changed);
        pthread_mutex_unlock(&sender->lock);
        spool_sync(descriptors, unsynced);
        if (stopping)
            return NULL;
        wait_for_news(&courier);
    }
}
