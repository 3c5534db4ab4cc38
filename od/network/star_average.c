/* Station k reads L_k(t) + c(t) + e in second t, with L_k its line, c what the second's samples
 * share, and e an error of variance v_k. At first c is the reading of one good station. Then each
 * pass takes c as the weighted mean of the stations' distances from their lines, and fits the lines
 * again. A station with the share a of that mean has residuals of variance (1 - a) v_k, which gives
 * v_k (Foerstner, Ein Verfahren zur Schaetzung von Varianz- und Kovarianzkomponenten, 1979). */
#include "od/network/star_average.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

#include "core/base/limits.h"

enum { MOST_PASSES = 8 };
/* The passes end when no station's share moves by more. */
static const double SHARE_TOLERANCE = 0.02;
static const double LEAST_VARIANCE_NS2 = 1e-6, LEAST_FREEDOM = 1e-3;
/* A sample further than this from its second's median has no part in c. */
static const double GATE_SIGMAS = 4.5, GATE_FLOOR_NS = 1.5;
/* A GPS clock's, to rank the stations before their scatter is known. */
static const double USUAL_JITTER_NS = 6;
/* The part of a station's variance that its samples' sigmas are never trusted to explain. */
static const double LEAST_JITTER_SHARE = 0.1;

struct member {
    size_t first, count; /* of `by_station` */
    double measured_ns2; /* the mean square of the sigmas that are known, or 0 */
    double variance_ns2; /* of a second; 0 without a line */
    double share;        /* its mean part in c */
};

struct point {
    double common_ns;  /* c; NaN if the second cannot be tied to the others */
    double weight;     /* relative to the station's other samples */
    double share;      /* in c */
    size_t by_station; /* the samples' numbers, sorted by station */
};

struct star_averager {
    struct averager *averager;
    struct point *points; /* one a sample */
    struct average_sample *series;
    double *weights;
    struct arena *arena;
    const struct star_sample *samples;
    size_t count, stations;
    struct average *lines;
    struct member members[LIMIT_STATIONS];
    double scratch[LIMIT_STATIONS];
};

struct star_averager *star_averager_create(struct arena *arena, struct error *error)
{
    struct star_averager *self = arena_allocate(arena, sizeof *self, error);
    if (!self)
        return NULL;
    self->arena = arena;
    self->averager = averager_create(arena, error);
    return self->averager ? self : NULL;
}

static void sort_by_station(struct star_averager *self)
{
    struct member *members = self->members;
    memset(members, 0, self->stations * sizeof *members);
    for (size_t i = 0; i < self->count; i++)
        members[self->samples[i].station].count++;
    for (size_t k = 0, first = 0; k < self->stations; k++) {
        members[k].first = first;
        first += members[k].count;
        members[k].count = 0;
    }
    for (size_t i = 0; i < self->count; i++) {
        struct member *member = &members[self->samples[i].station];
        self->points[member->first + member->count++].by_station = i;
    }
}

/* Notes each station's sigmas, and returns the station that was measured most and best. As the
 * reference it was not measured, and might be dead. */
static int choose_pivot(struct star_averager *self)
{
    size_t pivot = 0;
    double most = 0;
    for (size_t k = 0; k < self->stations; k++) {
        struct member *member = &self->members[k];
        double measured = 0, known = 0, squares_ns2 = 0;
        for (size_t n = member->first; n < member->first + member->count; n++) {
            const struct star_sample *sample = &self->samples[self->points[n].by_station];
            measured += !sample->is_reference;
            known += !isnan(sample->sigma_ns);
            squares_ns2 += isnan(sample->sigma_ns) ? 0 : sample->sigma_ns * sample->sigma_ns;
        }
        member->measured_ns2 = squares_ns2 / fmax(known, 1);
        double worth = measured / (USUAL_JITTER_NS * USUAL_JITTER_NS + member->measured_ns2);
        pivot = worth > most ? k : pivot;
        most = fmax(most, worth);
    }
    return (int)pivot;
}

static size_t end_of_second(const struct star_averager *self, size_t first)
{
    size_t end = first + 1;
    while (end < self->count && self->samples[end].time_s == self->samples[first].time_s)
        end++;
    return end;
}

static void tie_to_pivot(struct star_averager *self, int pivot)
{
    for (size_t first = 0, end = 0; first < self->count; first = end) {
        end = end_of_second(self, first);
        double common_ns = NAN;
        for (size_t i = first; i < end; i++)
            common_ns = self->samples[i].station == pivot ? self->samples[i].delay_ns : common_ns;
        for (size_t i = first; i < end; i++)
            self->points[i] = (struct point){common_ns, 1, 0, self->points[i].by_station};
    }
}

/* Among the stations that have a line. */
static double median_variance_ns2(struct star_averager *self)
{
    size_t count = 0;
    for (size_t k = 0; k < self->stations; k++)
        if (self->members[k].variance_ns2 > 0)
            self->scratch[count++] = self->members[k].variance_ns2;
    return gsl_stats_median(self->scratch, 1, count);
}

/* Half of a difference from the pivot is taken as each station's, and the pivot as a usual one.
 * Returns whether there is any line. */
static bool guess_variances(struct star_averager *self, int pivot)
{
    bool any = false;
    self->members[pivot].variance_ns2 = 0;
    for (size_t k = 0; k < self->stations; k++) {
        self->members[k].variance_ns2 /= 2;
        any |= self->members[k].variance_ns2 > 0;
    }
    if (any)
        self->members[pivot].variance_ns2 = median_variance_ns2(self);
    return any;
}

static double relative_weight(const struct member *member, double sigma_ns)
{
    if (isnan(sigma_ns) || member->variance_ns2 == 0)
        return 1;
    double jitter_ns2 = member->variance_ns2 - member->measured_ns2;
    double least_ns2 = LEAST_JITTER_SHARE * member->variance_ns2;
    jitter_ns2 = jitter_ns2 > least_ns2 ? jitter_ns2 : least_ns2;
    return (jitter_ns2 + member->measured_ns2) / (jitter_ns2 + sigma_ns * sigma_ns);
}

static double distance_ns(const struct star_averager *self, const struct star_sample *sample)
{
    const struct average *line = &self->lines[sample->station];
    return sample->delay_ns - line->tdoa_ns - line->slope_ns_s * (sample->time_s - line->time_s);
}

static void tie_second(struct star_averager *self, size_t first, size_t end, double usual_ns2)
{
    size_t known = 0;
    for (size_t i = first; i < end; i++)
        if (self->members[self->samples[i].station].variance_ns2 > 0)
            self->scratch[known++] = distance_ns(self, &self->samples[i]);
    double median_ns = gsl_stats_median(self->scratch, 1, known), total = 0, sum_ns = 0;
    size_t agreeing = 0;
    for (size_t i = first; i < end; i++) {
        const struct member *member = &self->members[self->samples[i].station];
        struct point *point = &self->points[i];
        point->weight = relative_weight(member, self->samples[i].sigma_ns);
        double variance_ns2 = member->variance_ns2 / point->weight;
        double off_ns = distance_ns(self, &self->samples[i]) - median_ns;
        bool agrees = variance_ns2 > 0 && (fabs(off_ns) <= GATE_FLOOR_NS ||
                                           off_ns * off_ns <= GATE_SIGMAS * GATE_SIGMAS *
                                                                  (variance_ns2 + usual_ns2 / 2));
        point->share = agrees ? 1 / variance_ns2 : 0;
        agreeing += agrees;
        total += point->share;
        sum_ns += point->share * off_ns;
    }
    /* One station's word is taken only where no other could speak. */
    bool tied = agreeing > 1 || (known == 1 && end - first > 1);
    for (size_t i = first; i < end; i++) {
        self->points[i].common_ns = tied ? median_ns + sum_ns / total : NAN;
        self->points[i].share /= tied ? total : 1;
    }
}

static bool fit_station(struct star_averager *self, size_t station, struct error *error)
{
    struct member *member = &self->members[station];
    struct average *line = &self->lines[station];
    if (!ARENA_RESERVE(self->arena, self->series, member->count, error) ||
        !ARENA_RESERVE(self->arena, self->weights, member->count, error))
        return false;
    struct average_bin bin = {self->series, .weights = self->weights};
    double shares = 0;
    for (size_t n = member->first; n < member->first + member->count; n++) {
        const struct star_sample *sample = &self->samples[self->points[n].by_station];
        const struct point *point = &self->points[self->points[n].by_station];
        if (isnan(point->common_ns))
            continue;
        self->weights[bin.count] = point->weight;
        self->series[bin.count++] =
            (struct average_sample){sample->time_s, sample->delay_ns - point->common_ns};
        shares += point->share;
    }
    if (!average_fit(self->averager, &bin, line, error))
        return false;
    member->share = line->count > 0 ? fmin(shares / (double)line->count, 1 - LEAST_FREEDOM) : 0;
    line->sd_ns /= sqrt(1 - member->share);
    line->sigma_ns /= sqrt(1 - member->share);
    member->variance_ns2 = line->count > 0 ? line->sd_ns * line->sd_ns + LEAST_VARIANCE_NS2 : 0;
    return true;
}

/* Sets `*settled` unless a station has won or lost its line, or has another share. */
static bool fit_stations(struct star_averager *self, bool *settled, struct error *error)
{
    *settled = true;
    for (size_t k = 0; k < self->stations; k++) {
        const struct average *line = &self->lines[k];
        double share = self->members[k].share;
        bool had_line = line->count > 0;
        if (!fit_station(self, k, error))
            return false;
        *settled &= fabs(self->members[k].share - share) <= SHARE_TOLERANCE &&
                    had_line == (line->count > 0);
    }
    return true;
}

/* A second that few others share tells less of a station than one that all do. */
static void widen_for_absences(struct star_averager *self)
{
    double total = 0;
    for (size_t k = 0; k < self->stations; k++)
        total += self->lines[k].count > 0 ? 1 / self->members[k].variance_ns2 : 0;
    for (size_t k = 0; k < self->stations; k++) {
        const struct member *member = &self->members[k];
        if (self->lines[k].count > 0)
            self->lines[k].sigma_ns *=
                sqrt(fmax(1, (1 - 1 / member->variance_ns2 / total) / (1 - member->share)));
    }
}

bool star_average_fit(struct star_averager *averager, const struct star_sample samples[],
                      size_t count, size_t stations, struct average lines[], struct error *error)
{
    struct star_averager *self = averager;
    if (!ARENA_RESERVE(self->arena, self->points, count, error))
        return false;
    self->samples = samples;
    self->count = count;
    self->stations = stations;
    self->lines = memset(lines, 0, stations * sizeof *lines);
    sort_by_station(self);
    int pivot = choose_pivot(self);
    tie_to_pivot(self, pivot);
    bool settled = false;
    if (!fit_stations(self, &settled, error))
        return false;
    settled = !guess_variances(self, pivot);
    for (int pass = 0; !settled && pass < MOST_PASSES; pass++) {
        double usual_ns2 = median_variance_ns2(self);
        for (size_t first = 0, end = 0; first < count; first = end) {
            end = end_of_second(self, first);
            tie_second(self, first, end, usual_ns2);
        }
        if (!fit_stations(self, &settled, error))
            return false;
    }
    widen_for_absences(self);
    return true;
}
