/* The state as JSON and as metrics, which docs/reference/monitoring.md describes. */
#ifndef GEOTDOA_HOST_SERVICE_MONITOR_FORMATS_H
#define GEOTDOA_HOST_SERVICE_MONITOR_FORMATS_H

#include <jansson.h>

#include "host/service/monitor/state.h"

enum { FORMAT_VERSION = 1 };

/* New references, or NULL for want of memory. `chosen` is a state_member of the whole. */
json_t *format_status(const struct state *state, const struct state *chosen);
json_t *format_history(const struct state *chosen, size_t station, enum history_span span,
                       size_t first);

void format_metrics(const struct state *state, uint64_t command_failures, FILE *stream);

#endif
