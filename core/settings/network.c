/* Questions about a network that has been loaded. */
#include "core/settings/network.h"

#include <math.h>
#include <string.h>

#include "core/archive/transponders.h"
#include "core/base/array.h"
#include "core/frame/rate_ratio.h"
#include "core/settings/fleet.h"
#include "core/text/text.h"

double dated_at(const struct dated *dated, struct utc time)
{
    size_t holds = 0;
    for (size_t later = dated->count; later - holds > 1;) {
        size_t middle = holds + (later - holds) / 2;
        if (utc_compare(dated->steps[middle].from, time) <= 0)
            holds = middle;
        else
            later = middle;
    }
    return dated->count ? dated->steps[holds].value : NAN;
}

int network_find_station(const struct network *network, const char *name)
{
    const size_t slots = ARRAY_LENGTH(network->station_slots);
    for (size_t at = text_hash(name) % slots; network->station_slots[at]; at = (at + 1) % slots) {
        size_t index = network->station_slots[at] - 1U;
        if (index < network->station_count && strcmp(network->stations[index].name, name) == 0)
            return (int)index;
    }
    for (size_t i = 0; i < network->station_count; i++)
        if (text_same_letters(network->stations[i].name, name))
            return (int)i;
    return -1;
}

void satellite_place(const struct satellite_settings *satellite, struct utc time, double itrf_m[3])
{
    if (!satellite->prior_place || !satellite->prior_place(satellite->prior_orbit, time, itrf_m))
        geodesy_slot_itrf(dated_at(&satellite->slot_deg, time), itrf_m);
}

double satellite_frequency_hz(const struct satellite_settings *satellite, struct utc time)
{
    double set_hz = dated_at(&satellite->frequency_hz, time);
    return isnan(set_hz)
               ? transponder_frequency_hz(transponder_at(satellite->transponder, time).tag)
               : set_hz;
}

struct geodetic station_place(const struct station *station, struct utc time)
{
    return (struct geodetic){dated_at(&station->latitude_deg, time),
                             dated_at(&station->longitude_deg, time),
                             dated_at(&station->height_m, time)};
}

double station_rate_ratio(const struct station *station, const struct frame *frame)
{
    return station->rate_ratio.given
               ? dated_at(&station->rate_ratio, (struct utc){frame->day, frame->second})
               : rate_ratio_of_frame(frame);
}

static struct geodetic place_at(const void *station, struct utc time)
{
    return station_place(station, time);
}

static double rate_ratio_at(const void *station, struct utc time)
{
    return dated_at(&((const struct station *)station)->rate_ratio, time);
}

static enum owner owner_of(const void *satellite, const char *station, const char *tag,
                           struct utc time)
{
    const struct satellite_settings *ours = satellite;
    const struct network *found = fleet_of_tag(ours->fleet, station, tag, time);
    if (!found)
        return OWNER_UNKNOWN;
    return found->satellite.section == ours->section ? OWNER_OURS : OWNER_NEIGHBOUR;
}

struct archive_options station_archive_options(const struct network *network,
                                               const struct station *station, struct utc_span span,
                                               const struct notes *notes)
{
    return (struct archive_options){
        .station = station->name,
        .path = station->archive,
        .transponder = network->satellite.transponder,
        .owner_of = network->satellite.fleet ? owner_of : NULL,
        .owner_context = &network->satellite,
        .every_transponder = network->satellite_count > 0,
        .span = span,
        .cut_samples = (uint32_t)network->correlator.samples,
        .cut_offset_s = isnan(station->pps_offset_us) ? 0 : station->pps_offset_us * 1e-6,
        .notes = notes,
        .place_at = place_at,
        .rate_ratio_at = station->rate_ratio.given ? rate_ratio_at : NULL,
        .place_context = station,
    };
}

bool network_require_archives(const struct network *network, struct error *error)
{
    for (size_t i = 0; i < network->station_count; i++)
        if (!network->stations[i].archive)
            return FAIL_USAGE(error,
                              "%s: [station %s] has no archive, the folder or file of its "
                              "recordings",
                              network->path, network->stations[i].name);
    return fleet_require_transponder(&network->satellite, error);
}

bool network_require_geometry(const struct network *network, struct error *error)
{
    const char *section = network->satellite.section;
    if (isnan(network->satellite.longitude_deg))
        return FAIL_USAGE(error, "%s: [satellite%s%s] has no longitude_deg", network->path,
                          section ? " " : "", section ? section : "");
    for (size_t i = 0; i < network->station_count; i++) {
        struct geodetic place = station_place(&network->stations[i], utc_span_all().from);
        const char *lacking = isnan(place.latitude_deg)    ? "latitude_deg"
                              : isnan(place.longitude_deg) ? "longitude_deg"
                              : isnan(place.height_m)      ? "height_m"
                                                           : NULL;
        if (lacking)
            return FAIL_USAGE(error, "%s: [station %s] has no %s", network->path,
                              network->stations[i].name, lacking);
    }
    return true;
}

bool network_require_centre_key(const struct network *network, struct error *error)
{
    for (size_t i = 0; !network->service.secret_key_file && i < network->station_count; i++)
        if (network->stations[i].public_key || network->stations[i].secret_key_file)
            return FAIL_USAGE(error,
                              "%s: [station %s] has a key, but [service] has no secret_key_file, "
                              "so no key would be checked: make one with geotdoa keygen",
                              network->path, network->stations[i].name);
    return true;
}
