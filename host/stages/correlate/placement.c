#include "host/stages/correlate/placement.h"

#include <math.h>

#include "core/geo/vec3.h"

static const double ROUGH_STEP_S = 4e-6;

bool placement_follows(const struct network *network)
{
    bool follows = !network->correlator.window.given && !network->correlator.offset.given;
    for (size_t i = 0; follows && i < network->station_count; i++)
        follows =
            network->stations[i].latitude_deg.given && network->stations[i].longitude_deg.given;
    return follows;
}

double placement_path_s(const struct network *network, const struct station *station,
                        struct utc time)
{
    struct geodetic place = station_place(station, time);
    place.height_m = isnan(place.height_m) ? 0 : place.height_m;
    double satellite_m[3];
    double station_m[3];
    satellite_place(&network->satellite, time, satellite_m);
    geodesy_to_itrf(place, station_m);
    double delay_m =
        PLACEMENT_DELAY_STEP_M * rint(dated_at(&station->delay_m, time) / PLACEMENT_DELAY_STEP_M);
    return (vec3_distance(satellite_m, station_m) + delay_m) / LIGHT_M_PER_S;
}

double placement_rough_path_s(const struct network *network, const struct station *station,
                              struct utc time)
{
    return ROUGH_STEP_S * rint(placement_path_s(network, station, time) / ROUGH_STEP_S);
}
