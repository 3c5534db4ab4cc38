/* The delay of a radio signal in a standard atmosphere. */
#ifndef GEOTDOA_OD_OBSERVE_TROPOSPHERE_H
#define GEOTDOA_OD_OBSERVE_TROPOSPHERE_H

#include "core/geo/geodesy.h"

/* The excess path to the zenith. */
double troposphere_zenith_m(struct geodetic place);
/* The excess path at a geometric elevation, over that to the zenith. */
double troposphere_mapping(double sin_elevation);
/* Their product. */
double troposphere_delay_m(struct geodetic place, double elevation_rad);

#endif
