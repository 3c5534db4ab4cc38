/* Runs service.alarm_command for each alarm event, one at a time, on a thread of its own. */
#ifndef GEOTDOA_HOST_SERVICE_MONITOR_ALARM_COMMAND_H
#define GEOTDOA_HOST_SERVICE_MONITOR_ALARM_COMMAND_H

#include "core/settings/network.h"
#include "host/service/monitor/alarm.h"

/* A command that outlasts `patience_s` is killed. `notes` is borrowed, and hears of failures. */
struct herald *herald_create(double patience_s, const struct notes *notes, struct error *error);
/* Gives what is still waiting a few seconds to run. */
void herald_destroy(struct herald **herald);

/* Copies what it needs, and never waits. It does nothing if the network has no command. */
void herald_announce(struct herald *herald, const struct network *network,
                     const struct alarm_event *event);
/* The commands that failed, were killed, or found the queue full. */
uint64_t herald_failures(const struct herald *herald);

#endif
