#include "host/stages/fleet/member_orbit.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/geo/vec3.h"
#include "core/text/text.h"
#include "host/results/satellite_job.h"
#include "host/results/tables.h"
#include "host/stages/orbit/latest.h"
#include "host/stages/orbit/results_source.h"
#include "od/formats/state_file.h"

struct member_orbit {
    struct source_request request;
    char *folder;
    struct utc_span span;
    struct source *source;        /* NULL if it has no orbits */
    struct timed_covariance *own; /* from one file of OWN_ERRORS_FOLDER */
    size_t own_count;
    char own_name[32];
    uint64_t shared_with;
};

/* results_source_reach takes in the prediction only for a span that names a later time. */
static bool find_span(struct member_orbit *orbit)
{
    struct results_reach past, ahead;
    struct error none;
    const struct earth *earth = orbit->request.earth;
    if (!results_source_reach(orbit->folder, earth, utc_span_all(), &past, &none))
        return false;
    struct utc_span later = {past.fitted_to, utc_span_all().to};
    orbit->span = past.span;
    if (results_source_reach(orbit->folder, earth, later, &ahead, &none))
        orbit->span.to = ahead.span.to;
    return true;
}

static bool open_source(struct member_orbit *orbit, struct error *error)
{
    orbit->request.from = earth_tai(orbit->request.earth, orbit->span.from);
    orbit->request.to = earth_tai(orbit->request.earth, orbit->span.to);
    orbit->source = results_source_open(orbit->folder, &orbit->request, HOLD_EARTH_FIXED, error);
    return orbit->source != NULL;
}

struct member_orbit *member_orbit_open(const struct job *job, const struct network *member,
                                       const struct earth *earth, struct error *error)
{
    struct member_orbit *orbit = array_create(1, sizeof *orbit, error);
    if (!orbit)
        return NULL;
    orbit->request = (struct source_request){.earth = earth, .with_covariance = true};
    orbit->folder = satellite_folder(job->out_dir, member, error);
    if (!orbit->folder || (find_span(orbit) && !open_source(orbit, error)))
        member_orbit_close(&orbit);
    return orbit;
}

struct member_orbit *member_orbit_reopen(const struct member_orbit *model, struct error *error)
{
    struct member_orbit *orbit = array_create(1, sizeof *orbit, error);
    if (!orbit)
        return NULL;
    *orbit =
        (struct member_orbit){model->request, text_copy(model->folder, error), .span = model->span};
    if (!orbit->folder || (model->source && !open_source(orbit, error)))
        member_orbit_close(&orbit);
    return orbit;
}

void member_orbit_close(struct member_orbit **orbit)
{
    if (!*orbit)
        return;
    source_close(&(*orbit)->source);
    free((*orbit)->own);
    free((*orbit)->folder);
    free(*orbit);
    *orbit = NULL;
}

bool member_orbit_span(const struct member_orbit *orbit, struct utc_span *span)
{
    *span = orbit->span;
    return orbit->source != NULL;
}

static bool open_own(struct member_orbit *orbit, const char *name, struct error *error)
{
    if (strcmp(orbit->own_name, name) == 0)
        return true;
    char *path = path_format(error, "%s/" OWN_ERRORS_FOLDER "/%s", orbit->folder, name);
    struct state_file file = {path, .earth = orbit->request.earth, .with_covariance = true};
    bool ok = path && (path_is_missing(path) || state_file_reader_of(ORBIT_OEM)(&file, error));
    state_table_release(&file.table);
    free(orbit->own);
    orbit->own = file.covariances;
    orbit->own_count = file.covariance_count;
    orbit->shared_with = text_hash(file.identity.name);
    snprintf(orbit->own_name, sizeof orbit->own_name, "%s", ok ? name : "");
    free(path);
    return ok;
}

bool member_orbit_at(struct member_orbit *orbit, struct tai time, struct member_state *state,
                     struct error *error)
{
    *state = (struct member_state){.own_covariance = {{NAN}}};
    if (!orbit->source || tai_difference_s(time, orbit->request.from) < 0 ||
        tai_difference_s(time, orbit->request.to) > 0)
        return true;
    if (!orbit->source->state(orbit->source, time, state->state, error))
        return false;
    struct appraisal appraisal = source_appraise(orbit->source, time);
    state->known = appraisal.status != SOURCE_PROPAGATED && !isnan(appraisal.covariance[0][0]);
    state->status = appraisal.status;
    state->until = appraisal.until;
    memcpy(state->covariance, appraisal.covariance, sizeof state->covariance);
    if (!state->known || state->status == SOURCE_POOR)
        return true;
    char name[sizeof orbit->own_name] = LATEST_NAME;
    if (state->status != SOURCE_PREDICTED)
        snprintf(name, sizeof name, "%s.oem",
                 utc_format_day(earth_utc(orbit->request.earth, time).day).text);
    if (!open_own(orbit, name, error))
        return false;
    state->shared_with = orbit->shared_with;
    struct timed_state at = {.time = time};
    memcpy(at.state, state->state, sizeof at.state);
    covariance_at(orbit->own, orbit->own_count, SIZE_MAX, &at, state->own_covariance);
    return true;
}

static bool has_orbit(const struct job *job, int32_t day, struct error *error)
{
    char *path =
        path_format(error, "%s/" ORBITS_FOLDER "/%s.oem", job->out_dir, utc_format_day(day).text);
    bool has = path && !path_is_missing(path);
    free(path);
    return has;
}

void member_orbit_list(const struct job *job, const struct network *member, int32_t day,
                       struct manifest *manifest)
{
    struct satellite_job own;
    struct manifest files = {.error = manifest->error};
    files.failed = !satellite_job_open(&own, job, member, manifest->error);
    for (int k = 0; !files.failed && k < 2; k++) {
        const char *folder = k ? OWN_ERRORS_FOLDER : ORBITS_FOLDER, *kind = k ? "own" : "oem";
        manifest_add_day_file(
            &files, &own.job,
            path_format(files.error, "%s/%s/%s.oem", own.out_dir, folder, utc_format_day(day).text),
            kind, day, kind);
        if (!has_orbit(&own.job, day, files.error) || !has_orbit(&own.job, day + 1, files.error))
            manifest_add_file(&files, &own.job, k ? LATEST_OWN_PATH : LATEST_PATH);
    }
    manifest_add_digest(manifest, &files, "the orbit of", member->satellite.section);
    satellite_job_close(&own);
}

void member_relative_covariance(const struct member_state *a, const struct member_state *b,
                                bool share_slot, double covariance[6][6])
{
    /* The clocks' errors move two satellites alike only while they are in much the same place. */
    static const double alike_within_m = 4e6;
    bool joint = share_slot && a->shared_with == b->shared_with &&
                 vec3_distance(a->state, b->state) < alike_within_m &&
                 !isnan(a->own_covariance[0][0]) && !isnan(b->own_covariance[0][0]);
    for (size_t j = 0; j < 6; j++)
        for (size_t k = 0; k < 6; k++)
            covariance[j][k] = joint ? a->own_covariance[j][k] + b->own_covariance[j][k]
                                     : a->covariance[j][k] + b->covariance[j][k];
}
