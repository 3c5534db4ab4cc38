#include "core/geo/geodesy.h"

#include <erfa.h>
#include <erfam.h>

#include "core/geo/vec3.h"

/* ERFA's conversions fail only for an impossible ellipsoid, so their status is not read. */

void geodesy_to_itrf(struct geodetic place, double itrf_m[3])
{
    eraGd2gc(ERFA_WGS84, place.longitude_deg * ERFA_DD2R, place.latitude_deg * ERFA_DD2R,
             place.height_m, itrf_m);
}

struct geodetic geodesy_from_itrf(const double itrf_m[3])
{
    double point[3] = {itrf_m[0], itrf_m[1], itrf_m[2]};
    double longitude;
    double latitude;
    double height_m;
    eraGc2gd(ERFA_WGS84, point, &longitude, &latitude, &height_m);
    return (struct geodetic){latitude * ERFA_DR2D, longitude * ERFA_DR2D, height_m};
}

double geodesy_distance_m(struct geodetic a, struct geodetic b)
{
    if (isnan(a.latitude_deg + a.longitude_deg + b.latitude_deg + b.longitude_deg))
        return NAN;
    if (isnan(a.height_m + b.height_m))
        a.height_m = b.height_m = 0;
    double a_m[3], b_m[3];
    geodesy_to_itrf(a, a_m);
    geodesy_to_itrf(b, b_m);
    return vec3_distance(a_m, b_m);
}

void geodesy_slot_itrf(double longitude_deg, double itrf_m[3])
{
    eraS2p(longitude_deg * ERFA_DD2R, 0, GEOSTATIONARY_RADIUS_M, itrf_m);
}

double geodesy_elevation_rad(struct geodetic place, const double target_itrf_m[3])
{
    double sight[3];
    double up[3];
    geodesy_to_itrf(place, sight);
    vec3_subtract(target_itrf_m, sight, sight);
    eraS2c(place.longitude_deg * ERFA_DD2R, place.latitude_deg * ERFA_DD2R, up);
    return ERFA_DPI / 2 - eraSepp(up, sight);
}
