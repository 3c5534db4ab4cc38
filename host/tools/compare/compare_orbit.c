/* Differences between two orbits: radial, along the track and normal. */
#include "host/tools/compare/compare.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/geo/vec3.h"
#include "core/table/table_reader.h"
#include "host/stages/orbit/preflight.h"
#include "host/stages/orbit/results_source.h"
#include "host/tools/common/columns.h"
#include "host/tools/common/reference_orbit.h"
#include "host/tools/common/statistics.h"

#define STATISTICS_HEADER                                                                          \
    "count,mean_r_m,mean_t_m,mean_n_m,sd_r_m,sd_t_m,sd_n_m,rms_r_m,rms_t_m,rms_n_m,status"

enum status { GOOD, POOR, STATUSES };
static const char *const STATUS_NAMES[] = {"good", "poor"};

struct comparison {
    const struct job *job;
    const struct compare_options *options;
    FILE *out;
    struct fitted_day {
        int32_t day;
        enum status status;
    } * days; /* that have an orbit and meet the span, rising */
    size_t day_count, day_capacity;
    struct moments pooled[STATUSES][3];
};

static bool add_day(struct comparison *self, struct table_reader *table, struct error *error)
{
    struct utc epoch;
    if (!table_time(table, 0, &epoch, error))
        return false;
    if (epoch.day < self->job->span.from.day || epoch.day > self->job->span.to.day)
        return true;
    if (self->day_count > 0 && epoch.day <= self->days[self->day_count - 1].day) {
        table_blame(table, error, "the days are not in order; run `geotdoa orbit` again");
        return false;
    }
    if (!ARRAY_RESERVE(self->days, self->day_capacity, self->day_count + 1, error))
        return false;
    bool good = strcmp(table_text(table, 1), STATUS_NAMES[GOOD]) == 0;
    self->days[self->day_count++] = (struct fitted_day){epoch.day, good ? GOOD : POOR};
    return true;
}

static bool read_days(struct comparison *self, struct error *error)
{
    static const char *const columns[] = {"epoch", "status"};
    char *path = path_format(error, "%s/orbits.csv", self->job->out_dir);
    if (!path)
        return false;
    struct table_reader *table = NULL;
    if (access(path, F_OK) == 0)
        table = table_reader_open(path, columns, 2, 2, error);
    else
        error_set(error, ERROR_FAILED,
                  "there is no %s; run `geotdoa orbit` first, or name the results with -o", path);
    enum read_result result = READ_FAILED;
    while (table && (result = table_reader_next(table, error)) == READ_OK)
        if (!add_day(self, table, error))
            break;
    table_reader_close(&table);
    bool ok = result == READ_END &&
              (self->day_count > 0 || FAIL(error, "%s has no orbit in that span", path));
    free(path);
    return ok;
}

static void difference_m(const double state[6], const double base[6], double rtn_m[3])
{
    struct rotation axes = axes_rtn(base);
    vec3_subtract(state, base, rtn_m);
    rotation_apply(&axes, rtn_m, rtn_m);
}

static void add_difference(struct moments moments[3], const double rtn_m[3])
{
    for (int k = 0; k < 3; k++)
        moments_add(&moments[k], rtn_m[k]);
}

static void put_statistics(FILE *out, const struct moments moments[3], enum status status)
{
    double values[9];
    for (int k = 0; k < 3; k++) {
        values[k] = moments[k].mean;
        values[3 + k] = moments_sd(&moments[k]);
        values[6 + k] = moments_rms(&moments[k]);
    }
    fprintf(out, "%zu", moments[0].count);
    columns_put(out, values, ARRAY_LENGTH(values), 3);
    fprintf(out, ",%s\n", STATUS_NAMES[status]);
}

static void summarise(const struct comparison *self)
{
    if (self->options->summary)
        fputs(STATISTICS_HEADER "\n", self->out);
    for (enum status status = GOOD; status < STATUSES; status++) {
        const struct moments *axis = self->pooled[status];
        if (axis[0].count == 0)
            continue;
        if (self->options->summary)
            put_statistics(self->out, axis, status);
        note(self->job->notes, NOTE_INFO,
             "compare: %s orbits, %zu times: R %.1f, T %.1f, N %.1f m rms", STATUS_NAMES[status],
             axis[0].count, moments_rms(&axis[0]), moments_rms(&axis[1]), moments_rms(&axis[2]));
    }
}

static bool compare_day(struct comparison *self, const struct fitted_day *day, struct source *ours,
                        struct outside *outside, struct error *error)
{
    struct utc_span span = self->job->span;
    double first_s = day->day == span.from.day ? span.from.second : 0;
    for (int64_t step = 0; !ferror(self->out); step++) {
        struct utc time = {day->day, first_s + (double)step * self->options->step_s};
        if (time.second >= UTC_DAY_S || !utc_span_holds(span, time))
            break;
        if (!outside_reach(outside, time))
            continue;
        double state[6], rtn_m[3];
        if (!ours->state(ours, earth_tai(outside->earth, time), state, error))
            return false;
        difference_m(state, outside->state, rtn_m);
        add_difference(self->pooled[day->status], rtn_m);
        if (self->options->summary)
            continue;
        if (outside->asked - outside->missed == 1)
            fputs("time,r_m,t_m,n_m,status\n", self->out);
        fputs(utc_format_short(time).text, self->out);
        columns_put(self->out, rtn_m, 3, 3);
        fprintf(self->out, ",%s\n", STATUS_NAMES[day->status]);
    }
    return true;
}

static struct source_request request_days(const struct earth *earth, struct utc_span span)
{
    return (struct source_request){
        .earth = earth, .from = earth_tai(earth, span.from), .to = earth_tai(earth, span.to)};
}

static bool compare_days(struct comparison *self, struct error *error)
{
    struct utc_span span = {{self->days[0].day, 0}, {self->days[self->day_count - 1].day + 1, 0}};
    struct outside outside;
    struct source *ours = NULL;
    if (outside_open(&outside, self->job, self->options->orbit, span, error)) {
        struct source_request request = request_days(outside.earth, span);
        ours = results_source_open(self->job->out_dir, &request,
                                   results_source_hold(outside.earth, outside.source->earth_fixed),
                                   error);
    }
    bool ok = ours != NULL;
    for (size_t i = 0; ok && i < self->day_count; i++)
        ok = compare_day(self, &self->days[i], ours, &outside, error);
    ok = ok && outside_account(&outside, error);
    source_close(&ours);
    outside_close(&outside);
    return ok;
}

bool compare_orbit(const struct job *job, const struct compare_options *options, FILE *out,
                   struct error *error)
{
    struct comparison self = {.job = job, .options = options, .out = out};
    bool ok = read_days(&self, error) && compare_days(&self, error);
    if (ok)
        summarise(&self);
    free(self.days);
    return ok;
}

/* Works outwards from the midnight between the two days, for as long as both arcs last. */
static void measure_overlap(const struct comparison *self, struct source *arcs[2],
                            struct tai midnight, struct moments own[3], struct moments pooled[3])
{
    struct error end_of_arc;
    for (int side = -1; side <= 1; side += 2) {
        for (int64_t step = side > 0;; step += side) {
            struct tai time = tai_add_s(midnight, (double)step * self->options->step_s);
            double earlier[6], later[6], rtn_m[3];
            if (!arcs[0]->state(arcs[0], time, earlier, &end_of_arc) ||
                !arcs[1]->state(arcs[1], time, later, &end_of_arc))
                break;
            difference_m(later, earlier, rtn_m);
            add_difference(own, rtn_m);
            add_difference(pooled, rtn_m);
        }
    }
}

static bool compare_pair(struct comparison *self, const struct earth *earth,
                         const struct fitted_day pair[2], size_t *pairs, struct error *error)
{
    const char *out_dir = self->job->out_dir;
    struct source *arcs[2] = {results_source_open_arc(out_dir, earth, pair[0].day, error), NULL};
    arcs[1] = arcs[0] ? results_source_open_arc(out_dir, earth, pair[1].day, error) : NULL;
    bool ok = arcs[1] != NULL;
    enum status status = pair[0].status == GOOD ? pair[1].status : POOR;
    struct moments own[3] = {{0}};
    if (ok)
        measure_overlap(self, arcs, earth_tai(earth, (struct utc){pair[1].day, 0}), own,
                        self->pooled[status]);
    source_close(&arcs[0]);
    source_close(&arcs[1]);
    *pairs += own[0].count > 0;
    if (own[0].count > 0 && !self->options->summary) {
        if (*pairs == 1)
            fputs("day,next_day," STATISTICS_HEADER "\n", self->out);
        fprintf(self->out, "%s,%s,", utc_format_day(pair[0].day).text,
                utc_format_day(pair[1].day).text);
        put_statistics(self->out, own, status);
    }
    return ok;
}

bool compare_overlap(const struct job *job, const struct compare_options *options, FILE *out,
                     struct error *error)
{
    struct comparison self = {.job = job, .options = options, .out = out};
    struct earth *earth = preflight_earth(job->network, error);
    bool ok = earth && read_days(&self, error);
    size_t pairs = 0;
    for (size_t i = 0; ok && i + 1 < self.day_count; i++)
        if (self.days[i + 1].day == self.days[i].day + 1)
            ok = compare_pair(&self, earth, &self.days[i], &pairs, error);
    ok = ok && (pairs > 0 ||
                FAIL(error, "%s has no orbits of neighbouring days whose arcs meet", job->out_dir));
    if (ok)
        summarise(&self);
    if (ok && self.pooled[GOOD][0].count + self.pooled[POOR][0].count == pairs)
        note(job->notes, NOTE_INFO,
             "compare: the arcs meet only at midnight; fit with orbit.arc_days = 3 for an overlap");
    earth_destroy(&earth);
    free(self.days);
    return ok;
}
