#include "host/report/digest/layout.h"

#include <stdlib.h>

#include "core/base/array.h"

/* Up to these sizes all is followed: 120 baselines, and 56 triangles. */
enum { ALL_PAIRS_STATIONS = 16, ALL_TRIANGLES_STATIONS = 8 };

/* A large network has two references, so that one may fail. */
static bool is_followed(const struct layout *layout, size_t reference, size_t station)
{
    int hub = layout->network->correlator.baselines_of;
    if (layout->stations <= ALL_PAIRS_STATIONS)
        return true;
    return hub < 0 ? reference < 2 : reference == (size_t)hub || station == (size_t)hub;
}

static void list_triangles(struct layout *layout)
{
    size_t reach = layout->stations <= ALL_TRIANGLES_STATIONS ? layout->stations : 2;
    for (size_t a = 0; a < layout->stations; a++)
        for (size_t b = a + 1; b < layout->stations; b++)
            for (size_t c = b + 1; c < layout->stations && c - a <= reach; c++)
                layout->triangles[layout->triangle_count++] = (struct layout_triangle){{a, b, c}};
}

bool layout_make(struct layout *layout, const struct network *network, struct error *error)
{
    size_t stations = network->station_count, pairs = stations * (stations - 1) / 2;
    *layout = (struct layout){
        .network = network,
        .stations = stations,
        .pairs = array_create(pairs, sizeof *layout->pairs, error),
        .followed = array_create(pairs, sizeof *layout->followed, error),
        .triangles =
            array_create(ALL_TRIANGLES_STATIONS * stations, sizeof *layout->triangles, error),
    };
    if (!layout->pairs || !layout->followed || !layout->triangles)
        return false;
    for (size_t reference = 0; reference < stations; reference++) {
        for (size_t station = reference + 1; station < stations; station++) {
            int place =
                is_followed(layout, reference, station) ? (int)layout->followed_count++ : -1;
            if (place >= 0)
                layout->followed[place] = layout->pair_count;
            layout->pairs[layout->pair_count++] = (struct layout_pair){reference, station, place};
        }
    }
    list_triangles(layout);
    return true;
}

void layout_release(struct layout *layout)
{
    free(layout->pairs);
    free(layout->followed);
    free(layout->triangles);
    *layout = (struct layout){0};
}
