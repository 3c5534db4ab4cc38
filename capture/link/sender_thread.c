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
    BACKLOG_TURN = 4,       /* it gets at least one frame in so many */
    TIMEOUT_BYTES = 200000, /* a frame may take the timeout once more for each so many */
};
static const double STATUS_S = 1, TEND_S = 1, NOTE_S = 60;
static const double FIRST_RETRY_S = 0.05, LAST_RETRY_S = 2;
static const double FIRST_HOLD_S = 0.25, LAST_HOLD_S = 4;
static const double OUTAGE_S = 1; /* after a shorter one, frames keep their order */

struct sender_thread {
    struct sender *sender;
    struct connection *connection;
    struct in_flight in_flight;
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

static void give_up(struct sender_thread *thread, const char *cause)
{
    struct sender *sender = thread->sender;
    connection_close(thread->connection);
    for (size_t n = 0; n < thread->in_flight.count; n++)
        spool_give_back(sender->spool, thread->in_flight.frames[n].id & ~FUTURE_BIT);
    in_flight_reset(&thread->in_flight);
    if (sender->connected)
        thread->lost_s = thread->heard_s;
    sender->connected = thread->status_flying = false;
    thread->status_at_s = 0;
    thread->connect_at_s = thread->now_s + thread->retry_s;
    thread->retry_s = fmin(2 * thread->retry_s, LAST_RETRY_S);
    char trouble[STATUS_TEXT_BYTES];
    status_put_text(trouble, cause);
    bool is_news = strcmp(trouble, sender->trouble) != 0;
    memcpy(sender->trouble, trouble, sizeof trouble);
    if (is_news)
        note_trouble(sender);
}

static void take_status_answer(struct sender_thread *thread)
{
    struct sender *sender = thread->sender;
    thread->status_flying = false;
    if (thread->status_was_empty)
        sender->told_given = thread->status_given;
    if (sender->connected)
        return;
    sender->connected = true;
    thread->retry_s = FIRST_RETRY_S;
    sender->trouble[0] = '\0';
    if (thread->now_s - thread->lost_s > OUTAGE_S)
        spool_catch_up(sender->spool, 1);
    note(sender->options.notes, NOTE_INFO, "%s: connected, with %" PRIu64 " frames waiting",
         sender->options.address, spool_status(sender->spool).backlog);
}

static void hold(struct sender_thread *thread, const char *reason)
{
    in_flight_slow_down(&thread->in_flight);
    if (thread->now_s >= thread->hold_until_s) {
        thread->hold_until_s = thread->now_s + thread->hold_s;
        thread->hold_s = fmin(2 * thread->hold_s, LAST_HOLD_S);
    }
    status_put_text(thread->sender->trouble, reason);
    if (thread->now_s >= thread->note_hold_at_s) {
        note_trouble(thread->sender);
        thread->note_hold_at_s = thread->now_s + NOTE_S;
        thread->hold_was_noted = true;
    }
}

static void resume(struct sender_thread *thread)
{
    struct sender *sender = thread->sender;
    if (thread->hold_was_noted)
        note(sender->options.notes, NOTE_INFO, "%s: frames get through again",
             sender->options.address);
    thread->hold_was_noted = false;
    thread->hold_s = FIRST_HOLD_S;
    sender->trouble[0] = '\0';
}

static void take_frame_answer(struct sender_thread *thread, const struct message *answer)
{
    struct sender *sender = thread->sender;
    if (!in_flight_acknowledge(&thread->in_flight, answer->id, thread->now_s))
        return;
    uint64_t id = answer->id & ~FUTURE_BIT;
    bool clocks_differ = answer->outcome == OUTCOME_FUTURE && id == answer->id;
    if (!outcome_is_final(answer->outcome) || clocks_differ) {
        spool_give_back(sender->spool, id);
        hold(thread, clocks_differ ? "the centre's clock is behind this station's" : answer->text);
        return;
    }
    bool refused = answer->outcome > OUTCOME_DUPLICATE;
    spool_finish(sender->spool, id, refused);
    if (answer->outcome == OUTCOME_STORED || spool_status(sender->spool).backlog == 0)
        resume(thread);
    if (refused && thread->now_s >= thread->note_refusal_at_s) {
        char reason[STATUS_TEXT_BYTES];
        status_put_text(reason, answer->text);
        note(sender->options.notes, NOTE_WARNING,
             "%s refused a frame, which is dropped (%" PRIu64 " so far): %s",
             sender->options.address, spool_status(sender->spool).refused, reason);
        thread->note_refusal_at_s = thread->now_s + NOTE_S;
    }
}

static bool take_answer(struct sender_thread *thread, zmq_msg_t *part, struct error *error)
{
    struct message answer;
    if (!message_decode(zmq_msg_data(part), zmq_msg_size(part), &answer, error))
        return false;
    if (answer.type != MESSAGE_ANSWER)
        return FAIL(error, "what answers is not a centre");
    if (answer.outcome > OUTCOME_NOT_STORED)
        return FAIL(error, "the centre refuses this station: %s", answer.text);
    thread->heard_s = thread->now_s;
    const struct sender_options *options = &thread->sender->options;
    if (answer.body_size > 0 && options->hear_course)
        options->hear_course(options->context, answer.body, answer.body_size);
    if (answer.id == STATUS_ID)
        take_status_answer(thread);
    else
        take_frame_answer(thread, &answer);
    return true;
}

static bool take_answers(struct sender_thread *thread, struct error *error)
{
    zmq_msg_t part;
    zmq_msg_init(&part);
    bool sound = true;
    for (size_t n = 0;
         sound && n <= IN_FLIGHT_FRAMES && wire_receive(thread->connection->socket, &part); n++) {
        wire_drop_rest(thread->connection->socket, &part);
        sound = take_answer(thread, &part, error);
    }
    zmq_msg_close(&part);
    return sound;
}

static bool is_waiting(const struct sender_thread *thread)
{
    return thread->status_flying || thread->in_flight.count > 0;
}

static bool check_timeout(const struct sender_thread *thread, struct error *error)
{
    double size = thread->in_flight.count ? (double)thread->in_flight.frames[0].size : 0;
    double timeout_s = thread->sender->options.timeout_s * (1 + size / TIMEOUT_BYTES);
    return !is_waiting(thread) || thread->now_s - thread->heard_s < timeout_s ||
           FAIL(error, "the centre does not answer");
}

static bool send_message(struct sender_thread *thread, struct message message, struct error *error)
{
    if (!is_waiting(thread))
        thread->heard_s = thread->now_s;
    message.text = thread->sender->options.station;
    return wire_send(thread->connection->socket, &message) ||
           FAIL(error, "the connection takes no more");
}

/* The first one of a connection is also the greeting: no frame goes before it is answered. */
static bool send_status(struct sender_thread *thread, struct error *error)
{
    struct sender *sender = thread->sender;
    struct station_status status = {.receiver = sender->receiver,
                                    .spool = spool_status(sender->spool)};
    bool is_news =
        sender->draining && status.spool.backlog == 0 && sender->told_given != sender->given;
    if (thread->status_flying || (thread->now_s < thread->status_at_s && !is_news))
        return true;
    struct timespec clock;
    clock_gettime(CLOCK_REALTIME, &clock);
    status.clock_s = (double)clock.tv_sec + 1e-9 * (double)clock.tv_nsec;
    uint8_t body[STATUS_MAX_BYTES];
    struct message message = {.type = MESSAGE_STATUS, .id = STATUS_ID, .body = body};
    message.body_size = status_encode(&status, body);
    if (!send_message(thread, message, error))
        return false;
    thread->status_flying = true;
    thread->status_was_empty = status.spool.backlog == 0;
    thread->status_given = sender->given;
    thread->status_at_s = thread->now_s + STATUS_S;
    return true;
}

static bool take_frame(struct sender_thread *thread, uint64_t *id, struct record *record)
{
    struct spool *spool = thread->sender->spool;
    bool has_room = in_flight_has_room(&thread->in_flight, false);
    bool backlog_first = has_room && thread->turn % BACKLOG_TURN == BACKLOG_TURN - 1;
    return (backlog_first && spool_take(spool, LANE_BACKLOG, id, record)) ||
           spool_take(spool, LANE_CURRENT, id, record) ||
           (has_room && spool_take(spool, LANE_BACKLOG, id, record));
}

static bool send_frames(struct sender_thread *thread, struct error *error)
{
    struct message message = {.type = MESSAGE_FRAME};
    struct record record;
    while (thread->sender->connected && thread->now_s >= thread->hold_until_s &&
           in_flight_has_room(&thread->in_flight, true) &&
           take_frame(thread, &message.id, &record)) {
        message.body = record.bytes;
        message.body_size = record.size;
        message.id |= message_is_from_future(record.bytes) ? FUTURE_BIT : 0;
        bool sent = send_message(thread, message, error);
        in_flight_add(&thread->in_flight, message.id, record.size, thread->now_s);
        thread->turn++;
        if (!sent)
            return false;
    }
    return true;
}

static void work(struct sender_thread *thread)
{
    struct connection *connection = thread->connection;
    if (!connection->socket && thread->now_s < thread->connect_at_s)
        return;
    struct error error;
    if (!(connection->socket || connection_open(connection, &error)) ||
        !take_answers(thread, &error) || !connection_check(connection, &error) ||
        !check_timeout(thread, &error) || !send_status(thread, &error) ||
        !send_frames(thread, &error))
        give_up(thread, error.text);
}

static void wait_for_news(const struct sender_thread *thread)
{
    const struct connection *connection = thread->connection;
    double until_s = thread->tend_at_s;
    const double times_s[] = {thread->connect_at_s, thread->status_at_s, thread->hold_until_s};
    for (size_t n = 0; n < sizeof times_s / sizeof *times_s; n++)
        until_s = times_s[n] > thread->now_s ? fmin(until_s, times_s[n]) : until_s;
    zmq_pollitem_t items[] = {{.fd = thread->sender->wake, .events = ZMQ_POLLIN},
                              {.socket = connection->socket, .events = ZMQ_POLLIN},
                              {.socket = connection->monitor, .events = ZMQ_POLLIN}};
    zmq_poll(items, connection->socket ? 3 : 1,
             (long)ceil(1e3 * fmax(until_s - parallel_clock_s(), 0)));
    eventfd_t ignored;
    eventfd_read(thread->sender->wake, &ignored);
}

void *sender_thread_run(void *sender_address)
{
    struct sender *sender = sender_address;
    struct sender_thread thread = {.sender = sender,
                                   .connection = &sender->connection,
                                   .retry_s = FIRST_RETRY_S,
                                   .hold_s = FIRST_HOLD_S,
                                   .lost_s = parallel_clock_s()};
    in_flight_reset(&thread.in_flight);
    for (;;) {
        pthread_mutex_lock(&sender->lock);
        thread.now_s = parallel_clock_s();
        bool stopping = sender->stopping;
        int descriptors[SPOOL_SYNC_FILES];
        size_t unsynced = 0;
        if (thread.now_s >= thread.tend_at_s) {
            unsynced = spool_tend(sender->spool, descriptors);
            thread.tend_at_s = thread.now_s + TEND_S;
        }
        work(&thread);
        pthread_cond_broadcast(&sender->changed);
        pthread_mutex_unlock(&sender->lock);
        spool_sync(descriptors, unsynced);
        if (stopping)
            return NULL;
        wait_for_news(&thread);
    }
}
