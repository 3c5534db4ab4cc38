#include "host/simulate/truth.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "host/stages/orbit/known_burns.h"
#include "host/stages/orbit/preflight.h"
#include "host/stages/orbit/prior.h"
#include "od/formats/oem.h"
#include "od/observe/troposphere.h"

/* A satellite well inside a box of 0.1 degree: inclination 0.03 degree, eccentricity 0.00016. */
static const double NORTH_M = 22e3;
static const double OUTWARD_M_PER_S = 0.5;
/* One that has made no burn north for four years. */
static const double INCLINED_RAD = 3.5 * M_PI / 180;
/* The Earth's flattening, less the Sun and Moon, raises the orbit that does not drift by this. */
static const double RAISED_M = 400;
static const double CR_AREA_OVER_MASS_M2_KG = 0.04;
static const double OEM_STEP_S = 300;

struct truth {
    const struct network *network;
    struct utc_span days;
    double slot_deg; /* as they begin */
    struct earth *earth;
    /* The flight, in one piece or in a piece for each cycle of station keeping. */
    struct trajectory **legs;
    size_t leg_count;
    int32_t leg_days;
};

static struct orbit starting_orbit(const struct truth *truth, struct utc time, enum keeping keeping)
{
    struct tai epoch = earth_tai(truth->earth, time);
    double itrf_m[3];
    geodesy_slot_itrf(truth->slot_deg, itrf_m);
    /* It starts at its furthest north. Electric thrusters hold it too near the equator for that to
     * matter, and its orbit round. */
    double tilt_rad = keeping == KEEPING_INCLINED ? INCLINED_RAD : 0;
    double loose = keeping == KEEPING_ELECTRIC ? 0 : 1;
    vec3_scale((1 + RAISED_M / GEOSTATIONARY_RADIUS_M) * cos(tilt_rad), itrf_m, itrf_m);
    itrf_m[2] = tilt_rad > 0 ? vec3_norm(itrf_m) * tan(tilt_rad) : loose * NORTH_M;
    struct orbit orbit =
        orbit_at_rest(truth->earth, epoch, itrf_m, forces_standard(CR_AREA_OVER_MASS_M2_KG));
    vec3_scale(1 / cos(tilt_rad), orbit.state + 3, orbit.state + 3);
    vec3_add_scaled(orbit.state + 3, loose * OUTWARD_M_PER_S / vec3_norm(orbit.state), orbit.state,
                    orbit.state + 3);
    return orbit;
}

/* Satellites of one slot reach their furthest north this much apart, which parts their vectors of
 * eccentricity and inclination so that they stay a few kilometres from each other. */
static double lead_s(const struct truth *truth)
{
    const struct network *fleet = truth->network->satellite.fleet;
    double sum_s = 0;
    for (size_t i = 0; fleet && &fleet->satellites[i] != truth->network; i++)
        if (fabs(dated_at(&fleet->satellites[i].satellite.slot_deg, truth->days.from) -
                 truth->slot_deg) < 0.1)
            sum_s += 3500;
    return fmod(sum_s, UTC_DAY_S);
}

static bool add_burns(const struct known_burns *table, struct tai from, struct tai to, size_t room,
                      struct orbit *orbit, struct error *error)
{
    struct known_burns made = known_burns_within(table, from, to);
    if (orbit->burn_count + made.count > room)
        return FAIL_USAGE(error, "a simulation can hold only %zu burns; shorten its span", room);
    for (size_t i = 0; i < made.count; i++)
        orbit->burns[orbit->burn_count++] = made.all[i].burn;
    return true;
}

/* The tables of burns that are given: the announced ones, and the others. */
struct given_burns {
    const char *paths[2];
    struct known_burns tables[2];
};

static struct utc_span leg_days(const struct truth *truth, size_t leg)
{
    int32_t first = truth->days.from.day + (int32_t)leg * truth->leg_days;
    int32_t end = leg + 1 < truth->leg_count ? first + truth->leg_days : truth->days.to.day;
    return (struct utc_span){{first, 0}, {end, 0}};
}

/* Leaves `orbit` as the next leg starts. */
static bool fly_leg(struct truth *truth, size_t leg, const struct given_burns *given,
                    enum keeping keeping, struct orbit *orbit, struct error *error)
{
    struct utc_span days = leg_days(truth, leg);
    struct tai from = earth_tai(truth->earth, days.from), to = earth_tai(truth->earth, days.to);
    struct keeping_cycle cycle = keeping_cycle(keeping);
    orbit->burn_count = 0;
    for (size_t i = 0; i < ARRAY_LENGTH(given->tables); i++) {
        if (!add_burns(&given->tables[i], from, to, ORBIT_BURNS_MAX - cycle.burn_count, orbit,
                       error))
            return FAIL_AT(error, "%s", given->paths[i]);
    }
    struct tai reach = keeping ? tai_add_s(from, (double)cycle.foresight_days * UTC_DAY_S) : to;
    struct trajectory *flight = truth->legs[leg] =
        trajectory_create(truth->earth, orbit, from, reach, TRAJECTORY_STATES, error);
    if (!flight || !keeping)
        return flight != NULL;
    keeping_plan(keeping, flight, from, truth->slot_deg, orbit->burns + orbit->burn_count);
    orbit->burn_count += cycle.burn_count;
    if (!trajectory_redo(flight, orbit, error))
        return false;
    orbit->epoch = to;
    trajectory_state_beside(flight, to, -1, orbit->state);
    return true;
}

static bool fly(struct truth *truth, const struct truth_burns *burns, const struct notes *notes,
                struct error *error)
{
    int32_t days = truth->days.to.day - truth->days.from.day;
    truth->leg_days = burns->keeping ? keeping_cycle(burns->keeping).days : days;
    size_t count = (size_t)((days + truth->leg_days - 1) / truth->leg_days);
    truth->legs = array_create(count, sizeof(struct trajectory *), error);
    if (!truth->legs)
        return false;
    truth->leg_count = count;
    /* From the middle of the span, a satellite that is not kept drifts least. */
    int32_t middle_day = (truth->days.from.day + truth->days.to.day - 1) / 2;
    struct utc start =
        burns->keeping ? truth->days.from : (struct utc){middle_day, UTC_DAY_S / 2.0};
    bool has_prior = truth->network->satellite.prior != NULL;
    struct orbit orbit =
        starting_orbit(truth, utc_add_s(start, has_prior ? 0 : -lead_s(truth)), burns->keeping);
    if (has_prior &&
        !prior_state(&truth->network->satellite, truth->earth, orbit.epoch, orbit.state, error))
        return false;
    struct given_burns given = {.paths = {truth->network->orbit.burns, burns->unannounced}};
    bool ok = known_burns_read(given.paths[0], truth->network, truth->earth, &given.tables[0],
                               notes, error) &&
              known_burns_read(given.paths[1], truth->network, truth->earth, &given.tables[1],
                               notes, error);
    for (size_t leg = 0; ok && leg < count; leg++)
        ok = fly_leg(truth, leg, &given, burns->keeping, &orbit, error);
    free(given.tables[0].all);
    free(given.tables[1].all);
    return ok;
}

struct truth *truth_create(const struct network *network, struct utc_span span,
                           const struct truth_burns *burns, const struct notes *notes,
                           struct error *error)
{
    struct truth *truth = array_create(1, sizeof *truth, error);
    if (!truth)
        return NULL;
    truth->network = network;
    truth->days = (struct utc_span){{span.from.day, 0}, {span.to.day + 1, 0}};
    truth->slot_deg = dated_at(&network->satellite.slot_deg, span.from);
    truth->earth = preflight_earth(network, error);
    /* Without a file the simulated Earth turns just as a later fit assumes. */
    if (truth->earth && network->orbit.eop)
        earth_warn_uncovered(truth->earth, span, "name a newer file in orbit.eop", notes);
    if (!truth->earth ||
        !earth_check(truth->earth, earth_tai(truth->earth, truth->days.to), error) ||
        !fly(truth, burns, notes, error))
        truth_destroy(&truth);
    return truth;
}

void truth_destroy(struct truth **truth)
{
    if (!*truth)
        return;
    for (size_t leg = 0; leg < (*truth)->leg_count; leg++)
        trajectory_destroy(&(*truth)->legs[leg]);
    free((*truth)->legs);
    earth_destroy(&(*truth)->earth);
    free(*truth);
    *truth = NULL;
}

static const struct trajectory *leg_at(const struct truth *truth, struct utc time)
{
    size_t leg = (size_t)((time.day - truth->days.from.day) / truth->leg_days);
    return truth->legs[leg < truth->leg_count ? leg : truth->leg_count - 1];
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
    trajectory_state_itrf(leg_at(truth, time), earth_tai(truth->earth, time), state);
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
                              network->path, network->stations[i].name, truth->slot_deg,
                              utc_format(time, 0).text, -elevation_rad * 180 / M_PI);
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
    trajectory_state(leg_at(truth, time), earth_tai(truth->earth, time), eme2000);
}

bool truth_write_oem(const struct truth *truth, FILE *stream, struct error *error)
{
    const struct satellite_settings *satellite = &truth->network->satellite;
    struct ccsds_header header = {.object_name = satellite->name,
                                  .object_id = satellite->object_id,
                                  .created = truth->days.to,
                                  .earth = truth->earth,
                                  .span = truth->days};
    oem_write(stream, &header, truth->earth, truth->legs[0], leg_days(truth, 0), OEM_STEP_S);
    /* Later legs add their segments, without the message's header. */
    for (size_t leg = 1; leg < truth->leg_count; leg++) {
        char *text = NULL;
        size_t size = 0;
        FILE *message = open_memstream(&text, &size);
        if (message)
            oem_write(message, &header, truth->earth, truth->legs[leg], leg_days(truth, leg),
                      OEM_STEP_S);
        const char *segments =
            message && fclose(message) == 0 ? strstr(text, "\nMETA_START") : NULL;
        bool written = segments != NULL;
        if (written)
            fputs(segments, stream);
        free(text);
        if (!written)
            return FAIL_MEMORY(error);
    }
    return true;
}

static int compare_burns(const void *a, const void *b)
{
    double later_s =
        tai_difference_s(((const struct burn *)a)->time, ((const struct burn *)b)->time);
    return (later_s > 0) - (later_s < 0);
}

void truth_write_burns(const struct truth *truth, FILE *stream)
{
    fputs("time,dv_r_m_s,dv_t_m_s,dv_n_m_s,duration_s\n", stream);
    for (size_t leg = 0; leg < truth->leg_count; leg++) {
        struct orbit orbit = *trajectory_orbit(truth->legs[leg]);
        struct utc_span days = leg_days(truth, leg);
        qsort(orbit.burns, orbit.burn_count, sizeof *orbit.burns, compare_burns);
        for (const struct burn *burn = orbit.burns; burn < orbit.burns + orbit.burn_count; burn++) {
            struct utc time = earth_utc(truth->earth, burn->time);
            if (time.day >= days.from.day && time.day < days.to.day)
                fprintf(stream, "%s,%.9g,%.9g,%.9g,%.9g\n", utc_format_short(time).text,
                        burn->dv_m_s[0], burn->dv_m_s[1], burn->dv_m_s[2], burn->duration_s);
        }
    }
}
