/* Navigation fixes: a satellite's own positions, and perhaps velocities. */
#ifndef GEOTDOA_OD_FIX_H
#define GEOTDOA_OD_FIX_H

#include "od/earth/earth.h"

struct fix {
    struct tai time;
    double state[6]; /* EME2000 */
    bool has_velocity;
    /* A fit sets these. */
    bool used;
    double residual[6]; /* measured minus computed: radial, along the track and normal */
};

struct fix_speed_unit {
    const char *name;
    double size_m_s;
};

/* Rising in time; several may have one time. */
struct fixes {
    struct fix *all;
    size_t count;
};

static inline double fixes_length_s(struct fixes fixes)
{
    return tai_difference_s(fixes.all[fixes.count - 1].time, fixes.all[0].time);
}

/* How many come before `time`. */
static inline size_t fixes_before(struct fixes fixes, struct tai time)
{
    size_t low = 0, high = fixes.count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (tai_difference_s(fixes.all[middle].time, time) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

#endif
