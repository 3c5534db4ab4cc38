/* The PUB socket; centre.md has its topics. Any thread may send, and none ever waits. */
#ifndef GEOTDOA_HOST_SERVICE_SCHEDULE_PUBLISHER_H
#define GEOTDOA_HOST_SERVICE_SCHEDULE_PUBLISHER_H

#include <stddef.h>

#include "core/base/error.h"

/* A port of 0 or * takes any. */
struct publisher *publisher_create(const char *address, struct error *error);
void publisher_destroy(struct publisher **publisher);
/* As bound; borrowed. */
const char *publisher_address(const struct publisher *publisher);

/* `header` has no line end, and `satellite` is NULL outside a fleet. Does nothing with NULL for the
 * publisher. */
void publisher_send(struct publisher *publisher, const char *subject, const char *satellite,
                    const char *header, const char *lines, size_t size);

#endif
