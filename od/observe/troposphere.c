#include "od/observe/troposphere.h"

#include <math.h>

/* Berg's standard atmosphere (1948): 1013.25 hPa, 18 C and 50% humidity at sea level. The zenith
 * delay is Saastamoinen's (1972), with the dry term of Davis and others (1985). */
double troposphere_zenith_m(struct geodetic place)
{
    double height_m = fmax(-1000, fmin(place.height_m, 11000));
    double pressure_hpa = 1013.25 * pow(1 - 2.26e-5 * height_m, 5.225);
    double celsius = 18 - 0.0065 * height_m;
    double humidity = 0.5 * exp(-6.396e-4 * height_m);
    double vapour_hpa = humidity * 6.112 * exp(17.62 * celsius / (243.12 + celsius)); /* Magnus */
    double gravity_factor = 1 - 0.00266 * cos(place.latitude_deg * M_PI / 90) - 2.8e-7 * height_m;
    return 0.0022768 * pressure_hpa / gravity_factor +
           0.002277 * (1255 / (celsius + 273.15) + 0.05) * vapour_hpa;
}

/* Black and Eisner (1984). It stays finite at the horizon. */
double troposphere_mapping(double sin_elevation)
{
    double sine = fmax(0, sin_elevation);
    return 1.001 / sqrt(0.002001 + sine * sine);
}

double troposphere_delay_m(struct geodetic place, double elevation_rad)
{
    return troposphere_zenith_m(place) * troposphere_mapping(sin(elevation_rad));
}
