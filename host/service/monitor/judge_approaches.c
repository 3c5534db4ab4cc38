/* Alarms for the predicted approaches of a fleet. */
#include "host/service/monitor/judge.h"

size_t judge_first_ahead(const struct state *state, const struct approach_rows *rows)
{
    size_t first = 0;
    while (state->newest_s != NEVER && first < rows->count &&
           utc_compare(rows->all[first].time, utc_of_tick(state->newest_s)) < 0)
        first++;
    return first;
}

/* A risk has a cause of its own, so that it is heard of while the milder alarm is open. */
void judge_approaches(struct state *state, const struct approach_rows *rows)
{
    const struct approach_row *gravest =
        approach_rows_gravest(rows, judge_first_ahead(state, rows));
    for (enum cause cause = CAUSE_COLLISION_RISK; cause <= CAUSE_CLOSE_APPROACH; cause++) {
        if (gravest && (cause == CAUSE_CLOSE_APPROACH || gravest->risky))
            state_raise(state, NO_STATION, cause, state->newest_s, "%s",
                        approach_row_words(gravest).text);
        else
            state_clear(state, NO_STATION, cause, state->newest_s);
    }
}
