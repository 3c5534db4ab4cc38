/* approaches.csv, which is merged from a table a day, and a message in cdm/ for each of its rows.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/file/path.h"
#include "core/geo/vec3.h"
#include "core/settings/fleet.h"
#include "core/table/table_cell.h"
#include "core/text/text_reader.h"
#include "host/results/approach_rows.h"
#include "host/results/checksum.h"
#include "host/results/day_file.h"
#include "host/results/folder.h"
#include "host/results/satellite_job.h"
#include "host/results/target.h"
#include "host/stages/fleet/member_orbit.h"
#include "host/stages/fleet/passing.h"
#include "host/stages/orbit/latest.h"
#include "host/stages/orbit/preflight.h"
#include "host/stages/stages.h"
#include "od/formats/identity.h"

#define DAYS_FOLDER "state/approaches"
#define CDM_FOLDER "cdm"

struct approaches {
    const struct job *job;
    struct earth *earth;
    struct results_reach reaches[LIMIT_SATELLITES];
    struct checksum latest[LIMIT_SATELLITES];              /* before any prediction was opened */
    struct member_orbit *(*predictions)[LIMIT_SATELLITES]; /* of each worker */
    struct day_set days;
};

struct work {
    const struct approaches *stage;
    size_t worker;
};

static bool write_row(FILE *stream, const struct passing *passing, struct error *error)
{
    const struct cdm *cdm = &passing->cdm;
    const double *a = cdm->objects[0].state, *b = cdm->objects[1].state;
    char *own = table_cell_create(passing->members[0]->satellite.section, error);
    char *other = own ? table_cell_create(passing->members[1]->satellite.section, error) : NULL;
    char probability[16] = "";
    if (!isnan(cdm->probability))
        snprintf(probability, sizeof probability, "%.3g", cdm->probability);
    if (other)
        fprintf(stream, "%s,%s,%s,%.2f,%.2f,%s,%d,%.4f,%s\n", utc_format(cdm->closest, 3).text, own,
                other, vec3_distance(a, b), cdm->sigma_m, probability, passing->predicted,
                vec3_distance(a + 3, b + 3),
                source_status_name(cdm->poor            ? SOURCE_POOR
                                   : passing->predicted ? SOURCE_PREDICTED
                                                        : SOURCE_GOOD));
    bool done = other != NULL;
    free(own);
    free(other);
    return done;
}

/* Such as 061233+alpha+beta.cdm, to free(). Two names too long for that give way to their places.
 */
static char *message_name(const struct network *fleet, const struct passing *passing,
                          struct error *error)
{
    int second = (int)passing->cdm.closest.second;
    int time = second / 3600 * 10000 + second / 60 % 60 * 100 + second % 60;
    char *own = path_safe_name(passing->members[0]->satellite.section, error), *name = NULL;
    char *other = own ? path_safe_name(passing->members[1]->satellite.section, error) : NULL;
    if (other && strlen(own) + strlen(other) < 200)
        name = path_format(error, "%06d+%s+%s.cdm", time, own, other);
    else if (other)
        name = path_format(error, "%06d+%td+%td.cdm", time, passing->members[0] - fleet->satellites,
                           passing->members[1] - fleet->satellites);
    free(own);
    free(other);
    return name;
}

/* A receiver knows the objects by their numbers, so two without a norad must differ too. */
static bool write_message(const char *folder, const char *name, const struct passing *passing,
                          struct error *error)
{
    struct cdm cdm = passing->cdm;
    for (size_t i = 0; i < 2; i++)
        if (!cdm.objects[i].number)
            cdm.objects[i].number = IDENTITY_UNKNOWN_NUMBER - fleet_place(passing->members[i]);
    struct whole_file *file = results_file_create(error, "%s/%s", folder, name);
    bool done = file && cdm_write(whole_file_stream(file), &cdm, error) &&
                whole_file_commit_if_new(file, error);
    whole_file_destroy(&file);
    return done;
}

/* The day's earlier messages go once the new ones are there. */
static bool write_messages(const struct target *target, const struct passings *passings,
                           struct error *error)
{
    char *folder = path_format(error, "%s/" CDM_FOLDER "/%s", target->job->out_dir,
                               utc_format_day(target->day).text);
    struct path_list old = {0};
    bool ok = folder && (path_is_missing(folder) || path_list_folder(folder, &old, error));
    for (size_t i = 0; ok && i < passings->count; i++) {
        char *name = message_name(target->job->network, &passings->all[i], error);
        ok = name && write_message(folder, name, &passings->all[i], error);
        for (size_t k = 0; ok && k < old.count; k++)
            if (strcmp(old.names[k], name) == 0)
                old.names[k][0] = '\0';
        free(name);
    }
    for (size_t k = 0; ok && k < old.count; k++) {
        const char *ending = strrchr(old.names[k], '.');
        if (ending && strcmp(ending, ".cdm") == 0)
            ok = results_file_remove(error, "%s/%s", folder, old.names[k]);
    }
    if (ok && passings->count == 0)
        rmdir(folder);
    path_list_release(&old);
    free(folder);
    return ok;
}

static bool make(const struct target *target, struct target_outcome *outcome, struct error *error)
{
    const struct work *work = target->context;
    const struct approaches *stage = work->stage;
    const struct job *job = target->job;
    struct passings passings = {0};
    struct whole_file *file = NULL;
    bool ok =
        passings_find(job, stage->earth, stage->reaches, stage->predictions[work->worker],
                      target->day, &passings, error) &&
        write_messages(target, &passings, error) &&
        (passings.count == 0
             ? day_file_remove(job->out_dir, DAYS_FOLDER, target->day, error)
             : (file = day_file_draft(job->out_dir, DAYS_FOLDER, target->day, error)) != NULL);
    for (size_t i = 0; ok && i < passings.count; i++)
        ok = write_row(whole_file_stream(file), &passings.all[i], error);
    ok = ok && (!file || day_file_commit(file, job->out_dir, DAYS_FOLDER, target->day,
                                         job->network->output.compress, error));
    outcome->unrecorded = passings.incomplete;
    whole_file_destroy(&file);
    free(passings.all);
    return ok;
}

static void list_inputs(const struct target *target, struct manifest *manifest)
{
    const struct approaches *stage = ((const struct work *)target->context)->stage;
    const struct network *fleet = target->job->network;
    struct slots slots = fleet_slots(fleet, target->day);
    manifest_add_number(manifest, fleet->orbit.approach_km, NULL, "orbit.approach_km");
    for (size_t i = 0; i < fleet->satellite_count; i++) {
        const struct satellite_settings *own = &fleet->satellites[i].satellite;
        struct manifest part = {.error = manifest->error};
        struct utc measured = stage->reaches[i].last_measured;
        manifest_add(&part, own->name, "name");
        manifest_add(&part, own->object_id ? own->object_id : "", "object_id");
        manifest_add(&part, measured.day > target->day + 1 ? "" : utc_format(measured, 3).text,
                     "measured");
        manifest_add(&part, "yes", "%zu %d %.17g %zu", i, own->norad, own->radius_m,
                     slots.first[i]);
        if (target->day + 1 >= stage->reaches[i].fitted_to.day)
            manifest_add(&part, stage->latest[i].text, "prediction");
        for (int32_t day = target->day - 1; day <= target->day + 1; day++)
            member_orbit_list(target->job, &fleet->satellites[i], day, &part);
        manifest_add_digest(manifest, &part, "the orbit or a setting of", own->section);
    }
}

static void list_messages(const struct target *target, struct manifest *manifest)
{
    char folder[64];
    snprintf(folder, sizeof folder, CDM_FOLDER "/%s", utc_format_day(target->day).text);
    manifest_add_folder(manifest, target->job, folder);
}

static bool update_day(void *context, size_t item, size_t worker, struct error *error)
{
    static const struct target_kind kind = {"approaches", DAYS_FOLDER, .list_inputs = list_inputs,
                                            .list_other_outputs = list_messages, .make = make};
    struct approaches *stage = context;
    struct job job = *stage->job;
    int32_t day = stage->days.days[item];
    bool asked = day >= job.span.from.day && day <= job.span.to.day;
    job.mode = asked && job.mode == JOB_FORCE ? JOB_FORCE : JOB_RESUME;
    struct target_outcome outcome;
    return target_update(
        &(struct target){&kind, &job, day, {0, UTC_DAY_S}, &(struct work){stage, worker}}, &outcome,
        error);
}

/* Those that an orbit reaches, and those that have approaches already. */
static bool list_days(struct approaches *stage, struct error *error)
{
    const struct job *job = stage->job;
    bool ok = day_file_list(job->out_dir, DAYS_FOLDER, utc_span_all(), &stage->days, error);
    for (size_t i = 0; ok && i < job->network->satellite_count; i++) {
        const struct network *member = &job->network->satellites[i];
        char *folder = satellite_folder(job->out_dir, member, error);
        char *latest = folder ? path_format(error, "%s/" LATEST_PATH, folder) : NULL;
        if (latest)
            stage->latest[i] = checksum_of_file(latest);
        struct member_orbit *orbit =
            latest ? member_orbit_open(job, member, stage->earth, error) : NULL;
        struct utc_span span;
        struct error none;
        ok = orbit != NULL;
        if (ok && member_orbit_span(orbit, &span) &&
            results_source_reach(folder, stage->earth, utc_span_all(), &stage->reaches[i], &none))
            for (int32_t day = span.from.day; ok && day <= span.to.day; day++)
                ok = day_set_add(&stage->days, day, error);
        member_orbit_close(&orbit);
        free(latest);
        free(folder);
    }
    return ok;
}

static bool copy_line(void *stream, struct text_line *line, struct error *error)
{
    (void)error;
    fprintf(stream, "%s\n", line->text);
    return true;
}

static bool merge(const struct job *job, struct error *error)
{
    struct day_set days = {0};
    struct file_lock *lock = results_lock(job->out_dir, APPROACHES_NAME, NO_DAY, error);
    struct whole_file *file =
        lock ? results_file_create(error, "%s/" APPROACHES_NAME, job->out_dir) : NULL;
    bool ok = file && day_file_list(job->out_dir, DAYS_FOLDER, utc_span_all(), &days, error);
    if (ok)
        fputs(APPROACHES_HEADER "\n", whole_file_stream(file));
    for (size_t i = 0; ok && i < days.count; i++) {
        char *path = day_file_path(job->out_dir, DAYS_FOLDER, days.days[i], error);
        ok = path && text_reader_each(path, copy_line, whole_file_stream(file), error);
        free(path);
    }
    ok = ok && whole_file_commit_if_new(file, error);
    whole_file_destroy(&file);
    file_lock_release(&lock);
    day_set_release(&days);
    return ok;
}

bool stage_approaches(const struct job *job, struct error *error)
{
    if (job->network->satellite_count == 0 || job->is_part)
        return true;
    struct approaches stage = {job, .earth = preflight_earth(job->network, error)};
    size_t workers = target_workers(job, SIZE_MAX);
    bool ok = stage.earth &&
              (stage.predictions = array_create(workers, sizeof *stage.predictions, error)) &&
              list_days(&stage, error) &&
              parallel_for(stage.days.count, workers, update_day, &stage, error) &&
              (job->dry_run || stage.days.count == 0 || merge(job, error));
    for (size_t i = 0; stage.predictions && i < workers * LIMIT_SATELLITES; i++)
        member_orbit_close(&stage.predictions[i / LIMIT_SATELLITES][i % LIMIT_SATELLITES]);
    free(stage.predictions);
    day_set_release(&stage.days);
    earth_destroy(&stage.earth);
    return ok;
}
