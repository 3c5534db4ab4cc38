#include "host/service/schedule/publisher.h"

#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/link/wire.h"

struct publisher {
    void *context, *socket;
    pthread_mutex_t mutex;
    char address[WIRE_ADDRESS_BYTES];
};

static bool bind_socket(struct publisher *publisher, const char *address, struct error *error)
{
    /* For each subscriber: at most 64 MB of the largest messages, or four minutes of live ones. */
    const int queued_messages = 256;
    const int linger_ms = 1000;
    const int64_t subscription_bytes = 1024;
    publisher->context = zmq_ctx_new();
    if (!publisher->context)
        return FAIL_SYSTEM(error, "cannot start ZeroMQ");
    void *socket = publisher->socket = wire_open(publisher->context, ZMQ_PUB, address, error);
    if (!socket)
        return false;
    if (!wire_set_number(socket, ZMQ_SNDHWM, queued_messages) ||
        !wire_set_number(socket, ZMQ_LINGER, linger_ms) ||
        zmq_setsockopt(socket, ZMQ_MAXMSGSIZE, &subscription_bytes, sizeof(int64_t)) != 0)
        return FAIL_SYSTEM(error, "cannot prepare a socket for %s", address);
    return wire_bind(socket, address, publisher->address, error);
}

struct publisher *publisher_create(const char *address, struct error *error)
{
    struct publisher *publisher = array_create(1, sizeof *publisher, error);
    if (!publisher)
        return NULL;
    pthread_mutex_init(&publisher->mutex, NULL);
    if (!bind_socket(publisher, address, error)) {
        error_prefix(error, "service.publish");
        publisher_destroy(&publisher);
    }
    return publisher;
}

void publisher_destroy(struct publisher **publisher)
{
    if (!*publisher)
        return;
    if ((*publisher)->socket)
        zmq_close((*publisher)->socket);
    wire_end((*publisher)->context);
    pthread_mutex_destroy(&(*publisher)->mutex);
    free(*publisher);
    *publisher = NULL;
}

const char *publisher_address(const struct publisher *publisher)
{
    return publisher->address;
}

void publisher_send(struct publisher *publisher, const char *subject, const char *satellite,
                    const char *header, const char *lines, size_t size)
{
    char topic[512];
    snprintf(topic, sizeof topic, "%s%s%s", subject, satellite ? "/" : "",
             satellite ? satellite : "");
    zmq_msg_t body;
    if (!publisher || zmq_msg_init_size(&body, strlen(header) + 1 + size) != 0)
        return;
    char *end = mempcpy(zmq_msg_data(&body), header, strlen(header));
    *end = '\n';
    memcpy(end + 1, lines, size);
    pthread_mutex_lock(&publisher->mutex);
    if (zmq_send(publisher->socket, topic, strlen(topic), ZMQ_SNDMORE | ZMQ_DONTWAIT) >= 0)
        zmq_msg_send(&body, publisher->socket, ZMQ_DONTWAIT);
    pthread_mutex_unlock(&publisher->mutex);
    zmq_msg_close(&body);
}
