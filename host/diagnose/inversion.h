/* Correlates stored frames of one baseline again, with one station's sign flipped. */
#ifndef GEOTDOA_HOST_SERVICE_MONITOR_PROBE_H
#define GEOTDOA_HOST_SERVICE_MONITOR_PROBE_H

#include "host/service/monitor/state.h"

struct probe {
    const struct network *network;
    const char *out_dir;
    struct correlator *correlator;
    size_t station, reference; /* the reference is the lower */
    int64_t time_s;            /* the last of the few seconds that are tried */
    double min_q;
};

bool probe_flipped(const struct probe *probe, struct flipped *flipped, struct error *error);

#endif
