#include "tests/support/check.h"

#include <math.h>

#include "core/base/random.h"
#include "core/geo/geodesy.h"

#define WGS84_A_M 6378137.0
#define WGS84_E2 6.69437999014e-3
#define DEGREE (M_PI / 180)

static void places_follow_the_closed_form(void **state)
{
    (void)state;
    struct random random = {2};
    for (int i = 0; i < 1000; i++) {
        struct geodetic place = {178 * random_uniform(&random) - 89,
                                 358 * random_uniform(&random) - 179,
                                 5000 * random_uniform(&random) - 400};
        double latitude = place.latitude_deg * DEGREE;
        double longitude = place.longitude_deg * DEGREE;
        double normal_m = WGS84_A_M / sqrt(1 - WGS84_E2 * pow(sin(latitude), 2));
        double itrf_m[3];
        geodesy_to_itrf(place, itrf_m);
        CHECK_NEAR(itrf_m[0], (normal_m + place.height_m) * cos(latitude) * cos(longitude), 1e-6);
        CHECK_NEAR(itrf_m[1], (normal_m + place.height_m) * cos(latitude) * sin(longitude), 1e-6);
        CHECK_NEAR(itrf_m[2], (normal_m * (1 - WGS84_E2) + place.height_m) * sin(latitude), 1e-6);

        struct geodetic back = geodesy_from_itrf(itrf_m);
        CHECK_NEAR(back.latitude_deg, place.latitude_deg, 1e-10);
        CHECK_NEAR(back.longitude_deg, place.longitude_deg, 1e-10);
        CHECK_NEAR(back.height_m, place.height_m, 1e-5);
    }
}

/* The equator is a circle, so there the elevation is plane trigonometry. */
static void elevation_along_the_equator(void **state)
{
    (void)state;
    double slot_m[3];
    geodesy_slot_itrf(13, slot_m);
    for (int apart_deg = -120; apart_deg <= 120; apart_deg += 20) {
        double apart = apart_deg * DEGREE;
        CHECK_NEAR(geodesy_elevation_rad((struct geodetic){0, 13 + apart_deg, 0}, slot_m),
                   atan2(cos(apart) - WGS84_A_M / GEOSTATIONARY_RADIUS_M, fabs(sin(apart))), 1e-12);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(places_follow_the_closed_form),
        cmocka_unit_test(elevation_along_the_equator),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
