#include "od/fixes/fix_file.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/file/pipe.h"
#include "core/geo/vec3.h"
#include "core/table/table_reader.h"
#include "od/earth/sky.h"
#include "od/formats/state_file.h"

enum { COLUMN_TIME, COLUMN_POSITION, COLUMN_VELOCITY = 4, COLUMNS = 7 };
static const char *const columns[COLUMNS] = {"time",   "x_m",    "y_m",   "z_m",
                                             "vx_m_s", "vy_m_s", "vz_m_s"};

/* From the poles to well past the Moon. */
static const double lowest_m = 6.35e6, highest_m = 2e9;

struct fix_reading {
    const struct earth *earth;
    struct fix_file *file;
    size_t capacity;
    size_t astray; /* the empty rows that have a position other than zero */
    double astray_m;
    size_t odd_velocities; /* incomplete, or without a unit */
    size_t zero_velocities;
};

static bool add_fix(struct fix_reading *reading, const struct fix *fix, struct error *error)
{
    struct fixes *fixes = &reading->file->fixes;
    double radius_m = vec3_norm(fix->state);
    if (!(radius_m > lowest_m && radius_m < highest_m)) {
        reading->file->empty++;
        reading->astray += radius_m > 0;
        reading->astray_m = radius_m > 0 ? radius_m : reading->astray_m;
        return true;
    }
    if (!ARRAY_RESERVE(fixes->all, reading->capacity, fixes->count + 1, error))
        return false;
    fixes->all[fixes->count++] = *fix;
    return true;
}

/* Leaves zeros unless all three cells are there. */
static bool read_vector(const struct table_reader *reader, size_t first, double vector[3],
                        bool *given, struct error *error)
{
    *given = true;
    for (size_t k = first; k < first + 3; k++)
        *given = *given && !table_is_missing(reader, k) &&
                 (k < COLUMN_VELOCITY || table_has_unit(reader, k));
    for (size_t k = 0; *given && k < 3; k++)
        if (!table_number(reader, first + k, &vector[k], error))
            return false;
    return true;
}

static bool is_earth_fixed(const void *context, const char *frame)
{
    (void)context;
    static const char *const earth_fixed[] = {"ITR", "IGS", "IGb", "ECEF",
                                              "ECF", "WGS", "PZ",  "Earth-fixed"};
    /* Telemetry has numbered frames. */
    bool known = !frame[strspn(frame, "0123456789")];
    for (size_t i = 0; i < ARRAY_LENGTH(earth_fixed); i++)
        known = known || strncasecmp(frame, earth_fixed[i], strlen(earth_fixed[i])) == 0;
    return known;
}

static bool take_row(struct fix_reading *reading, struct table_reader *reader, struct error *error)
{
    struct fix fix = {0};
    struct utc time;
    bool has_position;
    if (table_is_missing(reader, COLUMN_TIME))
        return add_fix(reading, &fix, error);
    if (!table_time(reader, COLUMN_TIME, &time, error) ||
        !read_vector(reader, COLUMN_POSITION, fix.state, &has_position, error) ||
        !read_vector(reader, COLUMN_VELOCITY, fix.state + 3, &fix.has_velocity, error))
        return false;
    bool has_part = false;
    for (size_t column = COLUMN_VELOCITY; column < COLUMNS; column++)
        has_part = has_part || !table_is_missing(reader, column);
    reading->odd_velocities += has_part && !fix.has_velocity;
    fix.time = earth_tai(reading->earth, time);
    double speed_m_s = vec3_norm(fix.state + 3);
    reading->zero_velocities += fix.has_velocity && speed_m_s == 0 && vec3_norm(fix.state) > 0;
    fix.has_velocity = speed_m_s > 0 && speed_m_s < highest_m;
    return add_fix(reading, &fix, error);
}

static bool read_table(struct fix_reading *reading, const char *path, const struct notes *notes,
                       struct error *error)
{
    struct table_reader *reader = table_reader_open_typed(path, columns, ARRAY_LENGTH(columns),
                                                          COLUMN_VELOCITY, notes, error);
    if (reader)
        table_demand_frame(
            reader,
            (struct table_demand){is_earth_fixed, NULL,
                                  "a table's fixes must be Earth-fixed; give others as an OEM"});
    enum read_result result = READ_FAILED;
    while (reader && (result = table_reader_next(reader, error)) == READ_OK &&
           take_row(reading, reader, error))
        continue;
    table_reader_close(&reader);
    return result == READ_END;
}

/* They are added as Earth-fixed ones, like a table's. */
static bool add_states(struct fix_reading *reading, const struct state_table *table,
                       struct error *error)
{
    struct sky_window sky = {.earth = reading->earth};
    bool ok = true;
    for (size_t s = 0; s < table->segment_count; s++) {
        const struct state_segment *segment = &table->segments[s];
        for (size_t i = segment->first; ok && i < segment->first + segment->count; i++) {
            const struct timed_state *given = &table->states[i];
            if (!state_segment_holds(segment, given->time))
                continue;
            struct fix fix = {.time = given->time, .has_velocity = !isnan(given->state[3])};
            memcpy(fix.state, given->state, (fix.has_velocity ? 6 : 3) * sizeof *fix.state);
            struct rotation own, itrf;
            ok = sky_window_rotation(&sky, segment->axes, fix.time, &own, error) &&
                 sky_window_rotation(&sky, AXES_ITRF, fix.time, &itrf, error);
            if (ok) {
                rotation_undo_state(&own, fix.state, fix.state);
                rotation_apply_state(&itrf, fix.state, fix.state);
                ok = add_fix(reading, &fix, error);
            }
        }
    }
    sky_destroy(&sky.sky);
    return ok;
}

static bool identify(const char *path, struct orbit_file *file, struct error *error)
{
    *file = (struct orbit_file){0};
    /* A named pipe can be read only once, and so must hold a table. */
    return pipe_keep(path, error) && (pipe_is(path) || orbit_file_identify(path, file, error));
}

/* A full order, so that the order of the rows changes nothing. */
static int compare_fixes(const void *first, const void *second)
{
    const struct fix *a = first, *b = second;
    double difference = tai_difference_s(a->time, b->time);
    for (int k = 0; difference == 0 && k < 6; k++)
        difference = a->state[k] - b->state[k];
    return difference == 0 ? a->has_velocity - b->has_velocity : difference > 0 ? 1 : -1;
}

static void drop_repeats(struct fix_file *file)
{
    struct fixes *fixes = &file->fixes;
    qsort(fixes->all, fixes->count, sizeof *fixes->all, compare_fixes);
    size_t kept = 1;
    for (size_t i = 1; i < fixes->count; i++)
        if (compare_fixes(&fixes->all[i], &fixes->all[kept - 1]) != 0)
            fixes->all[kept++] = fixes->all[i];
    file->repeated = fixes->count - kept;
    fixes->count = kept;
}

static bool turn_inertial(const struct earth *earth, struct fixes fixes, struct error *error)
{
    struct sky_window sky = {.earth = earth};
    bool ok = true;
    for (struct fix *fix = fixes.all; ok && fix < fixes.all + fixes.count; fix++) {
        struct rotation to_itrf;
        ok = sky_window_rotation(&sky, AXES_ITRF, fix->time, &to_itrf, error);
        if (ok)
            rotation_undo_state(&to_itrf, fix->state, fix->state);
    }
    sky_destroy(&sky.sky);
    return ok;
}

static bool judge(const struct fix_reading *reading, const char *path, struct error *error)
{
    size_t count = reading->file->fixes.count;
    if (reading->astray > count)
        return FAIL(error,
                    "%s: most positions are no satellite's, such as one %.6g m from the Earth's "
                    "centre; %s",
                    path, reading->astray_m,
                    reading->astray_m > lowest_m / 1000 && reading->astray_m < highest_m / 1000
                        ? "they seem to be in kilometres, but must be in metres"
                        : "they must be Earth-fixed, in metres");
    return count > 0 || FAIL(error, "%s holds no positions", path);
}

bool fix_file_read(const char *path, const char *satellite, const struct earth *earth,
                   struct fix_file *file, const struct notes *notes, struct error *error)
{
    *file = (struct fix_file){0};
    struct fix_reading reading = {.earth = earth, .file = file};
    struct orbit_file found;
    if (!identify(path, &found, error))
        return false;
    state_file_reader *read_states = state_file_reader_of(found.kind);
    if (satellite && !read_states)
        return FAIL_USAGE(
            error, "--satellite chooses among those of an OEM or an SP3 file, and %s is none",
            path);
    file->speed_unit = found.kind == ORBIT_SP3   ? (struct fix_speed_unit){"dm/s", 0.1}
                       : found.kind == ORBIT_OEM ? (struct fix_speed_unit){"km/s", 1000}
                                                 : (struct fix_speed_unit){"m/s", 1};
    struct state_file states = {
        .path = path, .satellite = satellite, .earth = earth, .notes = notes};
    bool ok = read_states
                  ? read_states(&states, error) && add_states(&reading, &states.table, error)
                  : read_table(&reading, path, notes, error);
    state_table_release(&states.table);
    if (!ok || !judge(&reading, path, error))
        return false;
    if (reading.odd_velocities > 0)
        note(notes, NOTE_WARNING,
             "%s: %zu velocities are left out: each needs vx_m_s, vy_m_s and vz_m_s", path,
             reading.odd_velocities);
    if (reading.zero_velocities > 0)
        note(notes, NOTE_WARNING, "%s: in %zu rows the velocities are left out: they are zero",
             path, reading.zero_velocities);
    drop_repeats(file);
    return turn_inertial(earth, file->fixes, error);
}
