#include "host/simulate/truth.h"

#include <stdlib.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "host/pipeline/orbit/known_burns.h"
#include "host/pipeline/preflight.h"
#include "od/format/oem.h"
#include "od/measure/troposphere.h"

/* A satellite well inside a box of 0.1 degree: inclination 0.03 degree, eccentricity 0.00016. */
static const double NORTH_M = 22e3;
static const double OUTWARD_M_PER_S = 0.5;
/* The Earth's flattening, less the Sun and Moon, raises the orbit that does not drift by this. */
static const double RAISED_M = 400;
static const double CR_AREA_OVER_MASS_M2_KG = 0.04;
static const double OEM_STEP_S = 300;

struct truth {
    const struct network *network;
    struct utc_span days;
    struct earth *earth;
    struct trajectory *trajectory;
};

static struct orbit starting_orbit(const struct truth *truth)
{
    /* From the middle of the span, the satellite drifts least. */
    int32_t middle_day = (truth->days.from.day + truth->days.to.day - 1) / 2;
    struct tai epoch = earth_tai(truth->earth, (struct utc){middle_day, UTC_DAY_S / 2.0});
    double itrf_m[3];
    geodesy_slot_itrf(truth->network->satellite.longitude_deg, itrf_m);
    vec3_scale(1 + RAISED_M / GEOSTATIONARY_RADIUS_M, itrf_m, itrf_m);
    itrf_m[2] = NORTH_M;
    struct orbit orbit =
        orbit_at_rest(truth->earth, epoch, itrf_m, forces_standard(CR_AREA_OVER_MASS_M2_KG));
    vec3_add_scaled(orbit.state + 3, OUTWARD_M_PER_S / vec3_norm(orbit.state), orbit.state,
                    orbit.state + 3);
    return orbit;
}

static bool add_burns(const struct truth *truth, const char *path, struct orbit *orbit,
                      struct error *error)
{
    struct known_burns table;
    bool ok = known_burns_read(path, truth->earth, &table, error);
    struct known_burns made = known_burns_within(&table, earth_tai(truth->earth, truth->days.from),
                                                 earth_tai(truth->earth, truth->days.to));
    if (ok && orbit->burn_count + made.count > ORBIT_BURNS_MAX)
        ok = FAIL_USAGE(error, "%s: a simulation can hold only %d burns; shorten its span", path,
                        ORBIT_BURNS_MAX);
    for (size_t i = 0; ok && i < made.count; i++)
        orbit->burns[orbit->burn_count++] = made.all[i].burn;
    free(table.all);
    return ok;
}

struct truth *truth_create(const struct network *network, struct utc_span span, const char *burns,
                           const struct notes *notes, struct error *error)
{
    struct truth *truth = array_create(1, sizeof *truth, error);
    if (!truth)
        return NULL;
    truth->network = network;
    truth->days = (struct utc_span){{span.from.day, 0}, {span.to.day + 1, 0}};
    truth->earth = preflight_earth(network, error);
    if (truth->earth) {
        /* Without a file the simulated Earth turns just as a later fit assumes. */
        if (network->orbit.eop)
            earth_warn_uncovered(truth->earth, span, "name a newer file in orbit.eop", notes);
        struct orbit orbit = starting_orbit(truth);
        if (add_burns(truth, network->orbit.burns, &orbit, error) &&
            add_burns(truth, burns, &orbit, error))
            truth->trajectory = trajectory_create(
                truth->earth, &orbit, earth_tai(truth->earth, truth->days.from),
                earth_tai(truth->earth, truth->days.to), TRAJECTORY_STATES, error);
    }
    if (!truth->trajectory)
        truth_destroy(&truth);
    return truth;
}

void truth_destroy(struct truth **truth)
{
    if (!*truth)
        return;
    trajectory_destroy(&(*truth)->trajectory);
    earth_destroy(&(*truth)->earth);
    free(*truth);
    *truth = NULL;
}

/* Both positions are Earth-fixed. In the inertial axes that are the Earth's at emission, the
 * station turns on while the signal flies. Each pass gains six digits. */
static double flight_s(const double emitter_m[3], const double station_m[3])
{
    double seconds = 0;
    for (int pass = 0; pass < 3; pass++) {
        double angle = EARTH_ROTATION_RAD_PER_S * seconds;
        double turned_m[3] = {station_m[0] * cos(angle) - station_m[1] * sin(angle),
                              station_m[0] * sin(angle) + station_m[1] * cos(angle), station_m[2]};
        seconds = vec3_distance(emitter_m, turned_m) / LIGHT_M_PER_S;
    }
    return seconds;
}

bool truth_arrivals(const struct truth *truth, struct utc time, double arrival_s[],
                    struct error *error)
{
    const struct network *network = truth->network;
    double state[6];
    double station_m[3];
    double emitter_m[3];
    trajectory_state_itrf(truth->trajectory, earth_tai(truth->earth, time), state);
    geodesy_to_itrf(station_place(&network->stations[0], time), station_m);
    vec3_add_scaled(state, -flight_s(state, station_m), state + 3, emitter_m);

    double first_s = 0;
    for (size_t i = 0; i < network->station_count; i++) {
        struct geodetic place = station_place(&network->stations[i], time);
        double elevation_rad = geodesy_elevation_rad(place, emitter_m);
        if (elevation_rad <= 0)
            return FAIL_USAGE(error,
                              "%s: station %s cannot see the satellite at longitude %g: at %s it "
                              "is %.1f degrees below the horizon",
                              network->path, network->stations[i].name,
                              network->satellite.longitude_deg, utc_format(time, 0).text,
                              -elevation_rad * 180 / M_PI);
        geodesy_to_itrf(place, station_m);
        double path_s = flight_s(emitter_m, station_m);
        if (network->orbit.troposphere == TROPOSPHERE_STANDARD)
            path_s += troposphere_delay_m(place, elevation_rad) / LIGHT_M_PER_S;
        first_s = i == 0 ? path_s : first_s;
        arrival_s[i] = path_s - first_s;
    }
    return true;
}

void truth_state(const struct truth *truth, struct utc time, double eme2000[6])
{
    trajectory_state(truth->trajectory, earth_tai(truth->earth, time), eme2000);
}

void truth_write_oem(const struct truth *truth, FILE *stream)
{
    const struct satellite_settings *satellite = &truth->network->satellite;
    struct ccsds_header header = {.object_name = satellite->name,
                                  .object_id = satellite->object_id,
                                  .created = truth->days.to};
    oem_write(stream, &header, truth->earth, truth->trajectory, truth->days, OEM_STEP_S);
}
