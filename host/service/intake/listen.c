/* The listening socket, and who may connect to it (ZeroMQ's RFC 27). */
#include <arpa/inet.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "core/base/array.h"
#include "core/link/wire.h"
#include "host/service/intake/internal.h"

enum {
    RECEIVE_QUEUE = 16, /* messages for each connection; the stations' own queues are the buffer */
    LINGER_MS = 500,
    LISTEN_BACKLOG = 2 * LIMIT_STATIONS,
};

enum { ZAP_VERSION, ZAP_ID, ZAP_DOMAIN, ZAP_ADDRESS, ZAP_ROUTE, ZAP_MECHANISM, ZAP_KEY, ZAP_PARTS };

static bool is_local(const char *address)
{
    if (strncmp(address, "ipc://", strlen("ipc://")) == 0)
        return true;
    const char *port = strrchr(address, ':');
    if (strncmp(address, WIRE_TCP, strlen(WIRE_TCP)) != 0 || port < address + strlen(WIRE_TCP))
        return false;
    char host[64];
    struct in_addr number;
    snprintf(host, sizeof host, "%.*s", (int)(port - address - (int)strlen(WIRE_TCP)),
             address + strlen(WIRE_TCP));
    return strcmp(host, "localhost") == 0 || strcmp(host, "[::1]") == 0 ||
           (inet_pton(AF_INET, host, &number) == 1 && ntohl(number.s_addr) >> 24 == 127);
}

static bool ask_for_keys(struct intake *intake, const struct intake_options *options,
                         struct error *error)
{
    struct key_pair keys;
    if (!key_file_read(options->secret_key_file, options->public_key, &keys, options->notes, error))
        return false;
    intake->authenticator = zmq_socket(intake->context, ZMQ_REP);
    return (intake->authenticator && wire_set_number(intake->authenticator, ZMQ_LINGER, 0) &&
            zmq_bind(intake->authenticator, "inproc://zeromq.zap.01") == 0 &&
            wire_set_number(intake->socket, ZMQ_CURVE_SERVER, 1) &&
            wire_set_text(intake->socket, ZMQ_CURVE_SECRETKEY, keys.secret_key)) ||
           FAIL_SYSTEM(error, "libzmq cannot use keys");
}

static bool bind_to(struct intake *intake, const char *address, struct error *error)
{
    if (!wire_set_number(intake->socket, ZMQ_RCVHWM, RECEIVE_QUEUE) ||
        !wire_set_number(intake->socket, ZMQ_LINGER, LINGER_MS) ||
        !wire_set_number(intake->socket, ZMQ_BACKLOG, LISTEN_BACKLOG))
        return FAIL_SYSTEM(error, "cannot prepare a socket for %s", address);
    return wire_bind(intake->socket, address, intake->address, error) ||
           FAIL_AT(error, "service.listen");
}

bool listen_open(struct intake *intake, const struct intake_options *options, struct error *error)
{
    const char *address = options->listen;
    if (options->public_key && !intake->has_keys)
        return FAIL_USAGE(error, "the service has a public_key, but no secret_key_file");
    bool any_can_send = !intake->has_keys;
    for (size_t n = 0; n < options->station_count; n++)
        any_can_send |= options->stations[n].public_key != NULL;
    if (!any_can_send)
        return FAIL_USAGE(error, "the service has a key, but no station has a public_key, so none "
                                 "could send: make one for each with geotdoa keygen");
    if (!intake->has_keys && !is_local(address))
        return FAIL_USAGE(error,
                          "without keys the service listens only on loopback, such as "
                          "tcp://127.0.0.1:5555, not on %s: make keys with geotdoa keygen",
                          address);
    intake->context = zmq_ctx_new();
    if (!intake->context)
        return FAIL_SYSTEM(error, "cannot start ZeroMQ");
    intake->socket = wire_open(intake->context, ZMQ_ROUTER, address, error);
    return intake->socket && (!intake->has_keys || ask_for_keys(intake, options, error)) &&
           bind_to(intake, address, error);
}

void listen_close(struct intake *intake)
{
    if (intake->socket)
        zmq_close(intake->socket);
    if (intake->authenticator)
        zmq_close(intake->authenticator);
    wire_end(intake->context);
    intake->context = intake->socket = intake->authenticator = NULL;
}

static void send_part(void *socket, const void *bytes, size_t size, int flags)
{
    while (zmq_send(socket, bytes, size, flags) < 0 && errno == EINTR)
        continue;
}

/* The key becomes the connection's user, so that each message can be checked against the list as it
 * then is. */
static void decide(struct intake *intake, zmq_msg_t parts[ZAP_PARTS])
{
    char key[KEY_LENGTH + 1] = "";
    if (zmq_msg_size(&parts[ZAP_KEY]) == KEY_BYTES)
        zmq_z85_encode(key, zmq_msg_data(&parts[ZAP_KEY]), KEY_BYTES);
    bool known = roster_find_key(intake, key) != NULL;
    if (!known) {
        char reason[STATUS_TEXT_BYTES];
        snprintf(reason, sizeof reason, "no station has the key %s, which came from %.*s", key,
                 (int)zmq_msg_size(&parts[ZAP_ADDRESS]),
                 (const char *)zmq_msg_data(&parts[ZAP_ADDRESS]));
        roster_count(intake, &intake->stranger, OUTCOME_UNKNOWN_KEY, reason, 0);
    }
    void *socket = intake->authenticator;
    for (size_t n = ZAP_VERSION; n <= ZAP_ID; n++)
        send_part(socket, zmq_msg_data(&parts[n]), zmq_msg_size(&parts[n]), ZMQ_SNDMORE);
    const char *reply[] = {known ? "200" : "400", "", known ? key : "", ""};
    for (size_t n = 0; n < ARRAY_LENGTH(reply); n++)
        send_part(socket, reply[n], strlen(reply[n]),
                  n + 1 < ARRAY_LENGTH(reply) ? ZMQ_SNDMORE : 0);
}

void listen_authenticate(struct intake *intake)
{
    zmq_msg_t parts[ZAP_PARTS];
    for (size_t n = 0; n < ZAP_PARTS; n++)
        zmq_msg_init(&parts[n]);
    if (wire_receive(intake->authenticator, &parts[0])) {
        size_t last = 0;
        while (last + 1 < ZAP_PARTS && zmq_msg_more(&parts[last]))
            wire_receive(intake->authenticator, &parts[++last]);
        wire_drop_rest(intake->authenticator, &parts[last]);
        decide(intake, parts);
    }
    for (size_t n = 0; n < ZAP_PARTS; n++)
        zmq_msg_close(&parts[n]);
}
