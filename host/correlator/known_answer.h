/* A trial run that catches a driver which compiles a kernel wrongly, or leaves zeros. */
#ifndef GEOTDOA_HOST_KNOWN_ANSWER_H
#define GEOTDOA_HOST_KNOWN_ANSWER_H

#include "host/correlator/backend.h"

/* Runs pairs whose peaks are known in closed form through `space`, a work space of that shape. */
bool known_answer_check(const struct device *device, cl_command_queue queue,
                        const struct backend *backend, void *space, struct backend_shape shape,
                        struct error *error);

#endif
