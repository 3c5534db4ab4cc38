#include "capture/link/connection.h"

#include <stdio.h>

#include "core/base/bytes.h"

static bool set_keys(const struct connection *connection)
{
    return !connection->centre_key ||
           (wire_set_text(connection->socket, ZMQ_CURVE_SERVERKEY, connection->centre_key) &&
            wire_set_text(connection->socket, ZMQ_CURVE_PUBLICKEY, connection->keys.public_key) &&
            wire_set_text(connection->socket, ZMQ_CURVE_SECRETKEY, connection->keys.secret_key));
}

static bool watch(struct connection *connection)
{
    /* libzmq frees a name some time after its socket is closed. */
    char name[48];
    snprintf(name, sizeof name, "inproc://events-%u", connection->attempts++);
    int events = ZMQ_EVENT_CONNECT_RETRIED | ZMQ_EVENT_DISCONNECTED |
                 ZMQ_EVENT_HANDSHAKE_SUCCEEDED | ZMQ_EVENT_HANDSHAKE_FAILED_AUTH;
    connection->monitor = zmq_socket(connection->context, ZMQ_PAIR);
    return connection->monitor && wire_set_number(connection->monitor, ZMQ_LINGER, 0) &&
           zmq_socket_monitor(connection->socket, name, events) == 0 &&
           zmq_connect(connection->monitor, name) == 0;
}

static bool prepare(struct connection *connection, struct error *error)
{
    if (!set_keys(connection) || !watch(connection))
        return FAIL_SYSTEM(error, "cannot prepare a socket for %s", connection->address);
    return wire_connect(connection->socket, connection->address, error);
}

bool connection_open(struct connection *connection, struct error *error)
{
    connection->greeted = false;
    connection->socket = wire_open(connection->context, ZMQ_DEALER, connection->address, error);
    if (connection->socket && !prepare(connection, error))
        connection_close(connection);
    return connection->socket != NULL;
}

void connection_close(struct connection *connection)
{
    if (connection->socket) {
        /* First, or an event for a monitor that has gone would block libzmq's thread. */
        zmq_socket_monitor(connection->socket, NULL, 0);
        zmq_close(connection->socket);
    }
    if (connection->monitor)
        zmq_close(connection->monitor);
    connection->socket = connection->monitor = NULL;
}

static bool judge(struct connection *connection, unsigned event, struct error *error)
{
    if (event == ZMQ_EVENT_HANDSHAKE_SUCCEEDED) {
        connection->greeted = true;
        return true;
    }
    if (event == ZMQ_EVENT_HANDSHAKE_FAILED_AUTH)
        return FAIL(error, "the centre does not know this station's key, %s",
                    connection->keys.public_key);
    if (connection->greeted)
        return FAIL(error, "the connection was lost");
    if (event == ZMQ_EVENT_CONNECT_RETRIED)
        return FAIL(error, "the centre cannot be reached");
    return FAIL(error, "the centre hung up at once: %s",
                connection->centre_key ? "is the service's public_key the right one?"
                                       : "does it ask for keys?");
}

bool connection_check(struct connection *connection, struct error *error)
{
    zmq_msg_t part;
    zmq_msg_init(&part);
    bool alive = true;
    while (alive && wire_receive(connection->monitor, &part)) {
        wire_drop_rest(connection->monitor, &part);
        alive = judge(connection, bytes_u16(zmq_msg_data(&part)), error);
    }
    zmq_msg_close(&part);
    return alive;
}
