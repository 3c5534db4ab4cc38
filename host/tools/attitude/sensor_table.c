#include "host/tools/attitude/sensor_table.h"

#include <gsl/gsl_statistics_double.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "core/table/table_reader.h"

enum { COLUMNS = 4, USUAL_ROWS = 8 };

static const double most_value = 1e12; /* what loggers put for no value is past this */
static const double stuck_chance = 1e-8, stuck_jump = 2.5;

static const char *const columns[][COLUMNS] = {
    [SENSOR_RATES] = {"time", "wx_rad_s", "wy_rad_s", "wz_rad_s"},
    [SENSOR_FIELD] = {"time", "bx_nt", "by_nt", "bz_nt"}};

struct loading {
    const char *path;
    enum sensor_kind kind;
    const struct earth *earth;
    struct tai epoch;
    struct readings readings;
    size_t capacity, lacking;
};

static bool read_row(struct loading *loading, struct table_reader *reader, struct error *error)
{
    struct reading reading = {.value = {NAN, NAN, NAN}, .weight = 1};
    for (size_t k = 0; k < 3; k++)
        if (!table_is_missing(reader, 1 + k) &&
            !table_number(reader, 1 + k, &reading.value[k], error))
            return false;
    double size = vec3_norm(reading.value);
    bool switched_off = size == 0 && loading->kind == SENSOR_FIELD;
    if (switched_off || !(size < most_value) || table_is_missing(reader, 0)) {
        loading->lacking++;
        return true;
    }
    struct utc time;
    struct readings *readings = &loading->readings;
    if (!table_time(reader, 0, &time, error) ||
        !ARRAY_RESERVE(readings->at, loading->capacity, readings->count + 1, error))
        return false;
    reading.time_s = tai_difference_s(earth_tai(loading->earth, time), loading->epoch);
    readings->at[readings->count++] = reading;
    return true;
}

static bool read_rows(struct loading *loading, const struct notes *notes, struct error *error)
{
    struct table_reader *reader = table_reader_open_typed(loading->path, columns[loading->kind],
                                                          COLUMNS, COLUMNS, notes, error);
    if (!reader)
        return false;
    enum read_result result;
    while ((result = table_reader_next(reader, error)) == READ_OK &&
           read_row(loading, reader, error))
        continue;
    table_reader_close(&reader);
    return result == READ_END;
}

static int compare_times(const void *a, const void *b)
{
    double first = ((const struct reading *)a)->time_s,
           second = ((const struct reading *)b)->time_s;
    return (first > second) - (first < second);
}

static struct utc_text format_time(const struct loading *loading, double time_s)
{
    return utc_format(earth_utc(loading->earth, tai_add_s(loading->epoch, time_s)), 3);
}

/* Rows of one time that differ are all left out, as nothing says which is right. */
static bool drop_repeats(struct loading *loading, const struct notes *notes, struct error *error)
{
    struct reading *at = loading->readings.at;
    size_t count = loading->readings.count, kept = 0, repeats = 0, clashing = 0;
    struct utc_text first_clash = {""};
    for (size_t first = 0, end; first < count; first = end) {
        bool alike = true;
        for (end = first + 1; end < count && at[end].time_s == at[first].time_s; end++)
            alike &= vec3_distance(at[end].value, at[first].value) == 0;
        if (!alike && !clashing)
            first_clash = format_time(loading, at[first].time_s);
        clashing += alike ? 0 : end - first;
        repeats += alike ? end - first - 1 : 0;
        if (alike)
            at[kept++] = at[first];
    }
    loading->readings.count = kept;
    if (clashing > kept)
        return FAIL(error,
                    "%s: most rows share their time with another that differs, first at %s; were "
                    "the times rounded, or two sensors' rows mixed?",
                    loading->path, first_clash.text);
    if (repeats)
        note(notes, NOTE_INFO, "%s: repeated rows, taken once: %zu", loading->path, repeats);
    if (clashing)
        note(notes, NOTE_WARNING,
             "%s: %zu rows are left out, as they share a time and differ; the first at %s",
             loading->path, clashing, first_clash.text);
    return true;
}

static double change_at(struct readings rates, size_t index, int axis)
{
    return fabs(rates.at[index].value[axis] - rates.at[index - 1].value[axis]);
}

/* Whether the like rates from `first` up to `end` are those of a gyro that stuck: it changed by
 * too many digits a row to repeat itself so often by chance, and then jumps to catch up. */
static bool is_stuck(struct readings rates, int axis, double digit, size_t first, size_t end)
{
    if (end - first < 2 || first < USUAL_ROWS || end == rates.count)
        return false;
    double changes[USUAL_ROWS];
    for (size_t i = 0; i < USUAL_ROWS; i++)
        changes[i] = change_at(rates, first - i, axis);
    double usual = gsl_stats_median(changes, 1, USUAL_ROWS);
    return usual > digit && pow(digit / usual, (double)(end - first - 1)) < stuck_chance &&
           change_at(rates, end, axis) > stuck_jump * usual;
}

/* Gives them a weight of 0. */
static void mark_stuck(struct readings rates, int axis)
{
    double digit = readings_digit(rates, axis);
    for (size_t first = 0, end; first < rates.count; first = end) {
        end = readings_run_end(rates, axis, first);
        if (is_stuck(rates, axis, digit, first, end))
            for (size_t i = first; i < end; i++)
                rates.at[i].weight = 0;
    }
}

/* They become gaps. Left in, they would be smooth, and so count as the best of rates. */
static void drop_stuck(struct loading *loading, const struct notes *notes)
{
    struct readings rates = loading->readings;
    for (int axis = 0; axis < 3; axis++)
        mark_stuck(rates, axis);
    size_t kept = 0;
    double first_s = INFINITY;
    for (size_t i = 0; i < rates.count; i++)
        if (rates.at[i].weight > 0)
            rates.at[kept++] = rates.at[i];
        else
            first_s = fmin(first_s, rates.at[i].time_s);
    loading->readings.count = kept;
    if (kept < rates.count)
        note(notes, NOTE_WARNING,
             "%s: %zu rows are left out, as a rate sticks at one value; the first at %s",
             loading->path, rates.count - kept, format_time(loading, first_s).text);
}

bool sensor_table_read(const char *path, enum sensor_kind kind, const struct earth *earth,
                       struct tai epoch, struct readings *readings, const struct notes *notes,
                       struct error *error)
{
    struct loading loading = {.path = path, .kind = kind, .earth = earth, .epoch = epoch};
    bool ok = read_rows(&loading, notes, error);
    if (ok && loading.lacking)
        note(notes, NOTE_WARNING, "%s: rows left out for a missing value: %zu", path,
             loading.lacking);
    if (ok && loading.readings.count > 0) {
        qsort(loading.readings.at, loading.readings.count, sizeof *loading.readings.at,
              compare_times);
        ok = drop_repeats(&loading, notes, error);
    }
    if (ok && loading.readings.count > 0 && kind == SENSOR_RATES)
        drop_stuck(&loading, notes);
    if (ok)
        *readings = loading.readings;
    else
        free(loading.readings.at);
    return ok;
}
