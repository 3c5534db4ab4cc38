/* In a fleet each satellite has a state of its own, in which its frames and rows are judged as a
 * lone satellite's are. The whole has an alarm about a signal while any satellite has it. */
#ifndef GEOTDOA_HOST_SERVICE_MONITOR_JUDGE_FLEET_H
#define GEOTDOA_HOST_SERVICE_MONITOR_JUDGE_FLEET_H

#include "host/service/monitor/state.h"

/* These two serve a lone satellite too, whose number is 0. The rows are those of one second. */
void judge_stored_frame(struct state *whole, size_t station, const struct intake_frame *stored);
void judge_second(struct state *whole, size_t satellite, const struct tdoa_row rows[],
                  size_t count);

/* Each satellite's absences. judge_absences calls it. */
void judge_satellites(struct state *whole);
/* The sink of a satellite's state, whose context is the whole. */
void judge_satellite_alarm(void *context, const struct alarm_event *event);

#endif
