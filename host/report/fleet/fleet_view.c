#include "host/report/fleet/fleet_view.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/settings/fleet.h"
#include "host/results/dated_rows.h"
#include "host/results/day_file.h"
#include "host/results/folder.h"
#include "host/results/satellite_job.h"
#include "host/results/tables.h"
#include "host/stages/orbit/latest.h"

struct reading {
    struct fleet_view *view;
    struct fleet_member_view *member;
    /* For each pair, at first its least distance or 0; then its place among the chosen, from 1. */
    double *least_m;
    size_t *places;
};

static bool bear(struct fleet_view *view, struct error *error)
{
    if (error->of_system)
        return false;
    note(view->job->notes, NOTE_WARNING, "the fleet's report lacks some results: %s", error->text);
    view->unreadable++;
    return true;
}

/* Takes `path`, which is NULL after a failure. */
static bool read_table(struct reading *reading, char *path, const struct dated_table *table,
                       struct error *error)
{
    bool done =
        path && (dated_rows_read(path, table, reading, error) || bear(reading->view, error));
    free(path);
    return done;
}

static bool take_elements(void *context, const struct dated_row *row, struct error *error)
{
    const struct reading *reading = context;
    struct fleet_member_view *member = reading->member;
    const double *at = row->numbers;
    if (!utc_span_holds(reading->view->job->span, row->time))
        return true;
    if (!ARRAY_RESERVE(member->days, member->day_capacity, member->day_count + 1, error))
        return false;
    member->days[member->day_count++] =
        (struct fleet_elements){row->time, at[0], at[1], at[2], at[3], at[4], at[5]};
    return true;
}

static bool take_orbit(void *context, const struct dated_row *row, struct error *error)
{
    (void)error;
    const struct reading *reading = context;
    struct fleet_view *view = reading->view;
    if (utc_span_holds(view->job->span, row->time)) {
        reading->member->poor = strcmp(table_text(row->table, 1), "good") != 0;
        view->newest_day = row->time.day > view->newest_day ? row->time.day : view->newest_day;
    }
    return true;
}

static bool read_member(struct fleet_view *view, size_t index, struct error *error)
{
    static const struct dated_table elements = {{"epoch", "longitude_deg", "drift_deg_day", "ex",
                                                 "ey", "ix_deg", "iy_deg"},
                                                6,
                                                7,
                                                take_elements},
                                    orbits = {{"epoch", "status"}, 0, 2, take_orbit};
    const struct network *own = &view->job->network->satellites[index];
    struct reading reading = {view, .member = &view->members[index]};
    char *folder = satellite_folder(view->job->out_dir, own, error);
    char *latest = folder ? path_format(error, "%s/" LATEST_PATH, folder) : NULL;
    reading.member->settings = &own->satellite;
    reading.member->has_prediction =
        latest && utc_parse(results_read_keyword(latest, "CREATION_DATE").text,
                            &reading.member->measured, NULL);
    bool done =
        latest &&
        read_table(&reading, path_format(error, "%s/elements.csv", folder), &elements, error) &&
        read_table(&reading, path_format(error, "%s/orbits.csv", folder), &orbits, error);
    free(latest);
    free(folder);
    return done;
}

static void find_groups(struct fleet_view *view)
{
    const size_t count = view->job->network->satellite_count;
    struct slots slots = fleet_slots(view->job->network, view->newest_day);
    for (size_t i = 0; i < count; i++) {
        if (!slots.is_shared[i] || slots.first[i] != i)
            continue;
        double slot_deg = remainder(dated_at(&view->members[i].settings->slot_deg,
                                             (struct utc){view->newest_day, UTC_DAY_S / 2.0}),
                                    360);
        view->members[i].group = view->group_count;
        struct fleet_group *group = &view->groups[view->group_count++];
        snprintf(group->name, sizeof group->name, "%g° %c", fabs(slot_deg),
                 slot_deg < 0 ? 'W' : 'E');
    }
    for (size_t i = 0; i < count; i++) {
        view->members[i].group =
            slots.is_shared[i] ? view->members[slots.first[i]].group : view->group_count;
        view->groups[view->members[i].group].size++;
    }
    if (memchr(slots.is_shared, false, count))
        strcpy(view->groups[view->group_count++].name, "satellites that share no slot");
}

static size_t place_of(const struct network *fleet, const char *name)
{
    size_t place = 0;
    while (place < fleet->satellite_count &&
           strcmp(fleet->satellites[place].satellite.section, name) != 0)
        place++;
    return place;
}

static bool take_separation(void *context, const struct dated_row *row, struct error *error)
{
    const struct reading *reading = context;
    const struct network *fleet = reading->view->job->network;
    size_t a = place_of(fleet, table_text(row->table, 2)),
           b = place_of(fleet, table_text(row->table, 3)), at = a * fleet->satellite_count + b;
    if (a == fleet->satellite_count || b == fleet->satellite_count)
        return true;
    if (!reading->places) {
        if (reading->least_m[at] == 0 || row->numbers[0] < reading->least_m[at])
            reading->least_m[at] = fmax(row->numbers[0], 1);
        return true;
    }
    if (reading->places[at] == 0)
        return true;
    struct fleet_pair *pair = &reading->view->pairs[reading->places[at] - 1];
    if (!ARRAY_RESERVE(pair->points, pair->capacity, pair->count + 1, error))
        return false;
    pair->points[pair->count++] = (struct fleet_distance){sums_time_s(row->time), row->numbers[0]};
    return true;
}

static bool read_separations(struct reading *reading, struct error *error)
{
    static const struct dated_table table = {
        {"time", "distance_m", "satellite", "other"}, 1, 4, take_separation};
    const struct job *job = reading->view->job;
    int32_t newest = reading->view->newest_day;
    bool ok = true;
    for (int32_t day = newest + 1 - FLEET_VIEW_DAYS; ok && day <= newest + FLEET_VIEW_DAYS; day++)
        ok = day < job->span.from.day || day > job->span.to.day ||
             read_table(reading, day_file_path(job->out_dir, SEPARATIONS_FOLDER, day, error),
                        &table, error);
    return ok;
}

static void choose_pairs(struct reading *reading, size_t group)
{
    struct fleet_view *view = reading->view;
    const size_t count = view->job->network->satellite_count;
    for (size_t n = 0; n < CHART_SERIES; n++) {
        size_t best = SIZE_MAX;
        for (size_t at = 0; at < count * count; at++)
            if (reading->least_m[at] > 0 && !reading->places[at] &&
                view->members[at / count].group == group &&
                (best == SIZE_MAX || reading->least_m[at] < reading->least_m[best]))
                best = at;
        if (best == SIZE_MAX)
            return;
        view->pairs[view->pair_count++] =
            (struct fleet_pair){.members = {best / count, best % count}};
        reading->places[best] = view->pair_count;
    }
}

/* A crowded slot has too many pairs to hold, so the tables are read twice. */
static bool read_pairs(struct fleet_view *view, struct error *error)
{
    const size_t count = view->job->network->satellite_count;
    struct reading reading = {view, .least_m = array_create(count * count, sizeof(double), error)};
    view->pairs = array_create(view->group_count * CHART_SERIES, sizeof *view->pairs, error);
    bool ok = reading.least_m && view->pairs && read_separations(&reading, error) &&
              (reading.places = array_create(count * count, sizeof *reading.places, error));
    for (size_t group = 0; ok && group < view->group_count; group++)
        choose_pairs(&reading, group);
    ok = ok && read_separations(&reading, error);
    free(reading.least_m);
    free(reading.places);
    return ok;
}

struct fleet_view *fleet_view_create(const struct job *job, struct error *error)
{
    struct fleet_view *view = array_create(1, sizeof *view, error);
    if (!view)
        return NULL;
    view->job = job;
    view->newest_day = NO_DAY;
    bool ok = approach_rows_read(job->out_dir, job->span, false, &view->approaches, error) ||
              bear(view, error);
    for (size_t i = 0; ok && i < job->network->satellite_count; i++)
        ok = read_member(view, i, error);
    if (ok && view->newest_day != NO_DAY) {
        find_groups(view);
        ok = read_pairs(view, error);
    }
    if (!ok)
        fleet_view_destroy(&view);
    return view;
}

void fleet_view_destroy(struct fleet_view **view)
{
    if (!*view)
        return;
    for (size_t i = 0; i < LIMIT_SATELLITES; i++)
        free((*view)->members[i].days);
    for (size_t i = 0; i < (*view)->pair_count; i++)
        free((*view)->pairs[i].points);
    free((*view)->pairs);
    free((*view)->approaches.all);
    free(*view);
    *view = NULL;
}
