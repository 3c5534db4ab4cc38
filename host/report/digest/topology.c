#include "host/report/digest/topology.h"

#include <stdlib.h>

#include "core/base/array.h"

/* Up to these sizes all is followed: 120 baselines, and 56 triangles. */
enum { ALL_PAIRS_STATIONS = 16, ALL_TRIANGLES_STATIONS = 8 };

/* A large network has two references, so that one may fail. */
static bool is_followed(const struct topology *topology, size_t reference, size_t station)
{
    int hub = topology->network->correlator.baselines_of;
    if (topology->stations <= ALL_PAIRS_STATIONS)
        return true;
    return hub < 0 ? reference < 2 : reference == (size_t)hub || station == (size_t)hub;
}

static void list_triangles(struct topology *topology)
{
    size_t reach = topology->stations <= ALL_TRIANGLES_STATIONS ? topology->stations : 2;
    for (size_t a = 0; a < topology->stations; a++)
        for (size_t b = a + 1; b < topology->stations; b++)
            for (size_t c = b + 1; c < topology->stations && c - a <= reach; c++)
                topology->triangles[topology->triangle_count++] =
                    (struct topology_triangle){{a, b, c}};
}

bool topology_make(struct topology *topology, const struct network *network, struct error *error)
{
    size_t stations = network->station_count, pairs = baseline_count(stations);
    *topology = (struct topology){
        .network = network,
        .stations = stations,
        .pairs = array_create(pairs, sizeof *topology->pairs, error),
        .followed = array_create(pairs, sizeof *topology->followed, error),
        .triangles =
            array_create(ALL_TRIANGLES_STATIONS * stations, sizeof *topology->triangles, error),
    };
    if (!topology->pairs || !topology->followed || !topology->triangles)
        return false;
    for (size_t reference = 0; reference < stations; reference++) {
        for (size_t station = reference + 1; station < stations; station++) {
            int place =
                is_followed(topology, reference, station) ? (int)topology->followed_count++ : -1;
            if (place >= 0)
                topology->followed[place] = topology->pair_count;
            topology->pairs[topology->pair_count++] =
                (struct topology_pair){reference, station, place};
        }
    }
    list_triangles(topology);
    return true;
}

void topology_release(struct topology *topology)
{
    free(topology->pairs);
    free(topology->followed);
    free(topology->triangles);
    *topology = (struct topology){0};
}
