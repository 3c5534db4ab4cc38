/* Drivers and their compilers abort when memory is refused them. Under a limit on the address space
 * or on data (ulimit -v or -d) these check first that there is room, and say so if there is none.
 */
#ifndef GEOTDOA_HOST_HEADROOM_H
#define GEOTDOA_HOST_HEADROOM_H

#include <stddef.h>

#include "core/base/error.h"

/* Call before a thread starts, or its own heap takes 64 MiB of the addresses. */
void headroom_share_heap(void);
bool headroom_for_driver(struct error *error);
/* Also for the compiling that a driver does at a kernel's first launch. */
bool headroom_for_compiler(struct error *error);
/* For a buffer of a CPU device, or one that its driver will make. */
bool headroom_for_buffer(size_t bytes, struct error *error);

#endif
