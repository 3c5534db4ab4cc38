#include "host/stages/orbit/sites.h"

#include <stdlib.h>

#include "core/base/array.h"

static int compare_times(const void *a, const void *b)
{
    return utc_compare(*(const struct utc *)a, *(const struct utc *)b);
}

/* The beginning of time, then every change of any coordinate, in order. */
static size_t list_moves(const struct station *station, struct utc times[])
{
    const struct dated *coordinates[] = {&station->latitude_deg, &station->longitude_deg,
                                         &station->height_m};
    size_t count = 0;
    times[count++] = utc_span_all().from;
    for (size_t k = 0; k < ARRAY_LENGTH(coordinates); k++)
        for (size_t i = 1; i < coordinates[k]->count; i++)
            times[count++] = coordinates[k]->steps[i].from;
    qsort(times, count, sizeof *times, compare_times);
    return count;
}

bool sites_build(const struct network *network, struct sites *sites, struct error *error)
{
    const struct station *stations = network->stations;
    size_t most = 0;
    for (size_t s = 0; s < network->station_count; s++)
        most += stations[s].latitude_deg.count + stations[s].longitude_deg.count +
                stations[s].height_m.count;
    *sites = (struct sites){array_create(most, sizeof *sites->all, error),
                            array_create(most, sizeof *sites->from, error),
                            array_create(network->station_count + 1, sizeof *sites->first, error)};
    if (!sites->all || !sites->from || !sites->first)
        return false;
    for (size_t s = 0; s < network->station_count; s++) {
        size_t first = sites->first[s];
        sites->first[s + 1] = first + list_moves(&stations[s], sites->from + first);
        for (size_t i = first; i < sites->first[s + 1]; i++)
            sites->all[i] = site_at(station_place(&stations[s], sites->from[i]),
                                    network->orbit.troposphere == TROPOSPHERE_STANDARD);
    }
    return true;
}

void sites_release(struct sites *sites)
{
    free(sites->all);
    free(sites->from);
    free(sites->first);
    *sites = (struct sites){0};
}

uint32_t sites_find(const struct sites *sites, int station, struct utc time)
{
    size_t i = sites->first[station + 1] - 1;
    while (i > sites->first[station] && utc_compare(time, sites->from[i]) < 0)
        i--;
    return (uint32_t)i;
}
