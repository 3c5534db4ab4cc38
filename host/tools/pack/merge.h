/* The settings of a folder that is copied into more than once. */
#ifndef GEOTDOA_HOST_TOOLS_PACK_MERGE_H
#define GEOTDOA_HOST_TOOLS_PACK_MERGE_H

#include "core/settings/network.h"

/* Refuses another satellite. `later` then borrows what it does not say of the satellite, and its
 * stations' archives, which are its own to free(), become the folders that `earlier` has for them.
 */
bool merge_prepare(const struct network *earlier, struct network *later, struct error *error);
/* As network_write of `later`, with the stations that only `earlier` has. That may be NULL. */
bool merge_write(const struct network *earlier, const struct network *later, const char *folder,
                 FILE *stream, struct error *error);

#endif
