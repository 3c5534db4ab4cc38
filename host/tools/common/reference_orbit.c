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

bool outside_open(struct outside *outside, const struct job *job, struct outside_name name,
                  struct utc_span span, struct error *error)
{
    *outside = (struct outside){.job = job, .earth = preflight_earth(job->network, error)};
    if (!outside->earth)
        return false;
    struct source_request request = {.earth = outside->earth,
                                     .from = earth_tai(outside->earth, span.from),
                                     .to = earth_tai(outside->earth, span.to),
                                     .notes = job->notes,
                                     .satellite = name.satellite};
    const struct satellite_settings *ours = &job->network->satellite;
    outside->source = name.satellite
                          ? results_source_open(name.path, &request, HOLD_EARTH_FIXED, error)
                          : open_ours(name.path, request, ours, error);
    if (outside->source && !name.satellite &&
        !check_ours(name.path, &outside->source->identity, ours, error))
        return false;
    if (outside->source && !outside->source->earth_fixed)
        earth_warn_uncovered(outside->earth, span, "orbit.eop", job->notes);
    return outside->source != NULL;
}

void outside_close(struct outside *outside)
{
    sky_destroy(&outside->sky);
    sites_release(&outside->sites);
    source_close(&outside->source);
    earth_destroy(&outside->earth);
}

bool outside_reach(struct outside *outside, struct utc time)
{
    struct error later;
    outside->time = time;
    outside->asked++;
    if (outside->source->state(outside->source, earth_tai(outside->earth, time), outside->state,
                               outside->missed ? &later : &outside->first_miss))
        return true;
    outside->missed++;
    return false;
}

bool outside_account(const struct outside *outside, struct error *error)
{
    if (outside->missed > 0 && outside->missed == outside->asked)
        return FAIL(error, "the outside orbit covers none of the times: %s",
                    outside->first_miss.text);
    if (outside->missed > 0)
        note(outside->job->notes, NOTE_WARNING, "left out %zu of %zu times; the first: %s",
             outside->missed, outside->asked, outside->first_miss.text);
    return true;
}

static bool prepare(struct outside *outside, struct error *error)
{
    if (!outside->sites.all && !sites_build(outside->job->network, &outside->sites, error))
        return false;
    if (outside->sky && outside->sky_day == outside->time.day)
        return true;
    sky_destroy(&outside->sky);
    int32_t day = outside->sky_day = outside->time.day;
    outside->sky = sky_create(outside->earth, earth_tai(outside->earth, (struct utc){day, 0}),
                              earth_tai(outside->earth, (struct utc){day + 1, 0}), error);
    return outside->sky != NULL;
}

bool outside_tdoa(struct outside *outside, int station, int reference, double *tdoa_ns,
                  double *slope, struct error *error)
{
    if (!prepare(outside, error))
        return false;
    const struct sites *sites = &outside->sites;
    const struct site *far = &sites->all[sites_find(sites, station, outside->time)];
    const struct site *near = &sites->all[sites_find(sites, reference, outside->time)];
    struct rotation to_itrf =
        sky_rotation(outside->sky, AXES_ITRF, earth_tai(outside->earth, outside->time));
    struct wavefront front = wavefront_reaching(near, &to_itrf, outside->state);
    double far_ns_m[3], near_ns_m[3];
    *tdoa_ns =
        wavefront_arrival_ns(&front, far, far_ns_m) - wavefront_arrival_ns(&front, near, near_ns_m);
    *slope = vec3_distance(far_ns_m, near_ns_m) * 1e-9 * LIGHT_M_PER_S;
    return true;
}
