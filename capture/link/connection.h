/* One attempt to be connected to the centre. It is never resumed: after any fault a new one is
 * made, so no old message is left in a queue, and what went unanswered is simply sent again. */
#ifndef GEOTDOA_CAPTURE_CONNECTION_H
#define GEOTDOA_CAPTURE_CONNECTION_H

#include "core/link/key.h"
#include "core/link/wire.h"

/* The caller fills the first part; the sockets are NULL while it is closed. */
struct connection {
    void *context;
    const char *address;
    const char *centre_key; /* NULL without keys */
    struct key_pair keys;

    void *socket, *monitor;
    unsigned attempts;
    bool greeted; /* the handshake has succeeded */
};

/* ERROR_USAGE if the address is none. */
bool connection_open(struct connection *connection, struct error *error);
void connection_close(struct connection *connection);
/* Reads what the monitor has seen; false, with the likely cause, once the connection is lost. */
bool connection_check(struct connection *connection, struct error *error);

#endif
