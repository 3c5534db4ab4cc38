/* An orbit given as states at listed times, and interpolation between them. */
#ifndef GEOTDOA_OD_STATE_TABLE_H
#define GEOTDOA_OD_STATE_TABLE_H

#include "od/earth/axes.h"

enum { STATE_TABLE_DEGREE_MAX = 15 };

struct timed_state {
    struct tai time;
    double state[6];
};

/* A smooth stretch: nothing is interpolated across its ends. */
struct state_segment {
    size_t first, count; /* of its states: 1 or more, rising in time */
    struct tai from, to; /* what may be asked for, within the states' times */
    enum axes axes;
    bool hermite; /* positions and velocities make one polynomial; otherwise one each */
    int degree;   /* 1 to STATE_TABLE_DEGREE_MAX */
};

struct state_table {
    struct timed_state *states;
    struct state_segment *segments;
    size_t state_count, segment_count;
};

void state_table_release(struct state_table *table);

/* The last segment that holds `time`, or NULL. */
const struct state_segment *state_table_find(const struct state_table *table, struct tai time);
/* In the axes of `segment`, which holds `time`. */
void state_table_interpolate(const struct state_table *table, const struct state_segment *segment,
                             struct tai time, double state[6]);

#endif
