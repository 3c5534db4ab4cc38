#include "core/link/wire.h"

#include <errno.h>
#include <string.h>

bool wire_set_number(void *socket, int option, int value)
{
    return zmq_setsockopt(socket, option, &value, sizeof value) == 0;
}

bool wire_set_text(void *socket, int option, const char *text)
{
    return zmq_setsockopt(socket, option, text, strlen(text) + 1) == 0;
}

/* ZeroMQ's own heartbeats can abort the process while a queue is full, so TCP's are used. */
void *wire_open(void *context, int type, const char *address, struct error *error)
{
    /* libzmq ends a connection over a larger part, unseen; one a little too large can be counted.
     */
    const int64_t largest = 4 * (int64_t)MESSAGE_MAX_BYTES;
    void *socket = zmq_socket(context, type);
    if (socket && zmq_setsockopt(socket, ZMQ_MAXMSGSIZE, &largest, sizeof largest) == 0 &&
        wire_set_number(socket, ZMQ_LINGER, 0) &&
        wire_set_number(socket, ZMQ_IPV6, strchr(address, '[') != NULL) &&
        wire_set_number(socket, ZMQ_TCP_KEEPALIVE, 1) &&
        wire_set_number(socket, ZMQ_TCP_KEEPALIVE_IDLE, 60) &&
        wire_set_number(socket, ZMQ_TCP_KEEPALIVE_INTVL, 15))
        return socket;
    error_set_system(error, "cannot make a socket for %s", address);
    if (socket)
        zmq_close(socket);
    return NULL;
}

void wire_end(void *context)
{
    while (context && zmq_ctx_term(context) != 0 && errno == EINTR)
        continue;
}

bool wire_send(void *socket, const struct message *message)
{
    zmq_msg_t part;
    if (zmq_msg_init_size(&part, message_size(message)) != 0)
        return false;
    message_encode(message, zmq_msg_data(&part));
    int sent;
    while ((sent = zmq_msg_send(&part, socket, ZMQ_DONTWAIT)) < 0 && errno == EINTR)
        continue;
    zmq_msg_close(&part);
    return sent >= 0;
}

bool wire_receive(void *socket, zmq_msg_t *part)
{
    int size;
    while ((size = zmq_msg_recv(part, socket, ZMQ_DONTWAIT)) < 0 && errno == EINTR)
        continue;
    return size >= 0;
}

bool wire_drop_rest(void *socket, const zmq_msg_t *part)
{
    zmq_msg_t rest;
    zmq_msg_init(&rest);
    for (bool more = zmq_msg_more(part); more;)
        more = wire_receive(socket, &rest) && zmq_msg_more(&rest);
    zmq_msg_close(&rest);
    return zmq_msg_more(part);
}
