/* How the report numbers a network's baselines and triangles, and which it follows over time. */
#ifndef GEOTDOA_HOST_REPORT_LAYOUT_H
#define GEOTDOA_HOST_REPORT_LAYOUT_H

#include "core/settings/network.h"

struct layout {
    const struct network *network;
    size_t stations, pair_count, followed_count, triangle_count;
    /* Every baseline, in the order of the tables. */
    struct layout_pair {
        size_t reference, station; /* the reference is the lower */
        int followed;              /* its place in `followed`, or -1 */
    } * pairs;
    size_t *followed; /* places in `pairs` */
    struct layout_triangle {
        size_t corners[3]; /* rising */
    } * triangles;
};

/* `network` is borrowed. Release the layout even after a failure. */
bool layout_make(struct layout *layout, const struct network *network, struct error *error);
void layout_release(struct layout *layout);

/* The place in `pairs` of two different stations, in either order. */
static inline size_t layout_pair_of(const struct layout *layout, size_t a, size_t b)
{
    size_t low = a < b ? a : b, high = a < b ? b : a;
    return low * (2 * layout->stations - low - 1) / 2 + high - low - 1;
}

#endif
