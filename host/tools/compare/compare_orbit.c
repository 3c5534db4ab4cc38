/* Differences between two orbits: radial, along the track and normal. */
#include "host/tools/compare/compare.h"

#include <stdlib.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "host/results/cells.h"
#include "host/results/orbit_rows.h"
#include "host/stages/orbit/preflight.h"
#include "host/stages/orbit/results_source.h"
#include "host/tools/common/reference_orbit.h"
#include "host/tools/common/statistics.h"

#define STATISTICS_HEADER                                                                          \
    "count,mean_r_m,mean_t_m,mean_n_m,sd_r_m,sd_t_m,sd_n_m,rms_r_m,rms_t_m,rms_n_m,status"

struct comparison {
    const struct job *job;
    const struct compare_options *options;
    FILE *out;
    struct utc_span span;
    struct orbit_rows days;
    struct moments pooled[SOURCE_STATUSES][3];
};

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

static void put_statistics(FILE *out, const struct moments moments[3], enum source_status status)
{
    double values[9];
    for (int k = 0; k < 3; k++) {
        values[k] = moments[k].mean;
        values[3 + k] = moments_sd(&moments[k]);
        values[6 + k] = moments_rms(&moments[k]);
    }
    fprintf(out, "%zu", moments[0].count);
    cells_write_numbers(out, values, ARRAY_LENGTH(values), 3);
    fprintf(out, ",%s\n", source_status_name(status));
}

static void summarise(const struct comparison *self)
{
    if (self->options->summary)
        fputs(STATISTICS_HEADER "\n", self->out);
    for (enum source_status status = SOURCE_GOOD; status < SOURCE_STATUSES; status++) {
        const struct moments *axis = self->pooled[status];
        if (axis[0].count == 0)
            continue;
        if (self->options->summary)
            put_statistics(self->out, axis, status);
        note(self->job->notes, NOTE_INFO,
             "compare: %s orbits, %zu times: R %.1f, T %.1f, N %.1f m rms",
             source_status_name(status), axis[0].count, moments_rms(&axis[0]),
             moments_rms(&axis[1]), moments_rms(&axis[2]));
    }
}

static bool compare_day(struct comparison *self, int32_t day, struct source *ours,
                        struct reference_orbit *orbit, struct error *error)
{
    struct utc_span span = self->span;
    double first_s = day == span.from.day ? span.from.second : 0;
    for (int64_t step = 0; !ferror(self->out); step++) {
        struct utc time = {day, first_s + (double)step * self->options->step_s};
        if (time.second >= UTC_DAY_S || !utc_span_holds(span, time))
            break;
        if (!reference_orbit_seek(orbit, time))
            continue;
        double state[6], rtn_m[3];
        if (!ours->state(ours, earth_tai(orbit->earth, time), state, error))
            return false;
        enum source_status status = source_appraise(ours, earth_tai(orbit->earth, time)).status;
        difference_m(state, orbit->state, rtn_m);
        add_difference(self->pooled[status], rtn_m);
        if (self->options->summary)
            continue;
        if (orbit->asked - orbit->missed == 1)
            fputs("time,r_m,t_m,n_m,status\n", self->out);
        fputs(utc_format_short(time).text, self->out);
        cells_write_numbers(self->out, rtn_m, 3, 3);
        fprintf(self->out, ",%s\n", source_status_name(status));
    }
    return true;
}

/* Each day that has an orbit, and those of the prediction if they are asked for. */
static bool compare_days(struct comparison *self, struct utc fitted_to, struct error *error)
{
    struct utc_span span = self->span;
    struct reference_orbit orbit;
    struct source *ours = NULL;
    if (reference_orbit_open(&orbit, self->job, self->options->orbit, span, error)) {
        struct source_request request = {.earth = orbit.earth,
                                         .from = earth_tai(orbit.earth, span.from),
                                         .to = earth_tai(orbit.earth, span.to)};
        ours =
            results_source_open(self->job->out_dir, &request,
                                results_source_hold(orbit.earth, orbit.source->earth_fixed), error);
    }
    bool ok = ours != NULL;
    if (utc_compare(self->job->span.to, span.to) < 0)
        self->span.to = self->job->span.to;
    for (size_t i = 0; ok && i < self->days.count; i++)
        ok = compare_day(self, self->days.all[i].epoch.day, ours, &orbit, error);
    int32_t day = fitted_to.day > span.from.day ? fitted_to.day : span.from.day;
    for (; ok && utc_compare(fitted_to, span.to) < 0 && day <= span.to.day; day++)
        ok = compare_day(self, day, ours, &orbit, error);
    ok = ok && reference_orbit_check_coverage(&orbit, error);
    source_close(&ours);
    reference_orbit_close(&orbit);
    return ok;
}

bool compare_orbit(const struct job *job, const struct compare_options *options, FILE *out,
                   struct error *error)
{
    struct results_reach reach;
    struct earth *earth = preflight_earth(job->network, error);
    bool ok = earth && results_source_reach(job->out_dir, earth, job->span, &reach, error);
    earth_destroy(&earth);
    if (!ok)
        return false;
    struct comparison self = {.job = job, .options = options, .out = out, .span = reach.span};
    bool only_predicted = utc_compare(reach.fitted_to, reach.span.from) <= 0 &&
                          utc_compare(reach.fitted_to, reach.span.to) < 0;
    ok = (only_predicted || orbit_rows_read(job->out_dir, job->span, false, &self.days, error)) &&
         compare_days(&self, reach.fitted_to, error);
    if (ok)
        summarise(&self);
    free(self.days.all);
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
                         const struct orbit_row pair[2], size_t *pairs, struct error *error)
{
    const char *out_dir = self->job->out_dir;
    struct source *arcs[2] = {results_source_open_arc(out_dir, earth, pair[0].epoch.day, error),
                              NULL};
    arcs[1] = arcs[0] ? results_source_open_arc(out_dir, earth, pair[1].epoch.day, error) : NULL;
    bool ok = arcs[1] != NULL;
    enum source_status status = pair[0].good && pair[1].good ? SOURCE_GOOD : SOURCE_POOR;
    struct moments own[3] = {{0}};
    if (ok)
        measure_overlap(self, arcs, earth_tai(earth, (struct utc){pair[1].epoch.day, 0}), own,
                        self->pooled[status]);
    source_close(&arcs[0]);
    source_close(&arcs[1]);
    *pairs += own[0].count > 0;
    if (own[0].count > 0 && !self->options->summary) {
        if (*pairs == 1)
            fputs("day,next_day," STATISTICS_HEADER "\n", self->out);
        fprintf(self->out, "%s,%s,", utc_format_day(pair[0].epoch.day).text,
                utc_format_day(pair[1].epoch.day).text);
        put_statistics(self->out, own, status);
    }
    return ok;
}

bool compare_overlap(const struct job *job, const struct compare_options *options, FILE *out,
                     struct error *error)
{
    struct comparison self = {.job = job, .options = options, .out = out};
    struct earth *earth = preflight_earth(job->network, error);
    bool ok = earth && orbit_rows_read(job->out_dir, job->span, false, &self.days, error);
    size_t pairs = 0;
    for (size_t i = 0; ok && i + 1 < self.days.count; i++)
        if (self.days.all[i + 1].epoch.day == self.days.all[i].epoch.day + 1)
            ok = compare_pair(&self, earth, &self.days.all[i], &pairs, error);
    ok = ok && (pairs > 0 ||
                FAIL(error, "%s has no orbits of neighbouring days whose arcs meet", job->out_dir));
    if (ok)
        summarise(&self);
    if (ok && self.pooled[SOURCE_GOOD][0].count + self.pooled[SOURCE_POOR][0].count == pairs)
        note(job->notes, NOTE_INFO,
             "compare: the arcs meet only at midnight; fit with orbit.arc_days = 3 for an overlap");
    earth_destroy(&earth);
    free(self.days.all);
    return ok;
}
