#include "host/report/gather/orbits.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/geo/vec3.h"
#include "host/results/dated_rows.h"
#include "host/results/day_table.h"
#include "host/stages/orbit/biases_table.h"

/* Two days that meet at midnight within this are of one history, and differ only by rounding. */
static const double JOINED_M = 0.1;

struct reading {
    struct orbits *orbits;
    const struct job *job;
    struct unreadable *unreadable;
    size_t day; /* whose biases are being read */
};

void unreadable_add(struct unreadable *unreadable, const char *name, const int32_t *day)
{
    if (unreadable->count++ == 0)
        snprintf(unreadable->first, sizeof unreadable->first, "%s%s%s", name, day ? "/" : "",
                 day ? utc_format_day(*day).text : "");
}

static bool take_orbit(void *context, const struct dated_row *row, struct error *error)
{
    const struct reading *reading = context;
    struct orbits *orbits = reading->orbits;
    const struct orbits_day *before = orbits_latest(orbits);
    if (row->time.day < reading->job->span.from.day || row->time.day > reading->job->span.to.day)
        return true;
    if (before && before->day >= row->time.day) {
        table_blame(row->table, error, "the rows must be one a day, in order of time");
        return false;
    }
    if (!ARRAY_RESERVE(orbits->days, orbits->day_capacity, orbits->day_count + 1, error))
        return false;
    struct orbits_day *day = &orbits->days[orbits->day_count++];
    *day = (struct orbits_day){.day = row->time.day,
                               .poor = strcmp(table_text(row->table, 5), "good") != 0,
                               .sigma_rtn_m = {row->numbers[0], row->numbers[1], row->numbers[2]},
                               .residual_rms_ns = row->numbers[3],
                               .mean = {NAN, NAN, NAN, NAN},
                               .overlap_rtn_m = {NAN, NAN, NAN},
                               .step_m_s = NAN,
                               .bias_reference = -1};
    for (size_t n = 0; n < ARRAY_LENGTH(day->points); n++)
        day->points[n] = day->mean;
    return true;
}

static bool take_burn(void *context, const struct dated_row *row, struct error *error)
{
    const struct reading *reading = context;
    struct orbits *orbits = reading->orbits;
    if (!utc_span_holds(reading->job->span, row->time))
        return true;
    if (!ARRAY_RESERVE(orbits->burns, orbits->burn_capacity, orbits->burn_count + 1, error))
        return false;
    orbits->burns[orbits->burn_count++] =
        (struct orbits_burn){row->time,
                             {row->numbers[0], row->numbers[1], row->numbers[2]},
                             {row->numbers[3], row->numbers[4], row->numbers[5]},
                             strcmp(table_text(row->table, 7), "known") == 0};
    return true;
}

static bool take_bias(void *context, const struct dated_row *row, struct error *error)
{
    const struct reading *reading = context;
    struct orbits *orbits = reading->orbits;
    const struct network *network = reading->job->network;
    struct orbits_day *day = &orbits->days[reading->day];
    int station = network_find_station(network, table_text(row->table, 3));
    int reference = network_find_station(network, table_text(row->table, 4));
    if (station < 0)
        return true;
    if (strcmp(table_text(row->table, 5), "step") != 0) {
        struct orbits_bias *biases = &orbits->biases[reading->day * network->station_count];
        if (reference >= 0) {
            day->bias_reference = reference;
            biases[reference] = (struct orbits_bias){0, 0};
            biases[station] = (struct orbits_bias){row->numbers[0], row->numbers[1]};
        }
        return true;
    }
    /* The neighbours' arcs list a step too. */
    if (row->time.day != day->day || !utc_span_holds(reading->job->span, row->time))
        return true;
    if (!ARRAY_RESERVE(orbits->steps, orbits->step_capacity, orbits->step_count + 1, error))
        return false;
    orbits->steps[orbits->step_count++] = (struct orbits_step){row->time, station, row->numbers[0]};
    return true;
}

static bool take_position(void *context, const struct dated_row *row, struct error *error)
{
    const struct reading *reading = context;
    struct orbits *orbits = reading->orbits;
    if (!utc_span_holds(reading->job->span, row->time))
        return true;
    if (!ARRAY_RESERVE(orbits->positions, orbits->position_capacity, orbits->position_count + 1,
                       error))
        return false;
    const double *itrf_m = row->numbers;
    orbits->positions[orbits->position_count++] =
        (struct orbits_position){row->time, 180 / M_PI * atan2(itrf_m[1], itrf_m[0]),
                                 180 / M_PI * atan2(itrf_m[2], hypot(itrf_m[0], itrf_m[1]))};
    return true;
}

static const struct dated_table
    orbit_rows = {{"epoch", "sigma_r_m", "sigma_t_m", "sigma_n_m", "residual_rms_ns", "status"},
                  4,
                  6,
                  take_orbit},
    burn_rows = {{"time", "dv_r_m_s", "dv_t_m_s", "dv_n_m_s", "sigma_r_m_s", "sigma_t_m_s",
                  "sigma_n_m_s", "source"},
                 6,
                 8,
                 take_burn},
    bias_rows = {{"time", "bias_ns", "sigma_ns", "station", "reference", "kind"}, 2, 6, take_bias},
    position_rows = {{"time", "x_m", "y_m", "z_m"}, 3, 4, take_position};

/* `name` is that of the file, or of its folder if it is a day's. */
static bool read_table(struct reading *reading, const struct dated_table *table, const char *name,
                       const int32_t *day, struct error *error)
{
    const struct job *job = reading->job;
    char *path = day ? day_file_path(job->out_dir, name, *day, error)
                     : path_format(error, "%s/%s", job->out_dir, name);
    if (!path)
        return false;
    bool whole = dated_rows_read(path, table, reading, error);
    free(path);
    if (whole || error->of_system)
        return whole;
    note(job->notes, NOTE_WARNING, "%s; the report leaves the rest of that file out", error->text);
    unreadable_add(reading->unreadable, name, day);
    return true;
}

static bool read_positions(struct reading *reading, struct error *error)
{
    struct day_set days = {0};
    if (!day_file_list(reading->job->out_dir, POSITIONS_FOLDER, reading->job->span, &days, error))
        return false;
    bool done = days.count == 0 || read_table(reading, &position_rows, POSITIONS_FOLDER,
                                              &days.days[days.count - 1], error);
    day_set_release(&days);
    return done;
}

bool orbits_read(struct orbits *orbits, const struct job *job, struct unreadable *unreadable,
                 struct error *error)
{
    *orbits = (struct orbits){.previous = array_create(1, sizeof *orbits->previous, error),
                              .previous_day = INT32_MIN};
    struct reading reading = {orbits, job, unreadable, 0};
    if (!orbits->previous || !read_table(&reading, &orbit_rows, "orbits.csv", NULL, error) ||
        !read_table(&reading, &burn_rows, "manoeuvres.csv", NULL, error))
        return false;
    size_t count = orbits->day_count * job->network->station_count;
    orbits->biases = array_create(count, sizeof *orbits->biases, error);
    if (!orbits->biases)
        return false;
    for (size_t i = 0; i < count; i++)
        orbits->biases[i] = (struct orbits_bias){NAN, NAN};
    for (; reading.day < orbits->day_count; reading.day++)
        if (!read_table(&reading, &bias_rows, BIASES_FOLDER, &orbits->days[reading.day].day, error))
            return false;
    return orbits->day_count > 0 || read_positions(&reading, error);
}

static int compare_day(const void *key, const void *item)
{
    return *(const int32_t *)key - ((const struct orbits_day *)item)->day;
}

void orbits_add_track(struct orbits *orbits, int32_t day, const struct day_track *track)
{
    struct orbits_day *orbit = orbits->day_count ? bsearch(&day, orbits->days, orbits->day_count,
                                                           sizeof *orbit, compare_day)
                                                 : NULL;
    if (!orbit)
        return;
    orbit->mean = track->mean;
    memcpy(orbit->points, track->points, sizeof orbit->points);
    if (orbit->poor)
        memcpy(orbits->doubt, track->doubt, sizeof orbits->doubt - 1);
    if (orbits->previous_day == day - 1) {
        size_t hours = day_track_overlap(orbits->previous, track, orbit->overlap_rtn_m);
        if (hours == 1 && vec3_norm(orbit->overlap_rtn_m) < JOINED_M)
            orbit->overlap_rtn_m[0] = orbit->overlap_rtn_m[1] = orbit->overlap_rtn_m[2] = NAN;
        orbit->step_m_s = day_track_step_m_s(orbits->previous, track);
        if (hours > orbits->most_overlap_hours)
            orbits->most_overlap_hours = hours;
    }
    *orbits->previous = *track;
    orbits->previous_day = day;
}

void orbits_release(struct orbits *orbits)
{
    free(orbits->days);
    free(orbits->biases);
    free(orbits->burns);
    free(orbits->steps);
    free(orbits->positions);
    free(orbits->previous);
    *orbits = (struct orbits){0};
}

const struct orbits_day *orbits_latest(const struct orbits *orbits)
{
    return orbits->day_count ? &orbits->days[orbits->day_count - 1] : NULL;
}
