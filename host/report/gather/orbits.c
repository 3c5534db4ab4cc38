#include "host/report/gather/orbits.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/table/table_reader.h"
#include "host/results/bin_reader.h"
#include "host/results/day_table.h"
#include "host/stages/orbit/biases_table.h"

enum { MOST_COLUMNS = 6 };

struct reading {
    struct history *history;
    const struct job *job;
    struct unreadable *unreadable;
    size_t day; /* whose biases are being read */
};

/* The first column is a time, and those after it numbers. */
struct table_kind {
    const char *name;
    const char *columns[MOST_COLUMNS];
    size_t numbers, count;
    bool (*take)(const struct reading *reading, const struct table_reader *row, struct utc time,
                 const double numbers[], struct error *error);
};

void unreadable_add(struct unreadable *unreadable, const char *name, const int32_t *day)
{
    if (unreadable->count++ == 0)
        snprintf(unreadable->first, sizeof unreadable->first, "%s%s%s", name, day ? "/" : "",
                 day ? utc_format_day(*day).text : "");
}

static bool take_orbit(const struct reading *reading, const struct table_reader *row,
                       struct utc time, const double numbers[], struct error *error)
{
    struct history *history = reading->history;
    const struct history_day *before = history_latest(history);
    if (time.day < reading->job->span.from.day || time.day > reading->job->span.to.day)
        return true;
    if (before && before->day >= time.day) {
        table_blame(row, error, "the rows must be one a day, in order of time");
        return false;
    }
    if (!ARRAY_RESERVE(history->days, history->day_capacity, history->day_count + 1, error))
        return false;
    struct history_day *day = &history->days[history->day_count++];
    *day = (struct history_day){.day = time.day,
                                .poor = strcmp(table_text(row, 5), "good") != 0,
                                .sigma_rtn_m = {numbers[0], numbers[1], numbers[2]},
                                .residual_rms_ns = numbers[3],
                                .mean = {NAN, NAN, NAN, NAN},
                                .overlap_rtn_m = {NAN, NAN, NAN},
                                .step_m_s = NAN,
                                .bias_reference = -1};
    for (size_t n = 0; n < ARRAY_LENGTH(day->points); n++)
        day->points[n] = day->mean;
    return true;
}

static bool take_burn(const struct reading *reading, const struct table_reader *row,
                      struct utc time, const double numbers[], struct error *error)
{
    struct history *history = reading->history;
    if (!utc_span_holds(reading->job->span, time))
        return true;
    if (!ARRAY_RESERVE(history->burns, history->burn_capacity, history->burn_count + 1, error))
        return false;
    history->burns[history->burn_count++] = (struct history_burn){
        time, {numbers[0], numbers[1], numbers[2]}, strcmp(table_text(row, 4), "known") == 0};
    return true;
}

static bool take_bias(const struct reading *reading, const struct table_reader *row,
                      struct utc time, const double numbers[], struct error *error)
{
    struct history *history = reading->history;
    const struct network *network = reading->job->network;
    struct history_day *day = &history->days[reading->day];
    int station = network_find_station(network, table_text(row, 3));
    int reference = network_find_station(network, table_text(row, 4));
    if (station < 0)
        return true;
    if (strcmp(table_text(row, 5), "step") != 0) {
        struct history_bias *biases = &history->biases[reading->day * network->station_count];
        if (reference >= 0) {
            day->bias_reference = reference;
            biases[reference] = (struct history_bias){0, 0};
            biases[station] = (struct history_bias){numbers[0], numbers[1]};
        }
        return true;
    }
    /* The neighbours' arcs list a step too. */
    if (time.day != day->day || !utc_span_holds(reading->job->span, time))
        return true;
    if (!ARRAY_RESERVE(history->steps, history->step_capacity, history->step_count + 1, error))
        return false;
    history->steps[history->step_count++] = (struct history_step){time, station, numbers[0]};
    return true;
}

static bool take_position(const struct reading *reading, const struct table_reader *row,
                          struct utc time, const double itrf_m[], struct error *error)
{
    (void)row;
    struct history *history = reading->history;
    if (!utc_span_holds(reading->job->span, time))
        return true;
    if (!ARRAY_RESERVE(history->positions, history->position_capacity, history->position_count + 1,
                       error))
        return false;
    history->positions[history->position_count++] =
        (struct history_position){180 / M_PI * atan2(itrf_m[1], itrf_m[0]),
                                  180 / M_PI * atan2(itrf_m[2], hypot(itrf_m[0], itrf_m[1]))};
    return true;
}

static const struct table_kind orbits = {
    "orbits.csv",
    {"epoch", "sigma_r_m", "sigma_t_m", "sigma_n_m", "residual_rms_ns", "status"},
    4,
    6,
    take_orbit};
static const struct table_kind burns = {
    "manoeuvres.csv", {"time", "dv_r_m_s", "dv_t_m_s", "dv_n_m_s", "source"}, 3, 5, take_burn};
static const struct table_kind biases = {
    BIASES_FOLDER,
    {"time", "bias_ns", "sigma_ns", "station", "reference", "kind"},
    2,
    6,
    take_bias};
static const struct table_kind positions = {
    POSITIONS_FOLDER, {"time", "x_m", "y_m", "z_m"}, 3, 4, take_position};

static bool take_row(const struct reading *reading, const struct table_kind *kind,
                     struct table_reader *row, struct error *error)
{
    struct utc time;
    double numbers[MOST_COLUMNS] = {0};
    for (size_t i = 0; i < kind->numbers; i++) {
        numbers[i] = NAN;
        if (*table_text(row, i + 1) && !table_number(row, i + 1, &numbers[i], error))
            return false;
    }
    return table_time(row, 0, &time, error) && kind->take(reading, row, time, numbers, error);
}

/* A missing file has no rows, and a damaged one keeps those before the fault. */
static bool read_table(const struct reading *reading, const struct table_kind *kind,
                       const int32_t *day, struct error *error)
{
    const struct job *job = reading->job;
    char *path = day ? day_table_path(job->out_dir, kind->name, *day, error)
                     : path_format(error, "%s/%s", job->out_dir, kind->name);
    if (!path)
        return false;
    enum read_result result = access(path, F_OK) == 0 ? READ_FAILED : READ_END;
    struct table_reader *reader =
        result == READ_END
            ? NULL
            : table_reader_open(path, kind->columns, kind->count, kind->numbers + 1, error);
    while (reader && (result = table_reader_next(reader, error)) == READ_OK)
        if (!take_row(reading, kind, reader, error))
            break;
    table_reader_close(&reader);
    free(path);
    if (result == READ_END || error->of_system)
        return result == READ_END;
    note(job->notes, NOTE_WARNING, "%s; the report leaves the rest of that file out", error->text);
    unreadable_add(reading->unreadable, kind->name, day);
    return true;
}

static bool read_positions(const struct reading *reading, struct error *error)
{
    int32_t *days;
    size_t count;
    if (!day_table_list(reading->job->out_dir, POSITIONS_FOLDER, reading->job->span, &days, &count,
                        error))
        return false;
    bool done = count == 0 || read_table(reading, &positions, &days[count - 1], error);
    free(days);
    return done;
}

bool history_read(struct history *history, const struct job *job, struct unreadable *unreadable,
                  struct error *error)
{
    *history = (struct history){.previous = array_create(1, sizeof *history->previous, error),
                                .previous_day = INT32_MIN};
    struct reading reading = {history, job, unreadable, 0};
    if (!history->previous || !read_table(&reading, &orbits, NULL, error) ||
        !read_table(&reading, &burns, NULL, error))
        return false;
    size_t count = history->day_count * job->network->station_count;
    history->biases = array_create(count, sizeof *history->biases, error);
    if (!history->biases)
        return false;
    for (size_t i = 0; i < count; i++)
        history->biases[i] = (struct history_bias){NAN, NAN};
    for (; reading.day < history->day_count; reading.day++)
        if (!read_table(&reading, &biases, &history->days[reading.day].day, error))
            return false;
    return history->day_count > 0 || read_positions(&reading, error);
}

static int compare_day(const void *key, const void *item)
{
    return *(const int32_t *)key - ((const struct history_day *)item)->day;
}

void history_add_track(struct history *history, int32_t day, const struct day_track *track)
{
    struct history_day *orbit =
        history->day_count
            ? bsearch(&day, history->days, history->day_count, sizeof *orbit, compare_day)
            : NULL;
    if (!orbit)
        return;
    orbit->mean = track->mean;
    memcpy(orbit->points, track->points, sizeof orbit->points);
    if (orbit->poor)
        memcpy(history->doubt, track->doubt, sizeof history->doubt - 1);
    if (history->previous_day == day - 1) {
        size_t hours = day_track_overlap(history->previous, track, orbit->overlap_rtn_m);
        orbit->step_m_s = day_track_step_m_s(history->previous, track);
        if (hours > history->most_overlap_hours)
            history->most_overlap_hours = hours;
    }
    *history->previous = *track;
    history->previous_day = day;
}

void history_release(struct history *history)
{
    free(history->days);
    free(history->biases);
    free(history->burns);
    free(history->steps);
    free(history->positions);
    free(history->previous);
    *history = (struct history){0};
}

const struct history_day *history_latest(const struct history *history)
{
    return history->day_count ? &history->days[history->day_count - 1] : NULL;
}
