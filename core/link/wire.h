/* What both ends of the link do with a ZeroMQ socket. */
#ifndef GEOTDOA_CORE_LINK_WIRE_H
#define GEOTDOA_CORE_LINK_WIRE_H

#include <zmq.h>

#include "core/link/message.h"

#define WIRE_TCP "tcp://"

enum { WIRE_ADDRESS_BYTES = 256 };

/* A socket of that type, for that address, which notices a dead peer; to zmq_close(). */
void *wire_open(void *context, int type, const char *address, struct error *error);
/* Both refuse a port that libzmq would misread. Binding also takes "localhost". */
bool wire_bind(void *socket, const char *address, char bound[WIRE_ADDRESS_BYTES],
               struct error *error);
bool wire_connect(void *socket, const char *address, struct error *error);
bool wire_set_number(void *socket, int option, int value);
bool wire_set_text(void *socket, int option, const char *text);
/* Waits for lingering messages; takes NULL. */
void wire_end(void *context);

/* Neither waits; false if the socket cannot take a part, or has none, just now. */
bool wire_send(void *socket, const struct message *message);
bool wire_receive(void *socket, zmq_msg_t *part);
/* Reads and drops the parts that follow `part`, and says whether there were any. */
bool wire_drop_rest(void *socket, const zmq_msg_t *part);

#endif
