/* In inertial axes that match ITRF at one moment, a front that left the source S has then covered
 * the range R. It reaches a site at X, which the Earth turns at the rate w, a time t later:
 *
 *     c t = |S - Rz(w t) X| - R + z m(elevation),
 *
 * with Rz a rotation about the pole, z the troposphere's zenith delay and m its mapping function.
 * One iteration from t = 0 leaves an error under 0.1 mm at geosynchronous range. */
#include "od/observe/wavefront.h"

#include "core/geo/vec3.h"
#include "od/observe/troposphere.h"

static const double ns_per_m = 1e9 / LIGHT_M_PER_S;

struct site site_at(struct geodetic place, bool troposphere)
{
    double latitude = place.latitude_deg * M_PI / 180, longitude = place.longitude_deg * M_PI / 180;
    struct site site = {
        .up = {cos(latitude) * cos(longitude), cos(latitude) * sin(longitude), sin(latitude)},
        .zenith_m = troposphere ? troposphere_zenith_m(place) : 0,
    };
    geodesy_to_itrf(place, site.itrf_m);
    return site;
}

/* The satellite is taken back along its velocity. Its path bends 2 mm from that line, along the
 * line of sight, which no difference of arrivals shows. */
struct wavefront wavefront_reaching(const struct site *reference, const struct rotation *to_itrf,
                                    const double state[6])
{
    double position_m[3], velocity_m_s[3];
    rotation_apply(to_itrf, state, position_m);
    rotation_apply(to_itrf, state + 3, velocity_m_s);
    struct wavefront front = {.reference_range_m = vec3_distance(position_m, reference->itrf_m)};
    for (int pass = 0; pass < 2; pass++) {
        vec3_add_scaled(position_m, -front.reference_range_m / LIGHT_M_PER_S, velocity_m_s,
                        front.source_m);
        front.reference_range_m = vec3_distance(front.source_m, reference->itrf_m);
    }
    return front;
}

double wavefront_arrival_ns(const struct wavefront *front, const struct site *site,
                            double slope_ns_m[3])
{
    const double *at = site->itrf_m;
    double angle = EARTH_ROTATION_RAD_PER_S / LIGHT_M_PER_S *
                   (vec3_distance(front->source_m, at) - front->reference_range_m);
    double cosine = 1 - angle * angle / 2, towards[3];
    const double turned_m[3] = {at[0] * cosine - at[1] * angle, at[0] * angle + at[1] * cosine,
                                at[2]};
    vec3_subtract(front->source_m, turned_m, towards);
    double range_m = vec3_norm(towards);
    vec3_scale(1 / range_m, towards, towards);
    vec3_scale(ns_per_m, towards, slope_ns_m);
    return ns_per_m * (range_m - front->reference_range_m +
                       site->zenith_m * troposphere_mapping(vec3_dot(towards, site->up)));
}
