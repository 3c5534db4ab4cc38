#include "od/observe/tdoa_arc.h"

#include <string.h>

size_t tdoa_arc_stations_used(const struct tdoa_arc *arc, bool used[])
{
    size_t count = 0;
    memset(used, 0, arc->station_count * sizeof *used);
    for (const struct arrival_bin *bin = arc->bins; bin < arc->bins + arc->bin_count; bin++)
        for (size_t i = bin->first; i < bin->first + bin->count; i++) {
            const struct arrival *arrival = &arc->arrivals[i];
            count += !arrival->rejected && !used[arrival->station];
            used[arrival->station] |= !arrival->rejected;
        }
    return count;
}
