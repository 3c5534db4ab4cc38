/* The thread at the socket. It makes only the cheap checks, and never waits for the disk. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>

#include "core/link/wire.h"
#include "core/text/text.h"
#include "core/time/utc.h"
#include "host/service/intake/internal.h"

enum {
    /* For each station: twice what its sender keeps under way. */
    HELD_FRAMES = 512,
    HELD_BYTES = 8 << 20,
    MESSAGES_AT_ONCE = 64,
};

struct arrival {
    struct route route;
    struct peer *peer; /* who it counts against */
    struct message message;
    enum outcome refusal;
    struct error error;
};

#define REFUSE(arrival, outcome, ...)                                                              \
    ((arrival)->refusal = (outcome), FAIL(&(arrival)->error, __VA_ARGS__))

/* A ROUTER drops what a peer is too slow to read, so this never waits. */
static void send_answer(struct intake *intake, const struct route *route, struct message message)
{
    int sent;
    while ((sent = zmq_send(intake->socket, route->bytes, route->size,
                            ZMQ_SNDMORE | ZMQ_DONTWAIT)) < 0 &&
           errno == EINTR)
        continue;
    message.type = MESSAGE_ANSWER;
    if (sent >= 0)
        wire_send(intake->socket, &message);
}

static void answer(struct intake *intake, const struct route *route, uint64_t id,
                   enum outcome outcome, const char *reason)
{
    /* The centre's paths are not the station's business. */
    const char *text = outcome == OUTCOME_NOT_STORED ? "the centre cannot store frames" : reason;
    send_answer(intake, route, (struct message){.outcome = outcome, .id = id, .text = text});
}

static bool identify(struct intake *intake, zmq_msg_t *part, bool has_more, struct arrival *arrival)
{
    const char *key = intake->has_keys ? zmq_msg_gets(part, "User-Id") : NULL;
    struct peer *peer = key ? roster_find_key(intake, key) : NULL;
    const struct message *message = &arrival->message;
    bool sound =
        message_decode(zmq_msg_data(part), zmq_msg_size(part), &arrival->message, &arrival->error);
    if (intake->has_keys && !peer)
        return REFUSE(arrival, OUTCOME_UNKNOWN_KEY, "no station has the key %s", key ? key : "");
    if (!intake->has_keys && sound)
        peer = roster_find_name(intake, message->text);
    if (peer)
        arrival->peer = peer;
    if (!sound) {
        arrival->refusal = message->outcome;
        return false;
    }
    if (has_more)
        return REFUSE(arrival, OUTCOME_MALFORMED, "the message has more than one part");
    if (!peer)
        return REFUSE(arrival, OUTCOME_UNKNOWN_STATION, "there is no station %s", message->text);
    if (!text_same_letters(peer->name, message->text))
        return REFUSE(arrival, OUTCOME_WRONG_NAME, "the key of %s cannot send as %s", peer->name,
                      message->text);
    roster_hear(intake, peer);
    return true;
}

static bool take_status(struct intake *intake, struct arrival *arrival)
{
    struct station_status status;
    arrival->refusal = OUTCOME_MALFORMED;
    if (!status_decode(arrival->message.body, arrival->message.body_size, &status, &arrival->error))
        return false;
    pthread_mutex_lock(&intake->lock);
    backlog_hear_status(&arrival->peer->backlog, &arrival->route, status.spool.backlog);
    pthread_mutex_unlock(&intake->lock);
    if (intake->sink.status)
        intake->sink.status(intake->sink.context, arrival->peer->name, &status);
    uint8_t course[COURSE_MAX_BYTES];
    size_t size = intake->sink.course ? intake->sink.course(intake->sink.context, course) : 0;
    send_answer(intake, &arrival->route,
                (struct message){.id = arrival->message.id, .text = "", course, size});
    return true;
}

static bool check_head(struct arrival *arrival, struct record_head *head)
{
    const struct message *message = &arrival->message;
    if (message->body_size < RECORD_HEAD_BYTES || !record_peek(message->body, head) ||
        head->size != message->body_size)
        return REFUSE(arrival, OUTCOME_MALFORMED, "the record's head or length is wrong");
    if (head->version > RECORD_VERSION)
        return REFUSE(arrival, OUTCOME_VERSION, "a record of version %u needs a newer centre",
                      head->version);
    if (message_is_from_future(message->body))
        return REFUSE(arrival, OUTCOME_FUTURE,
                      "the frame of %s is over an hour ahead of the centre's clock",
                      utc_format((struct utc){head->day, head->second}, 0).text);
    return true;
}

static bool take_frame(struct intake *intake, struct arrival *arrival)
{
    struct peer *peer = arrival->peer;
    struct record_head head;
    if (!check_head(arrival, &head))
        return false;
    struct pending_frame *pending = malloc(sizeof *pending + head.size);
    if (!pending)
        return REFUSE(arrival, OUTCOME_BUSY, "the centre is out of memory");
    *pending = (struct pending_frame){
        .peer = peer, .route = arrival->route, .id = arrival->message.id, .head = head};
    memcpy(pending->record, arrival->message.body, head.size);
    pthread_mutex_lock(&intake->lock);
    backlog_hear_frame(&peer->backlog, head.day);
    bool fits = !intake->closing && peer->held < HELD_FRAMES && peer->held_bytes < HELD_BYTES;
    bool closing = intake->closing;
    if (fits) {
        peer->held++;
        peer->held_bytes += head.size;
        pending_list_push(&peer->queue, pending);
        pthread_cond_signal(&intake->queued);
    }
    pthread_mutex_unlock(&intake->lock);
    if (!fits)
        free(pending);
    return fits || closing ||
           REFUSE(arrival, OUTCOME_BUSY, "frames come faster than the centre stores them");
}

static bool take(struct intake *intake, struct arrival *arrival)
{
    if (arrival->message.type == MESSAGE_FRAME)
        return take_frame(intake, arrival);
    if (arrival->message.type == MESSAGE_STATUS)
        return take_status(intake, arrival);
    return REFUSE(arrival, OUTCOME_MALFORMED, "a station does not send answers");
}

static bool receive(struct intake *intake, zmq_msg_t *part)
{
    if (!wire_receive(intake->socket, part))
        return false;
    struct arrival arrival = {.route.size = (uint8_t)zmq_msg_size(part), .peer = &intake->stranger};
    memcpy(arrival.route.bytes, zmq_msg_data(part), arrival.route.size);
    if (!wire_receive(intake->socket, part))
        return false;
    bool has_more = wire_drop_rest(intake->socket, part);
    if (!identify(intake, part, has_more, &arrival) || !take(intake, &arrival)) {
        char reason[STATUS_TEXT_BYTES];
        status_put_text(reason, arrival.error.text);
        roster_count(intake, arrival.peer, arrival.refusal, reason, 0);
        answer(intake, &arrival.route, arrival.message.id, arrival.refusal, reason);
    }
    return true;
}

/* False after the last. */
static bool send_answers(struct intake *intake, bool *closing)
{
    pthread_mutex_lock(&intake->lock);
    struct pending_list answered = intake->answered;
    intake->answered = (struct pending_list){0};
    for (struct pending_frame *pending = answered.first; pending; pending = pending->next) {
        pending->peer->held--;
        pending->peer->held_bytes -= pending->head.size;
    }
    bool stored_all = intake->stored_all;
    *closing = intake->closing;
    pthread_mutex_unlock(&intake->lock);
    for (struct pending_frame *pending; (pending = pending_list_pop(&answered)); free(pending))
        answer(intake, &pending->route, pending->id, pending->outcome, pending->reason);
    return !stored_all;
}

void *socket_loop_run(void *intake_address)
{
    struct intake *intake = intake_address;
    zmq_pollitem_t items[] = {{.fd = intake->wake, .events = ZMQ_POLLIN},
                              {.socket = intake->socket, .events = ZMQ_POLLIN},
                              {.socket = intake->authenticator, .events = ZMQ_POLLIN}};
    for (bool closing; send_answers(intake, &closing);) {
        if (zmq_poll(items, closing ? 1 : intake->has_keys ? 3 : 2, -1) < 0)
            continue;
        eventfd_t ignored;
        eventfd_read(intake->wake, &ignored);
        if (closing)
            continue;
        if (items[2].revents)
            listen_authenticate(intake);
        /* ZeroMQ takes one message from each connection in turn. */
        zmq_msg_t part;
        zmq_msg_init(&part);
        for (size_t n = 0; n < MESSAGES_AT_ONCE && receive(intake, &part); n++)
            continue;
        zmq_msg_close(&part);
    }
    return NULL;
}
