#include "host/report/digest/topology.h"

#include <stdlib.h>

#include "core/base/array.h"

/* Up to the first two sizes all is followed: 120 baselines, and 56 triangles. */
enum { ALL_PAIRS_STATIONS = 16, ALL_TRIANGLES_STATIONS = 8, MOST_MAPPED_STATIONS = 256, HUBS = 2 };

static bool is_hub(const struct topology *topology, size_t station)
{
    return station == topology->hubs[0] || station == topology->hubs[1];
}

size_t topology_pair_of(const struct topology *topology, size_t station, size_t reference)
{
    if (!topology->star)
        return baseline_number(topology->stations, station, reference);
    for (size_t n = 0; n < HUBS; n++)
        if (station == topology->hubs[n] || reference == topology->hubs[n])
            return n * topology->stations + station + reference - topology->hubs[n];
    return HUBS * topology->stations + station;
}

size_t topology_pairs_of(const struct topology *topology, size_t station, size_t pairs[])
{
    size_t count = 0;
    if (topology->star && !is_hub(topology, station)) {
        for (; count <= HUBS; count++)
            pairs[count] = count * topology->stations + station;
        return count;
    }
    for (size_t other = 0; other < topology->stations; other++)
        if (other != station)
            pairs[count++] = topology_pair_of(topology, station, other);
    return count;
}

static void add_pair(struct topology *topology, size_t a, size_t b)
{
    size_t pair = topology->pair_count++;
    bool followed =
        a != b && topology_pair_of(topology, a, b) == pair &&
        (topology->stations <= ALL_PAIRS_STATIONS || is_hub(topology, a) || is_hub(topology, b));
    topology->pairs[pair] = (struct topology_pair){a < b ? a : b, a < b ? b : a,
                                                   followed ? (int)topology->followed_count : -1};
    if (followed)
        topology->followed[topology->followed_count++] = pair;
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
    size_t stations = network->station_count;
    bool star = stations > (rows_form_star(network) ? ALL_PAIRS_STATIONS : MOST_MAPPED_STATIONS);
    size_t pairs = star ? (HUBS + 1) * stations : baseline_count(stations);
    int hub = network->correlator.baselines_of;
    *topology = (struct topology){
        .network = network,
        .stations = stations,
        .star = star,
        .hubs = {hub > 0 ? (size_t)hub : 0, hub <= 0},
        .pairs = array_create(pairs, sizeof *topology->pairs, error),
        .followed = array_create(pairs, sizeof *topology->followed, error),
        .triangles =
            array_create(ALL_TRIANGLES_STATIONS * stations, sizeof *topology->triangles, error),
    };
    if (!topology->pairs || !topology->followed || !topology->triangles)
        return false;
    for (size_t i = 0; star && i < pairs; i++)
        add_pair(topology, i % stations,
                 i < HUBS * stations ? topology->hubs[i / stations] : i % stations);
    for (size_t reference = 0; !star && reference < stations; reference++)
        for (size_t station = reference + 1; station < stations; station++)
            add_pair(topology, reference, station);
    if (!star)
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
