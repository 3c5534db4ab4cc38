/* separations/DATE.csv: where each satellite of a slot is from each other, and how surely. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/geo/vec3.h"
#include "core/settings/fleet.h"
#include "core/table/table_cell.h"
#include "host/results/day_file.h"
#include "host/results/tables.h"
#include "host/results/target.h"
#include "host/stages/fleet/member_orbit.h"
#include "host/stages/orbit/preflight.h"
#include "host/stages/stages.h"

enum { STEP_S = 600 };

struct separations {
    const struct job *job;
    struct earth *earth;
    struct day_set days;
    struct neighbour *neighbours; /* by worker and satellite */
};

struct work {
    const struct separations *stage;
    struct neighbour *all;
};

struct neighbour {
    size_t slot;
    char *name;
    struct member_orbit *orbit; /* NULL for one that is left out */
    struct manifest files;      /* as they were when it was opened */
    struct member_state now;
};

static void write_row(FILE *stream, struct utc time, const struct neighbour *own,
                      const struct neighbour *other)
{
    const struct member_state *a = &own->now, *b = &other->now;
    struct rotation to_rtn = axes_rtn(a->state);
    double apart_m[3], covariance[6][6], along_m2 = 0;
    vec3_subtract(b->state, a->state, apart_m);
    rotation_apply(&to_rtn, apart_m, apart_m);
    member_relative_covariance(a, b, true, covariance);
    covariance_turn(rotation_apply_state, &to_rtn, covariance);
    double distance_m = vec3_norm(apart_m);
    for (size_t k = 0; distance_m > 0 && k < 3; k++)
        along_m2 += apart_m[k] * vec3_dot(covariance[k], apart_m) / (distance_m * distance_m);
    enum source_status status =
        a->status == SOURCE_POOR || b->status == SOURCE_GOOD ? a->status : b->status;
    fprintf(stream, "%s,%s,%s,%.2f,%.2f,%.2f,%.2f,%.2f,%.2f,%.2f,%.2f,%s\n",
            utc_format(time, 0).text, own->name, other->name, distance_m, apart_m[0], apart_m[1],
            apart_m[2], sqrt(distance_m > 0 ? along_m2 : covariance[1][1]), sqrt(covariance[0][0]),
            sqrt(covariance[1][1]), sqrt(covariance[2][2]), source_status_name(status));
}

/* An orbit that cannot be read costs only its own satellite's rows. */
static size_t write_time(FILE *stream, const struct target *target, struct utc time,
                         struct neighbour all[], struct target_outcome *outcome)
{
    const struct separations *stage = ((const struct work *)target->context)->stage;
    size_t count = target->job->network->satellite_count, rows = 0;
    for (struct neighbour *own = all; own < all + count; own++) {
        struct error why;
        if (!own->orbit ||
            member_orbit_at(own->orbit, earth_tai(stage->earth, time), &own->now, &why))
            continue;
        note(target->job->notes, NOTE_WARNING, "%s: no separations of %s: %s",
             utc_format_day(time.day).text, own->name, why.text);
        member_orbit_close(&own->orbit);
        own->now.known = false;
        outcome->unrecorded = true;
    }
    for (const struct neighbour *own = all; own < all + count; own++)
        for (const struct neighbour *other = own + 1; own->now.known && other < all + count;
             other++)
            if (other->now.known && other->slot == own->slot) {
                write_row(stream, time, own, other);
                rows++;
            }
    return rows;
}

/* All predicted days have the same files, and opening those is most of the work. */
static bool open_neighbour(struct neighbour *own, const struct separations *stage,
                           const struct network *member, int32_t day, struct error *error)
{
    struct manifest files = {.error = error};
    member_orbit_list(stage->job, member, day, &files);
    if (files.failed || manifest_compare(&own->files, &files).found)
        member_orbit_close(&own->orbit);
    manifest_release(&own->files);
    own->files = files;
    return !files.failed &&
           (own->name || (own->name = table_cell_create(member->satellite.section, error))) &&
           (own->orbit ||
            (own->orbit = member_orbit_open(stage->job, member, stage->earth, error)));
}

static bool make(const struct target *target, struct target_outcome *outcome, struct error *error)
{
    const struct work *work = target->context;
    const struct job *job = target->job;
    struct slots slots = fleet_slots(job->network, target->day);
    struct neighbour *all = work->all;
    struct whole_file *file = day_file_draft(job->out_dir, SEPARATIONS_FOLDER, target->day, error);
    bool ok = file != NULL;
    for (size_t i = 0; ok && i < job->network->satellite_count; i++) {
        all[i].slot = slots.first[i];
        all[i].now.known = false;
        if (slots.is_shared[i])
            ok = open_neighbour(&all[i], work->stage, &job->network->satellites[i], target->day,
                                error);
        else
            member_orbit_close(&all[i].orbit);
    }
    size_t rows = 0;
    if (ok)
        fputs(SEPARATIONS_HEADER "\n", whole_file_stream(file));
    for (int second = 0; ok && second < UTC_DAY_S; second += STEP_S)
        rows += write_time(whole_file_stream(file), target, (struct utc){target->day, second}, all,
                           outcome);
    ok = ok && (rows > 0 ? day_file_commit(file, job->out_dir, SEPARATIONS_FOLDER, target->day,
                                           job->network->output.compress, error)
                         : day_file_remove(job->out_dir, SEPARATIONS_FOLDER, target->day, error));
    whole_file_destroy(&file);
    return ok;
}

static void list_inputs(const struct target *target, struct manifest *manifest)
{
    const struct network *fleet = target->job->network;
    struct slots slots = fleet_slots(fleet, target->day);
    for (size_t i = 0; i < fleet->satellite_count; i++) {
        if (!slots.is_shared[i])
            continue;
        manifest_add(manifest, fleet->satellites[slots.first[i]].satellite.section,
                     "the slot of %s", fleet->satellites[i].satellite.section);
        member_orbit_list(target->job, &fleet->satellites[i], target->day, manifest);
    }
}

static bool update_day(void *context, size_t item, size_t worker, struct error *error)
{
    static const struct target_kind kind = {"separations", SEPARATIONS_FOLDER,
                                            .list_inputs = list_inputs, .make = make};
    struct separations *stage = context;
    struct job job = *stage->job;
    int32_t day = stage->days.days[item];
    bool asked = day >= job.span.from.day && day <= job.span.to.day;
    job.mode = asked && job.mode == JOB_FORCE ? JOB_FORCE : JOB_RESUME;
    struct target_outcome outcome;
    struct work work = {stage, stage->neighbours + worker * job.network->satellite_count};
    return target_update(&(struct target){&kind, &job, day, {0, UTC_DAY_S}, &work}, &outcome,
                         error);
}

/* Those that an orbit reaches in a shared slot, and those that have a table already. */
static bool list_days(struct separations *stage, struct error *error)
{
    const struct job *job = stage->job;
    const size_t count = job->network->satellite_count;
    int32_t first = INT32_MAX, last = INT32_MIN;
    for (size_t i = 0; i < count; i++) {
        struct utc_span span;
        struct member_orbit *orbit =
            member_orbit_open(job, &job->network->satellites[i], stage->earth, error);
        if (!orbit)
            return false;
        if (member_orbit_span(orbit, &span)) {
            first = span.from.day < first ? span.from.day : first;
            last = span.to.day > last ? span.to.day : last;
        }
        member_orbit_close(&orbit);
    }
    bool ok = day_file_list(job->out_dir, SEPARATIONS_FOLDER, utc_span_all(), &stage->days, error);
    for (int32_t day = first; ok && day <= last; day++) {
        struct slots slots = fleet_slots(job->network, day);
        ok = !memchr(slots.is_shared, true, count) || day_set_add(&stage->days, day, error);
    }
    return ok;
}

bool stage_separations(const struct job *job, struct error *error)
{
    if (job->network->satellite_count == 0 || job->is_part)
        return true;
    struct separations stage = {job, .earth = preflight_earth(job->network, error)};
    size_t workers = target_workers(job, SIZE_MAX), count = workers * job->network->satellite_count;
    bool ok = stage.earth &&
              (stage.neighbours = array_create(count, sizeof *stage.neighbours, error)) &&
              list_days(&stage, error) &&
              parallel_for(stage.days.count, workers, update_day, &stage, error);
    for (size_t i = 0; stage.neighbours && i < count; i++) {
        free(stage.neighbours[i].name);
        member_orbit_close(&stage.neighbours[i].orbit);
        manifest_release(&stage.neighbours[i].files);
    }
    free(stage.neighbours);
    day_set_release(&stage.days);
    earth_destroy(&stage.earth);
    return ok;
}
