#include "host/service/publisher.h"

#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <zmq.h>

#include "core/base/array.h"

struct publisher {
    void *context, *socket;
    pthread_mutex_t mutex;
    char address[512];
};

static bool bind_socket(struct publisher *publisher, const char *address)
{
    /* For each subscriber: at most 64 MB of the largest messages, or four minutes of live ones. */
    const int queued_messages = 256;
    const int linger_ms = 1000;
    const int ipv6 = strchr(address, '[') != NULL;
    const int64_t subscription_bytes = 1024;
    size_t size = sizeof publisher->address;
    publisher->context = zmq_ctx_new();
    void *socket = publisher->context ? zmq_socket(publisher->context, ZMQ_PUB) : NULL;
    publisher->socket = socket;
    return socket && zmq_setsockopt(socket, ZMQ_SNDHWM, &queued_messages, sizeof(int)) == 0 &&
           zmq_setsockopt(socket, ZMQ_LINGER, &linger_ms, sizeof(int)) == 0 &&
           zmq_setsockopt(socket, ZMQ_IPV6, &ipv6, sizeof(int)) == 0 &&
           zmq_setsockopt(socket, ZMQ_MAXMSGSIZE, &subscription_bytes, sizeof(int64_t)) == 0 &&
           zmq_bind(socket, address) == 0 &&
           zmq_getsockopt(socket, ZMQ_LAST_ENDPOINT, publisher->address, &size) == 0;
}

struct publisher *publisher_create(const char *address, struct error *error)
{
    struct publisher *publisher = array_create(1, sizeof *publisher, error);
    if (!publisher)
        return NULL;
    pthread_mutex_init(&publisher->mutex, NULL);
    if (!bind_socket(publisher, address)) {
        int cause = zmq_errno();
        bool mistyped = cause == EINVAL || cause == EPROTONOSUPPORT || cause == ENODEV;
        error_set(error, mistyped ? ERROR_USAGE : ERROR_FAILED,
                  "service.publish: cannot bind %s: %s%s", address, zmq_strerror(cause),
                  mistyped ? "; it is an address such as tcp://127.0.0.1:5556" : "");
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
    while ((*publisher)->context && zmq_ctx_term((*publisher)->context) != 0 && errno == EINTR)
        continue;
    pthread_mutex_destroy(&(*publisher)->mutex);
    free(*publisher);
    *publisher = NULL;
}

const char *publisher_address(const struct publisher *publisher)
{
    return publisher->address;
}

void publisher_send(struct publisher *publisher, const char *topic, const char *header,
                    const char *lines, size_t size)
{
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
