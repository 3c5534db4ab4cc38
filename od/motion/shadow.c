#include "od/motion/shadow.h"

#include "core/geo/vec3.h"

static const double sun_radius_m = 6.957e8;
static const double equator_m = 6378137.0, flattening = 1 / 298.257223563;

/* Stretching space along the Earth's axis makes the ellipsoid a sphere, and keeps tangents. */
static void stretch(const double axis[3], const double in[3], double out[3])
{
    vec3_add_scaled(in, vec3_dot(in, axis) * flattening / (1 - flattening), axis, out);
}

struct shadow shadow_at(const struct sky_view *sky, const double position_m[3])
{
    double from_earth[3], from_sun[3], normal[3];
    vec3_subtract(position_m, sky->sun_m, from_sun);
    stretch(sky->to_itrf.matrix[2], from_sun, from_sun);
    stretch(sky->to_itrf.matrix[2], position_m, from_earth);
    vec3_cross(from_earth, from_sun, normal);
    return (struct shadow){
        .sun_radius_rad = sun_radius_m / vec3_norm(from_sun),
        .earth_radius_rad = asin(fmin(1, equator_m / vec3_norm(from_earth))),
        .separation_rad = atan2(vec3_norm(normal), vec3_dot(from_earth, from_sun)),
    };
}

static double clamped_acos(double cosine)
{
    return acos(fmax(-1, fmin(1, cosine)));
}

/* The overlap of two circles (Montenbruck and Gill, Satellite Orbits, 2000, section 3.4.2). */
double shadow_sunlight(struct shadow shadow)
{
    double a = shadow.sun_radius_rad, b = shadow.earth_radius_rad, c = shadow.separation_rad;
    if (c >= a + b)
        return 1;
    if (c <= fabs(b - a))
        return fmax(0, 1 - b * b / (a * a));
    double x = (c * c + a * a - b * b) / (2 * c);
    double y = sqrt(fmax(0, a * a - x * x));
    double hidden = a * a * clamped_acos(x / a) + b * b * clamped_acos((c - x) / b) - c * y;
    return 1 - hidden / (M_PI * a * a);
}
