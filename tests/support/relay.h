/* A poor link: a TCP relay between two loopback ports, on a thread of its own. It aborts if the
 * system refuses it a socket or memory. */
#ifndef GEOTDOA_TESTS_RELAY_H
#define GEOTDOA_TESTS_RELAY_H

#include <stddef.h>

enum relay_state {
    RELAY_OPEN,
    RELAY_CUT,    /* connections end, with what was under way, and new ones end at once */
    RELAY_SILENT, /* connections stay, but those of this time never again carry anything */
};

/* It is cut until it has a target. `delay_s` is for each direction. */
struct relay *relay_create(double delay_s);
void relay_destroy(struct relay **relay);
/* tcp://127.0.0.1:PORT; borrowed. */
const char *relay_address(const struct relay *relay);
/* Opens it towards an address of that form. */
void relay_aim(struct relay *relay, const char *target);
/* It holds from the return on. */
void relay_set(struct relay *relay, enum relay_state state);

#endif
