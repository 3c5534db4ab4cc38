/* A network's baselines and triangles, and which of them the report follows over time. */
#ifndef GEOTDOA_HOST_REPORT_TOPOLOGY_H
#define GEOTDOA_HOST_REPORT_TOPOLOGY_H

#include "host/diagnose/rules.h"
#include "host/results/tables.h"

struct topology {
    const struct network *network;
    size_t stations, pair_count, followed_count, triangle_count;
    /* A large network is followed against two hubs, so that one may fail. A star has only the
     * pairs with those, and for each station a pair with itself that gathers its other rows. */
    size_t hubs[2];
    bool star;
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

/* Places in `pairs`: of a row, and of all that a station is in, whose count is returned. */
size_t topology_pair_of(const struct topology *topology, size_t station, size_t reference);
size_t topology_pairs_of(const struct topology *topology, size_t station, size_t pairs[]);

#endif
