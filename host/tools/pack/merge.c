#include "host/tools/pack/merge.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/settings/fleet.h"
#include "core/text/text.h"

/* By the surest thing that both say of it. Without a number or a name, that is its slot. */
static const char *key_that_differs(const struct satellite_settings *a,
                                    const struct satellite_settings *b)
{
    if (a->norad && b->norad)
        return a->norad != b->norad ? "norad" : NULL;
    if (a->name && b->name)
        return !text_same_letters(a->name, b->name) ? "name" : NULL;
    return fabs(remainder(a->longitude_deg - b->longitude_deg, 360)) > 1 ? "longitude_deg" : NULL;
}

static void fill_satellite(const struct satellite_settings *earlier,
                           struct satellite_settings *later)
{
    later->name = later->name ? later->name : earlier->name;
    later->object_id = later->object_id ? later->object_id : earlier->object_id;
    later->norad = later->norad ? later->norad : earlier->norad;
    if (isnan(later->longitude_deg)) {
        later->slot_deg = earlier->slot_deg;
        later->longitude_deg = earlier->longitude_deg;
    }
    later->mass_kg = isnan(later->mass_kg) ? earlier->mass_kg : later->mass_kg;
    later->area_m2 = isnan(later->area_m2) ? earlier->area_m2 : later->area_m2;
}

static bool check_same(const struct network *earlier, const struct network *later,
                       struct error *error)
{
    const char *key = key_that_differs(&earlier->satellite, &later->satellite);
    const char *section = later->satellite.section;
    return !key ||
           FAIL_USAGE(error,
                      "%s is of another satellite than %s, by its satellite.%s%s%s: choose another "
                      "folder with -o, or correct that key if they are the same",
                      earlier->path, later->path, section ? section : "", section ? "." : "", key);
}

/* An earlier satellite's frames stay in the logs, so the settings must go on naming it. */
static bool check_fleet(const struct network *earlier, const struct network *later,
                        struct error *error)
{
    for (size_t i = 0; i < earlier->satellite_count; i++) {
        const struct network *before = &earlier->satellites[i];
        const struct network *now = fleet_find(later, before->satellite.section);
        if (!now)
            return FAIL_USAGE(error,
                              "%s has [satellite %s], and %s has not: choose another folder with "
                              "-o, or give both files the same satellites",
                              earlier->path, before->satellite.section, later->path);
        if (!check_same(before, now, error))
            return false;
    }
    return true;
}

bool merge_prepare(const struct network *earlier, struct network *later, struct error *error)
{
    if ((earlier->satellite_count > 0) != (later->satellite_count > 0))
        return FAIL_USAGE(error,
                          "only one of %s and %s is of a fleet: choose another folder with -o",
                          earlier->path, later->path);
    if (!check_same(earlier, later, error) || !check_fleet(earlier, later, error))
        return false;
    fill_satellite(&earlier->satellite, &later->satellite);
    size_t count = earlier->station_count;
    for (struct station *station = later->stations;
         station < later->stations + later->station_count; station++) {
        int known = network_find_station(earlier, station->name);
        count += known < 0;
        /* A name in other letter case would get a second folder. */
        if (known >= 0 && earlier->stations[known].archive) {
            free(station->archive);
            station->archive = text_copy(earlier->stations[known].archive, error);
        }
        if (!station->archive)
            return false;
    }
    return count <= LIMIT_STATIONS ||
           FAIL_USAGE(error, "with those of %s there would be %zu stations, and %d are allowed",
                      earlier->path, count, LIMIT_STATIONS);
}

bool merge_write(const struct network *earlier, const struct network *later, const char *folder,
                 FILE *stream, struct error *error)
{
    if (!earlier)
        return network_write(later, folder, stream, error);
    struct network merged = *later;
    merged.stations = array_create(LIMIT_STATIONS, sizeof *merged.stations, error);
    if (!merged.stations)
        return false;
    /* The earlier order stays, because it says which station of each row is the reference. */
    for (size_t n = 0; n < earlier->station_count; n++)
        merged.stations[n] = earlier->stations[n];
    merged.station_count = earlier->station_count;
    for (size_t n = 0; n < later->station_count; n++) {
        int known = network_find_station(earlier, later->stations[n].name);
        size_t place = known >= 0 ? (size_t)known : merged.station_count++;
        merged.stations[place] = later->stations[n];
        if (later->correlator.baselines_of == (int)n)
            merged.correlator.baselines_of = (int)place;
    }
    bool written = network_write(&merged, folder, stream, error);
    free(merged.stations);
    return written;
}
