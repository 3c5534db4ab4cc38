/* Places on the WGS84 ellipsoid, and what they see. */
#ifndef GEOTDOA_CORE_GEODESY_H
#define GEOTDOA_CORE_GEODESY_H

#define LIGHT_M_PER_S 299792458.0
#define EARTH_ROTATION_RAD_PER_S 7.292115146706979e-5
#define GEOSTATIONARY_RADIUS_M 42164170.0

struct geodetic {
    double latitude_deg, longitude_deg; /* north and east positive */
    double height_m;                    /* above the ellipsoid */
};

void geodesy_to_itrf(struct geodetic place, double itrf_m[3]);
struct geodetic geodesy_from_itrf(const double itrf_m[3]);
/* NaN if either is unknown. A height that only one of them has is left out of it. */
double geodesy_distance_m(struct geodetic a, struct geodetic b);
/* The point of the geostationary ring over a longitude. */
void geodesy_slot_itrf(double longitude_deg, double itrf_m[3]);
/* Geometric elevation of `target_itrf_m` above the horizon of `place`. */
double geodesy_elevation_rad(struct geodetic place, const double target_itrf_m[3]);

#endif
