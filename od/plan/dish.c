#include "od/plan/dish.h"

#include "core/geo/vec3.h"
#include "od/observe/wavefront.h"

static const double DEG_PER_RAD = 180 / M_PI;

struct dish dish_towards(struct geodetic place, const double target_itrf_m[3])
{
    struct site site = site_at(place, false);
    double longitude = place.longitude_deg / DEG_PER_RAD;
    double east[3] = {-sin(longitude), cos(longitude), 0}, north[3], sight[3];
    vec3_cross(site.up, east, north);
    vec3_subtract(target_itrf_m, site.itrf_m, sight);
    double range_m = vec3_norm(sight);
    vec3_scale(1 / range_m, sight, sight);
    double azimuth = atan2(vec3_dot(sight, east), vec3_dot(sight, north));

    /* The axes of the view from behind the dish. The Earth's axis is z, so its image has their z
     * parts. */
    double right[3], top[3];
    vec3_scale(cos(azimuth), east, right);
    vec3_add_scaled(right, -sin(azimuth), north, right);
    vec3_cross(right, sight, top);
    return (struct dish){
        .azimuth_deg = fmod(azimuth * DEG_PER_RAD + 360, 360),
        .elevation_deg = geodesy_elevation_rad(place, target_itrf_m) * DEG_PER_RAD,
        .skew_deg = remainder(atan2(right[2], top[2]) * DEG_PER_RAD, 180),
        .range_m = range_m,
    };
}
