/* A station's position in the settings, against its frames' own and against the sky. */
#include "host/diagnose/signal_test.h"

#include <math.h>

/* A GPS antenna stands near its dish, and may give its height above the sea. */
static const double NEAR_M = 150, FAR_M = 1000;
/* A satellite in an inclined orbit may be seen although its slot is not. */
static const double LEAST_ELEVATION_DEG = -5;

struct geodetic place_swapped(struct geodetic place)
{
    return (struct geodetic){place.longitude_deg, place.latitude_deg, place.height_m};
}

static void judge_horizon(double slot_deg, size_t station, int64_t tick, struct geodetic given,
                          struct findings *findings)
{
    double slot_m[3];
    geodesy_slot_itrf(slot_deg, slot_m);
    double elevation_deg = geodesy_elevation_rad(given, slot_m) * 180 / M_PI;
    if (elevation_deg < LEAST_ELEVATION_DEG)
        findings_meet(findings, FAULT_HORIZON, station, tick,
                      "from latitude %g, longitude %g, a satellite at longitude %g is %.0f degrees "
                      "below the horizon; north and east are positive",
                      given.latitude_deg, given.longitude_deg, slot_deg, -elevation_deg);
}

void position_judge(const struct network *network, bool geometry, size_t station, int64_t tick,
                    struct geodetic own, struct findings *findings)
{
    struct geodetic given = station_place(&network->stations[station], utc_of_tick(tick));
    char theirs[128];
    int length = snprintf(theirs, sizeof theirs, "latitude_deg = %.6f, longitude_deg = %.6f",
                          own.latitude_deg, own.longitude_deg);
    if (!isnan(own.height_m))
        snprintf(theirs + length, sizeof theirs - (size_t)length, ", height_m = %.6g",
                 own.height_m);
    double apart_m = geodesy_distance_m(given, own);
    if (isnan(apart_m) && !isnan(own.latitude_deg))
        findings_meet(findings, DOUBT_NO_POSITION, station, UNDATED,
                      "it has no position, which orbits need; its frames give %s", theirs);
    else if (apart_m > FAR_M && geodesy_distance_m(place_swapped(given), own) < apart_m / 20)
        findings_meet(findings, FAULT_SWAPPED, station, tick,
                      "latitude and longitude are swapped; its frames give %s", theirs);
    else if (apart_m > NEAR_M)
        findings_meet(findings, apart_m > FAR_M ? FAULT_FAR : DOUBT_POSITION, station, tick,
                      "its position is %.1f km from its frames' own, %s", apart_m / 1e3, theirs);
    if (geometry && !(apart_m > FAR_M))
        judge_horizon(dated_at(&network->satellite.slot_deg, utc_of_tick(tick)), station, tick,
                      given, findings);
}
