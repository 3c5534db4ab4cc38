#include "host/service/monitor/results.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/file/path.h"
#include "core/file/stamp.h"
#include "host/report/fleet/fleet_report.h"
#include "host/results/dated_rows.h"
#include "host/results/day_table.h"
#include "host/results/tables.h"

/* Changes whenever the file does; 0 if there is none. */
static uint64_t mark_of(const char *path)
{
    struct stat status;
    return path && stat(path, &status) == 0 ? stamp_strict(0, &status) : 0;
}

static bool take_position(void *context, const struct dated_row *row, struct error *error)
{
    (void)error;
    struct results *results = context;
    const double *at = row->numbers;
    struct position position = {row->time, {at[0], at[1], at[2]}, {at[3], at[4], at[5]}};
    const struct position *last = results_position(results, 0);
    if (!last || last->time.day != position.time.day ||
        floor(last->time.second / POSITION_STEP_S) != floor(position.time.second / POSITION_STEP_S))
        results->position_count++;
    results->track[(results->position_count - 1) % TRACK_POINTS] = position;
    return true;
}

static bool take_orbit(void *context, const struct dated_row *row, struct error *error)
{
    (void)error;
    const double *at = row->numbers;
    ((struct results *)context)->orbit =
        (struct latest_orbit){true,      strcmp(table_text(row->table, 5), "good") == 0,
                              row->time, {at[0], at[1], at[2]},
                              at[3],     {NAN, NAN, NAN, NAN}};
    return true;
}

static const struct dated_table position_rows = {{"time", "x_m", "y_m", "z_m", "sigma_x_m",
                                                  "sigma_y_m", "sigma_z_m"},
                                                 6,
                                                 7,
                                                 take_position},
                                orbit_rows = {{"epoch", "sigma_r_m", "sigma_t_m", "sigma_n_m",
                                               "residual_rms_ns", "status"},
                                              4,
                                              6,
                                              take_orbit};

static void read_table(struct results *results, const char *path, const struct dated_table *table,
                       const struct notes *notes)
{
    struct error error;
    if (!dated_rows_read(path, table, results, &error))
        note(notes, NOTE_WARNING, "the status page lacks some results: %s", error.text);
}

static bool refresh_positions(struct results *results, const char *out_dir,
                              const struct notes *notes)
{
    struct error error;
    struct day_set days = {0};
    if (!day_file_list(out_dir, POSITIONS_FOLDER, utc_span_all(), &days, &error))
        return false;
    char *paths[2] = {NULL, NULL};
    for (size_t i = 0; i < 2 && i < days.count; i++)
        paths[1 - i] =
            day_file_path(out_dir, POSITIONS_FOLDER, days.days[days.count - 1 - i], &error);
    uint64_t mark = 3 * mark_of(paths[0]) + mark_of(paths[1]);
    bool changed = mark != results->positions_mark;
    results->positions_mark = mark;
    if (changed)
        results->position_count = 0;
    for (size_t i = 0; i < 2; i++) {
        if (changed && paths[i])
            read_table(results, paths[i], &position_rows, notes);
        free(paths[i]);
    }
    day_set_release(&days);
    return changed;
}

static void read_elements(struct latest_orbit *orbit, const char *out_dir, const char *eop)
{
    struct error error;
    struct day_track track;
    struct earth *earth = earth_create(eop, &error);
    char *path = path_format(&error, "%s/" ORBITS_FOLDER "/%s.oem", out_dir,
                             utc_format_day(orbit->epoch.day).text);
    if (earth && path && day_track_read(&track, path, orbit->epoch.day, earth, &error))
        orbit->mean = track.mean;
    free(path);
    earth_destroy(&earth);
}

static bool refresh_orbit(struct results *results, const char *out_dir, const char *eop,
                          const struct notes *notes)
{
    struct error error;
    char *path = path_format(&error, "%s/orbits.csv", out_dir);
    uint64_t mark = mark_of(path);
    bool changed = mark != results->orbit_mark;
    results->orbit_mark = mark;
    if (changed)
        results->orbit.known = false;
    if (changed && mark)
        read_table(results, path, &orbit_rows, notes);
    if (changed && results->orbit.known)
        read_elements(&results->orbit, out_dir, eop);
    free(path);
    return changed;
}

bool results_refresh(struct results *results, const char *out_dir, const char *eop,
                     const struct notes *notes)
{
    bool positions_changed = refresh_positions(results, out_dir, notes);
    return refresh_orbit(results, out_dir, eop, notes) || positions_changed;
}

bool results_refresh_fleet(struct results *results, const char *fleet_dir,
                           const struct notes *notes)
{
    struct error error;
    char *table = path_format(&error, "%s/" APPROACHES_NAME, fleet_dir);
    char *plots = path_format(&error, "%s/" FLEET_PLOTS_PATH, fleet_dir);
    uint64_t table_mark = mark_of(table), plots_mark = mark_of(plots);
    free(table);
    free(plots);
    bool changed = table_mark != results->approaches_mark || plots_mark != results->plots_mark;
    struct approach_rows rows = {0};
    if (table_mark != results->approaches_mark) {
        if (approach_rows_read(fleet_dir, utc_span_all(), true, &rows, &error)) {
            results->approaches = rows;
        } else {
            note(notes, NOTE_WARNING, "the alarms lack the newest approaches: %s", error.text);
            free(rows.all);
        }
    }
    results->approaches_mark = table_mark;
    results->plots_mark = plots_mark;
    return changed;
}

const struct position *results_position(const struct results *results, size_t age)
{
    if (age >= results->position_count || age >= TRACK_POINTS)
        return NULL;
    const struct position *newest = &results->track[(results->position_count - 1) % TRACK_POINTS];
    const struct position *position =
        &results->track[(results->position_count - 1 - age) % TRACK_POINTS];
    return utc_difference_s(newest->time, position->time) <= UTC_DAY_S ? position : NULL;
}
