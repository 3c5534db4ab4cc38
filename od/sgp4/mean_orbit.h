/* What the parts of SGP4 share. Their units are Earth radii, minutes and radians. */
#ifndef GEOTDOA_OD_MEAN_ORBIT_H
#define GEOTDOA_OD_MEAN_ORBIT_H

#include <math.h>

#define WGS72_RADIUS_KM 6378.135
#define WGS72_GM_KM3_S2 398600.8
/* The square root of GM, and the zonal harmonics, as the papers name them. */
#define WGS72_KE (60 * sqrt(WGS72_GM_KM3_S2 / WGS72_RADIUS_KM) / WGS72_RADIUS_KM)
#define WGS72_K2 (0.001082616 / 2)
#define WGS72_A30 0.00000253881
#define WGS72_K4 (0.00000165597 * 3 / 8)

struct mean_orbit {
    double motion; /* Brouwer's */
    double eccentricity, inclination, node, perigee, anomaly;
};

struct angle_rates {
    double node, perigee, anomaly;
};

static inline double mean_orbit_axis(double motion)
{
    double ratio = WGS72_KE / motion;
    return cbrt(ratio * ratio);
}

#endif
