/* Where the stations stood: a site for each position that the settings give a station. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_SITES_H
#define GEOTDOA_HOST_STAGES_ORBIT_SITES_H

#include "core/settings/network.h"
#include "od/observe/wavefront.h"

struct sites {
    struct site *all;
    struct utc *from; /* a site: when its station came there */
    size_t *first;    /* a station, and one more: its sites are first[s] to first[s + 1] - 1 */
};

/* Release `sites` even after a failure. */
bool sites_build(const struct network *network, struct sites *sites, struct error *error);
void sites_release(struct sites *sites);

/* An index into `all`. */
uint32_t sites_find(const struct sites *sites, int station, struct utc time);

#endif
