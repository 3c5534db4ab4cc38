#include "host/stages/orbit/prior.h"

#include <math.h>
#include <pthread.h>
#include <string.h>

#include "core/settings/fleet.h"
#include "od/earth/sky.h"
#include "od/formats/opm.h"

/* At 15 degrees of inclination a straight line between two knots is off by 300 m. */
enum { KNOT_S = 200, KNOTS = UTC_DAY_S / KNOT_S + 1, KEPT_DAYS = 4 };

struct prior {
    const struct satellite_settings *satellite;
    const struct earth *earth;
    const struct notes *notes;
    pthread_mutex_t lock; /* over the rest */
    bool warned;
    struct prior_day {
        bool filled;
        int32_t day;
        double itrf_m[KNOTS][3]; /* NaN where the file has none */
    } days[KEPT_DAYS];
};

struct source *given_orbit_open(const struct satellite_settings *satellite, const char *path,
                                struct source_request request, struct error *error)
{
    struct source *source = source_open(path, &request, error);
    char number[16];
    snprintf(number, sizeof number, "%d", satellite->norad);
    const char *marks[] = {satellite->norad ? number : NULL, satellite->object_id, satellite->name};
    for (size_t i = 0; !source && error->kind == ERROR_USAGE && i < ARRAY_LENGTH(marks); i++) {
        struct error absent;
        request.satellite = marks[i];
        source = marks[i] ? source_open(path, &request, &absent) : NULL;
    }
    if (source && satellite->norad && identity_is_numbered(&source->identity) &&
        source->identity.number != satellite->norad) {
        error_set(error, ERROR_USAGE, "%s is of satellite %d, and not of %d", path,
                  source->identity.number, satellite->norad);
        source_close(&source);
    }
    return source;
}

bool prior_state(const struct satellite_settings *satellite, const struct earth *earth,
                 struct tai time, double eme2000[6], struct error *error)
{
    struct source *source = given_orbit_open(
        satellite, satellite->prior, (struct source_request){earth, time, .to = time}, error);
    bool found = source && source->state(source, time, eme2000, error);
    source_close(&source);
    return found;
}

static void fill_day(struct prior *prior, int32_t day, struct prior_day *knots)
{
    const struct earth *earth = prior->earth;
    struct error missed = {0};
    struct source_request request = {.earth = earth,
                                     .from = earth_tai(earth, (struct utc){day, 0}),
                                     .to = earth_tai(earth, (struct utc){day + 1, 0})};
    struct source *source =
        given_orbit_open(prior->satellite, prior->satellite->prior, request, &missed);
    struct sky *sky = source ? sky_create(earth, request.from, request.to, &missed) : NULL;
    for (int k = 0; k < KNOTS; k++) {
        struct tai time = tai_add_s(request.from, k * KNOT_S);
        double eme2000[6], itrf[3] = {NAN, NAN, NAN};
        if (sky && source->state(source, time, eme2000, &missed)) {
            struct rotation to_itrf = sky_rotation(sky, AXES_ITRF, time);
            rotation_apply(&to_itrf, eme2000, itrf);
        }
        memcpy(knots->itrf_m[k], itrf, sizeof knots->itrf_m[k]);
    }
    knots->filled = true;
    knots->day = day;
    sky_destroy(&sky);
    source_close(&source);
}

static bool place(void *orbit, struct utc time, double itrf_m[3])
{
    struct prior *prior = orbit;
    pthread_mutex_lock(&prior->lock);
    struct prior_day *knots = &prior->days[(uint32_t)time.day % KEPT_DAYS];
    if (!knots->filled || knots->day != time.day)
        fill_day(prior, time.day, knots);
    int k = (int)fmin(time.second / KNOT_S, KNOTS - 2);
    double part = time.second / KNOT_S - k;
    for (int i = 0; i < 3; i++)
        itrf_m[i] = (1 - part) * knots->itrf_m[k][i] + part * knots->itrf_m[k + 1][i];
    bool found = !isnan(itrf_m[0]);
    if (!found && !prior->warned)
        note(prior->notes, NOTE_WARNING,
             "the prior %s does not reach %s; the slot stands in for it", prior->satellite->prior,
             utc_format(time, 0).text);
    prior->warned |= !found;
    pthread_mutex_unlock(&prior->lock);
    return found;
}

static void release_earth(void *earth)
{
    earth_destroy(&(struct earth *){earth});
}

bool prior_attach(struct network *network, const struct notes *notes, struct error *error)
{
    struct earth *earth = NULL;
    for (size_t i = 0; i < fleet_size(network); i++) {
        const struct network *member = fleet_member(network, i);
        struct satellite_settings *satellite =
            member == network ? &network->satellite
                              : &network->satellites[member - network->satellites].satellite;
        if (!satellite->prior)
            continue;
        /* The built-in orientation, so that a newer orbit.eop moves no window. */
        if (!earth && !((earth = earth_create(NULL, error)) &&
                        arena_own(&network->arena, release_earth, earth, error)))
            return false;
        struct prior *prior = arena_allocate(&network->arena, sizeof *prior, error);
        if (!prior)
            return false;
        prior->satellite = satellite;
        prior->earth = earth;
        prior->notes = notes;
        pthread_mutex_init(&prior->lock, NULL);
        satellite->prior_place = place;
        satellite->prior_orbit = prior;
    }
    return true;
}

static bool check_file(const struct satellite_settings *satellite, const char *path,
                       struct error *error)
{
    struct orbit_file file;
    if (!orbit_file_identify(path, &file, error) || file.kind == ORBIT_NONE)
        return false;
    struct earth *earth = earth_create(NULL, error);
    bool read = false;
    /* To open an OPM as a source is to propagate it. */
    if (earth && file.kind == ORBIT_OPM) {
        struct opm_list list = {0};
        read = opm_read_all(path, NULL, earth, &list, error) || error->kind == ERROR_USAGE;
        opm_list_release(&list);
    } else if (earth) {
        struct source *source =
            given_orbit_open(satellite, path, (struct source_request){.earth = earth}, error);
        read = source != NULL;
        source_close(&source);
    }
    earth_destroy(&earth);
    return read;
}

static bool check_files(const struct network *network, bool known, struct error *error)
{
    for (size_t i = 0; i < fleet_size(network); i++) {
        const struct satellite_settings *satellite = &fleet_member(network, i)->satellite;
        const char *path = known ? satellite->known_orbit : satellite->prior;
        if (path && !check_file(satellite, path, error)) {
            error->kind = ERROR_USAGE;
            return FAIL_AT(error, "%s: %s", network->path, known ? "known_orbit" : "prior");
        }
    }
    return true;
}

bool prior_check(const struct network *network, struct error *error)
{
    return check_files(network, false, error);
}

bool known_orbits_check(const struct network *network, struct error *error)
{
    return check_files(network, true, error);
}
