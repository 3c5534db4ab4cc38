/* A network's baselines and triangles, and which of them the report follows over time. */
#ifndef GEOTDOA_HOST_REPORT_TOPOLOGY_H
#define GEOTDOA_HOST_REPORT_TOPOLOGY_H

#include "host/results/tables.h"

struct topology {
    const struct network *network;
    size_t stations, pair_count, followed_count, triangle_count;
    /* By baseline_number. */
    struct topology_pair {
        size_t reference, station; /* the reference is the lower */
        int followed;              /* its place in `followed`, or -1 */
    } * pairs;
    size_t *followed; /* places in `pairs` */
    struct topology_triangle {
        size_t corners[3]; /* rising */
    } * triangles;
};

/* `network` is borrowed. Release the topology even after a failure. */
bool topology_make(struct topology *topology, const struct network *network, struct error *error);
void topology_release(struct topology *topology);

#endif
