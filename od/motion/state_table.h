/* An orbit given as states at listed times. */
#ifndef GEOTDOA_OD_STATE_TABLE_H
#define GEOTDOA_OD_STATE_TABLE_H

#include "od/earth/axes.h"

struct timed_state {
    struct tai time;
    double state[6]; /* a velocity that a file does not give is NaN */
};

/* A stretch that the file gives as unbroken. */
struct state_segment {
    size_t first, count; /* of its states: 1 or more, rising in time */
    struct tai from, to; /* what may be asked for, within the states' times */
    enum axes axes;
};

/* Starts zeroed. */
struct state_table {
    struct timed_state *states;
    struct state_segment *segments;
    size_t state_count, segment_count, state_capacity, segment_capacity;
    bool unbroken; /* the next state continues the last segment; clear it to begin another */
};

void state_table_release(struct state_table *table);

/* A state that repeats the last is dropped. One that only shares its time and place, as at a burn,
 * begins a segment. Fails if time runs backwards within a segment. */
bool state_table_add(struct state_table *table, const struct timed_state *state, enum axes axes,
                     struct error *error);
/* From the last state to `time`; infinite if there is none. */
double state_table_step_s(const struct state_table *table, struct tai time);

bool state_segment_holds(const struct state_segment *segment, struct tai time);

#endif
