#include "core/link/wire.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LOCALHOST WIRE_TCP "localhost:"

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

/* libzmq would read 55x5 as port 55, and 70000 as 4464. */
static bool check_port(const char *address, long least, struct error *error)
{
    if (strncmp(address, WIRE_TCP, strlen(WIRE_TCP)) != 0)
        return true;
    const char *port = strrchr(address, ':') + 1;
    bool is_number = *port && !port[strspn(port, "0123456789")];
    long number = is_number ? strtol(port, NULL, 10) : strcmp(port, "*") == 0 ? 0 : -1;
    return (number >= least && number <= UINT16_MAX) ||
           FAIL_USAGE(error, "%s does not end in a port from %ld to 65535", address, least);
}

bool wire_bind(void *socket, const char *address, char bound[WIRE_ADDRESS_BYTES],
               struct error *error)
{
    if (!check_port(address, 0, error))
        return false;
    /* libzmq looks up no host name for listening. */
    bool is_named = strncmp(address, LOCALHOST, strlen(LOCALHOST)) == 0;
    char numeric[WIRE_ADDRESS_BYTES];
    snprintf(numeric, sizeof numeric, WIRE_TCP "127.0.0.1:%s",
             is_named ? address + strlen(LOCALHOST) : "");
    size_t size = WIRE_ADDRESS_BYTES;
    if (zmq_bind(socket, is_named ? numeric : address) == 0 &&
        zmq_getsockopt(socket, ZMQ_LAST_ENDPOINT, bound, &size) == 0)
        return true;
    if (errno == EINVAL || errno == ENODEV || errno == EPROTONOSUPPORT)
        return FAIL_USAGE(error,
                          "cannot bind %s: give a number of this machine and a port, such as "
                          "tcp://127.0.0.1:5555, or tcp://*:5555 for all its numbers",
                          address);
    return FAIL_SYSTEM(error, "cannot bind %s", address);
}

bool wire_connect(void *socket, const char *address, struct error *error)
{
    return check_port(address, 1, error) &&
           (zmq_connect(socket, address) == 0 ||
            FAIL_USAGE(error,
                       "%s is not an address to connect to, such as tcp://centre.example:5555",
                       address));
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
