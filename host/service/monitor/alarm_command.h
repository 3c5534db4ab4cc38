/* Runs service.alarm_command for each alarm event, one at a time, on a thread of its own. */
#ifndef GEOTDOA_HOST_SERVICE_MONITOR_ALARM_COMMAND_H
#define GEOTDOA_HOST_SERVICE_MONITOR_ALARM_COMMAND_H

#include "core/settings/network.h"
#include "host/service/monitor/alarm.h"

/* A command that outlasts `timeout_s` is killed. `notes` is borrowed, and hears of failures. */
struct alarm_command *alarm_command_create(double timeout_s, const struct notes *notes,
                                           struct error *error);
/* Gives what is still waiting a few seconds to run. */
void alarm_command_destroy(struct alarm_command **runner);

/* Copies what it needs, and never waits. It does nothing if the network has no command. */
void alarm_command_queue(struct alarm_command *runner, const struct network *network,
                         const struct alarm_event *event);
/* The commands that failed, were killed, or found the queue full. */
uint64_t alarm_command_failures(const struct alarm_command *runner);

#endif
