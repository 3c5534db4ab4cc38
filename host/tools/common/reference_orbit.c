#include "host/tools/common/reference_orbit.h"

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "host/stages/orbit/preflight.h"
#include "host/stages/orbit/results_source.h"

/* Of a file's several satellites, the one that the settings name. */
static struct source *open_ours(const char *path, struct source_request request,
                                const struct satellite_settings *ours, struct error *error)
{
    struct source *source = results_source_open(path, &request, HOLD_EARTH_FIXED, error);
    if (source || error->kind != ERROR_USAGE)
        return source;
    char number[16];
    snprintf(number, sizeof number, "%d", ours->norad);
    const char *marks[] = {ours->norad ? number : NULL, ours->object_id, ours->name};
    for (size_t i = 0; !source && i < ARRAY_LENGTH(marks); i++) {
        struct error absent;
        request.satellite = marks[i];
        source = marks[i] ? results_source_open(path, &request, HOLD_EARTH_FIXED, &absent) : NULL;
    }
    return source;
}

static bool check_ours(const char *path, const struct identity *found,
                       const struct satellite_settings *ours, struct error *error)
{
    char number[16];
    snprintf(number, sizeof number, "%d", found->number);
    bool numbered = ours->norad && identity_is_numbered(found);
    const char *mark = numbered ? number : found->designator;
    bool other = numbered ? found->number != ours->norad
                          : ours->object_id && identity_designators_differ(mark, ours->object_id);
    return !other || FAIL(error,
                          "%s is of satellite %s, and not of satellite.%s; to use it all the same, "
                          "give --satellite %s",
                          path, mark, numbered ? "norad" : "object_id", mark);
}

bool reference_orbit_open(struct reference_orbit *orbit, const struct job *job,
                          struct orbit_name name, struct utc_span span, struct error *error)
{
    *orbit = (struct reference_orbit){.job = job, .earth = preflight_earth(job->network, error)};
    if (!orbit->earth)
        return false;
    struct source_request request = {.earth = orbit->earth,
                                     .from = earth_tai(orbit->earth, span.from),
                                     .to = earth_tai(orbit->earth, span.to),
                                     .notes = job->notes,
                                     .satellite = name.satellite};
    const struct satellite_settings *ours = &job->network->satellite;
    orbit->source = name.satellite
                        ? results_source_open(name.path, &request, HOLD_EARTH_FIXED, error)
                        : open_ours(name.path, request, ours, error);
    if (orbit->source && !name.satellite &&
        !check_ours(name.path, &orbit->source->identity, ours, error))
        return false;
    if (orbit->source && !orbit->source->earth_fixed)
        earth_warn_uncovered(orbit->earth, span, "orbit.eop", job->notes);
    return orbit->source != NULL;
}

void reference_orbit_close(struct reference_orbit *orbit)
{
    sky_destroy(&orbit->sky);
    sites_release(&orbit->sites);
    source_close(&orbit->source);
    earth_destroy(&orbit->earth);
}

bool reference_orbit_seek(struct reference_orbit *orbit, struct utc time)
{
    struct error later;
    orbit->time = time;
    orbit->asked++;
    if (orbit->source->state(orbit->source, earth_tai(orbit->earth, time), orbit->state,
                             orbit->missed ? &later : &orbit->first_miss))
        return true;
    orbit->missed++;
    return false;
}

bool reference_orbit_check_coverage(const struct reference_orbit *orbit, struct error *error)
{
    if (orbit->missed > 0 && orbit->missed == orbit->asked)
        return FAIL(error, "the outside orbit covers none of the times: %s",
                    orbit->first_miss.text);
    if (orbit->missed > 0)
        note(orbit->job->notes, NOTE_WARNING, "left out %zu of %zu times; the first: %s",
             orbit->missed, orbit->asked, orbit->first_miss.text);
    return true;
}

static bool prepare(struct reference_orbit *orbit, struct error *error)
{
    if (!orbit->sites.all && !sites_build(orbit->job->network, &orbit->sites, error))
        return false;
    if (orbit->sky && orbit->sky_day == orbit->time.day)
        return true;
    sky_destroy(&orbit->sky);
    int32_t day = orbit->sky_day = orbit->time.day;
    orbit->sky = sky_create(orbit->earth, earth_tai(orbit->earth, (struct utc){day, 0}),
                            earth_tai(orbit->earth, (struct utc){day + 1, 0}), error);
    return orbit->sky != NULL;
}

bool reference_orbit_tdoa(struct reference_orbit *orbit, int station, int reference,
                          double *tdoa_ns, double *slope, struct error *error)
{
    if (!prepare(orbit, error))
        return false;
    const struct sites *sites = &orbit->sites;
    const struct site *far = &sites->all[sites_find(sites, station, orbit->time)];
    const struct site *near = &sites->all[sites_find(sites, reference, orbit->time)];
    struct rotation to_itrf =
        sky_rotation(orbit->sky, AXES_ITRF, earth_tai(orbit->earth, orbit->time));
    struct wavefront front = wavefront_reaching(near, &to_itrf, orbit->state);
    double far_ns_m[3], near_ns_m[3];
    *tdoa_ns =
        wavefront_arrival_ns(&front, far, far_ns_m) - wavefront_arrival_ns(&front, near, near_ns_m);
    *slope = vec3_distance(far_ns_m, near_ns_m) * 1e-9 * LIGHT_M_PER_S;
    return true;
}
