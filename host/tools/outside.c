#include "host/tools/outside.h"

#include "core/geo/vec3.h"
#include "host/pipeline/orbit/results_source.h"
#include "host/pipeline/preflight.h"

static struct source *open_by_number(const char *path, struct source_request request, int norad,
                                     struct error *error)
{
    char number[16];
    snprintf(number, sizeof number, "%d", norad);
    request.satellite = number;
    struct source *source = results_source_open(path, &request, HOLD_EARTH_FIXED, error);
    if (source)
        return source;
    struct error again;
    request.satellite = NULL;
    source = results_source_open(path, &request, HOLD_EARTH_FIXED, &again);
    if (source)
        note(request.notes, NOTE_WARNING, "%s; using its only satellite", error->text);
    return source;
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
    int norad = job->network->satellite.norad;
    outside->source = norad && !name.satellite
                          ? open_by_number(name.path, request, norad, error)
                          : results_source_open(name.path, &request, HOLD_EARTH_FIXED, error);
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
