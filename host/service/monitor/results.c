#include "host/service/monitor/results.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/table/table_reader.h"
#include "host/results/day_table.h"

typedef bool row_taker(struct results *results, struct table_reader *table, struct error *error);

/* Changes whenever the file does; 0 if there is none. */
static uint64_t mark_of(const char *path)
{
    struct stat status;
    if (!path || stat(path, &status) != 0)
        return 0;
    return ((uint64_t)status.st_mtim.tv_sec * 1000000000 + (uint64_t)status.st_mtim.tv_nsec) ^
           (uint64_t)status.st_size << 32 ^ status.st_ino;
}

static bool read_numbers(const struct table_reader *table, size_t first, size_t count,
                         double values[], struct error *error)
{
    for (size_t i = 0; i < count; i++) {
        values[i] = NAN;
        if (table_text(table, first + i)[0] && !table_number(table, first + i, &values[i], error))
            return false;
    }
    return true;
}

static bool take_position(struct results *results, struct table_reader *table, struct error *error)
{
    struct position position;
    if (!table_time(table, 0, &position.time, error) ||
        !read_numbers(table, 1, 3, position.itrf_m, error) ||
        !read_numbers(table, 4, 3, position.sigma_m, error))
        return false;
    const struct position *last = results_position(results, 0);
    if (!last || last->time.day != position.time.day ||
        floor(last->time.second / TRACK_STEP_S) != floor(position.time.second / TRACK_STEP_S))
        results->position_count++;
    results->track[(results->position_count - 1) % TRACK_POINTS] = position;
    return true;
}

static bool take_orbit(struct results *results, struct table_reader *table, struct error *error)
{
    struct latest_orbit orbit = {.known = true, .good = strcmp(table_text(table, 5), "good") == 0};
    if (!table_time(table, 0, &orbit.epoch, error) ||
        !read_numbers(table, 1, 3, orbit.sigma_rtn_m, error) ||
        !read_numbers(table, 4, 1, &orbit.residual_rms_ns, error))
        return false;
    results->orbit = orbit;
    return true;
}

static void read_table(struct results *results, const char *path, const char *const columns[],
                       size_t count, row_taker *take, const struct notes *notes)
{
    struct error error;
    struct table_reader *table = table_reader_open(path, columns, count, count, &error);
    enum read_result result = READ_FAILED;
    while (table && (result = table_reader_next(table, &error)) == READ_OK &&
           take(results, table, &error))
        continue;
    if (result != READ_END)
        note(notes, NOTE_WARNING, "the status page lacks some results: %s", error.text);
    table_reader_close(&table);
}

static bool refresh_positions(struct results *results, const char *out_dir,
                              const struct notes *notes)
{
    static const char *const columns[] = {"time",      "x_m",       "y_m",      "z_m",
                                          "sigma_x_m", "sigma_y_m", "sigma_z_m"};
    struct error error;
    int32_t *days = NULL;
    size_t count = 0;
    if (!day_table_list(out_dir, "positions", utc_span_all(), &days, &count, &error))
        return false;
    char *paths[2] = {NULL, NULL};
    for (size_t i = 0; i < 2 && i < count; i++)
        paths[1 - i] = day_table_path(out_dir, "positions", days[count - 1 - i], &error);
    uint64_t mark = 3 * mark_of(paths[0]) + mark_of(paths[1]);
    bool changed = mark != results->positions_mark;
    results->positions_mark = mark;
    if (changed)
        results->position_count = 0;
    for (size_t i = 0; i < 2; i++) {
        if (changed && paths[i])
            read_table(results, paths[i], columns, ARRAY_LENGTH(columns), take_position, notes);
        free(paths[i]);
    }
    free(days);
    return changed;
}

static bool refresh_orbit(struct results *results, const char *out_dir, const struct notes *notes)
{
    static const char *const columns[] = {"epoch",     "sigma_r_m",       "sigma_t_m",
                                          "sigma_n_m", "residual_rms_ns", "status"};
    struct error error;
    char *path = path_format(&error, "%s/orbits.csv", out_dir);
    uint64_t mark = mark_of(path);
    bool changed = mark != results->orbit_mark;
    results->orbit_mark = mark;
    if (changed)
        results->orbit.known = false;
    if (changed && mark)
        read_table(results, path, columns, ARRAY_LENGTH(columns), take_orbit, notes);
    free(path);
    return changed;
}

bool results_refresh(struct results *results, const char *out_dir, const struct notes *notes)
{
    bool positions_changed = refresh_positions(results, out_dir, notes);
    return refresh_orbit(results, out_dir, notes) || positions_changed;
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
