/* Correlates a few stored seconds of one baseline again, with one station's sign flipped. */
#ifndef GEOTDOA_HOST_SERVICE_MONITOR_INVERSION_H
#define GEOTDOA_HOST_SERVICE_MONITOR_INVERSION_H

#include "host/service/monitor/state.h"

/* The reference is the lower, and `time_s` the last of the seconds. Adds to `flipped`. */
bool inversion_test(const struct monitor_options *options, size_t station, size_t reference,
                    int64_t time_s, struct flipped *flipped, struct error *error);

#endif
