/* From what is observed to alarms. docs/reference/monitoring.md states each rule. */
#ifndef GEOTDOA_HOST_SERVICE_MONITOR_JUDGE_H
#define GEOTDOA_HOST_SERVICE_MONITOR_JUDGE_H

#include "host/results/approach_rows.h"
#include "host/service/monitor/state.h"

/* What the frames and statuses of the station with that index show. */
void judge_frame(struct state *state, size_t index, const struct frame *frame);
/* Whether two machines send as the station. After judge_frame. */
void judge_senders(struct state *state, size_t index, const struct intake_frame *stored);
void judge_status(struct state *state, size_t index, const struct station_status *status);

/* Moves the station's and the network's time on. False if the frame is of a backlog. */
bool judge_time(struct state *state, size_t index, int64_t time_s);
/* Whose frames are dated ahead. judge_absences calls it. */
void judge_leaps(struct state *state);

/* What has ceased to come, and the state of the centre. Call it every second or so. */
void judge_absences(struct state *state);

/* False if the row is no news. After the new rows of each second come the two calls below. */
bool judge_row(struct state *state, const struct tdoa_row *row);
/* A row that is no news, or of an earlier run, only fills the plots. */
void judge_old_row(struct state *state, const struct tdoa_row *row);
/* Who is to blame for baselines without a peak. */
void judge_signals(struct state *state);
/* Who is to blame for baselines that stepped. */
void judge_steps(struct state *state);

/* The place of the first row that the network's time has not passed. */
size_t judge_first_ahead(const struct state *state, const struct approach_rows *rows);
/* `rows` are the predicted ones. */
void judge_approaches(struct state *state, const struct approach_rows *rows);

#endif
