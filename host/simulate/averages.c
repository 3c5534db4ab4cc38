/* Simulated averages/, without the frames: each bin has the errors that a straight line through
 * its seconds would have. They belong to the stations, so baselines that share one are correlated.
 */
#include <math.h>

#include "core/base/array.h"
#include "host/results/day_table.h"
#include "host/simulate/clocks.h"
#include "od/network/average.h"

/* A station's share of the correlator's own scatter at an Es/N0 of 10 dB. */
static const double THERMAL_NS = 0.3;

struct bin_shape {
    struct utc time;
    int64_t first_tick, count;
    double dilution; /* the error of the line at that time, over that of one second */
};

struct station_bin {
    double arrival_ns;
    double variance_ns2; /* of its seconds about the line */
};

static int64_t bin_end(const struct scene *scene, int64_t begin)
{
    int64_t end = begin + scene->network.average.bin_s;
    int64_t midnight = (begin / UTC_DAY_S + 1) * UTC_DAY_S;
    return end < midnight ? end : midnight;
}

/* False if the bin has too few seconds. */
static bool measure_bin(const struct scene *scene, int64_t begin, struct bin_shape *bin)
{
    int64_t end = bin_end(scene, begin);
    double sum = 0;
    double squares = 0;
    *bin = (struct bin_shape){.first_tick = begin};
    for (int64_t tick = scene_next_tick(scene, begin > scene->first ? begin : scene->first);
         tick < end && tick <= scene->last; tick = scene_next_tick(scene, tick + 1)) {
        double from_start = (double)(tick - begin);
        sum += from_start;
        squares += from_start * from_start;
        bin->count++;
    }
    if (bin->count < 3 || bin->count < scene->network.average.min_count)
        return false;
    double count = (double)bin->count;
    struct average line = {.time_s = sum / count,
                           .sigma_ns = 1 / sqrt(count),
                           .growth_per_s2 = count / (squares - sum * sum / count)};
    double time_s = average_common_time_s(&line, 1, 0, (double)(end - begin));
    bin->time = utc_add_s(utc_of_tick(begin), time_s);
    bin->dilution = average_at(&line, time_s).sigma_ns;
    return true;
}

/* A chi-squared variable over its degrees of freedom, after Wilson and Hilferty (1931). */
static double variance_ratio(struct random *random, double freedom)
{
    double spread = 2 / (9 * freedom);
    return pow(fmax(1 - spread + sqrt(spread) * random_normal(random), 0.1), 3);
}

static bool put_row(const struct scene *scene, const struct bin_shape *bin, const char *time,
                    const struct station_bin stations[], size_t i, size_t k, double own_ns,
                    struct day_table *table, struct error *error)
{
    const struct number_cell cells[] = {
        {stations[i].arrival_ns - stations[k].arrival_ns, 3},
        {M_SQRT2 * own_ns, 3},
        {(double)bin->count, 0},
        {sqrt(stations[i].variance_ns2 + stations[k].variance_ns2), 3},
        {delay_set_ps(&scene->network, (int)i, (int)k, bin->time) / 1e3, 3},
        {0, 0},
        {scene->network.correlator.search == SEARCH_BEAM ? own_ns : NAN, 3}};
    const struct station *pair[] = {&scene->stations[i], &scene->stations[k]};
    return day_table_write_row(table, time, pair, cells, ARRAY_LENGTH(cells), error);
}

static bool put_bin(const struct scene *scene, struct clocks *clocks, const struct bin_shape *bin,
                    struct day_table *table, FILE *truth_table, struct error *error)
{
    size_t count = scene->network.station_count;
    double arrival_s[LIMIT_STATIONS];
    if (!truth_arrivals(scene->truth, bin->time, arrival_s, error))
        return false;
    clocks_add(clocks, bin->time, arrival_s, truth_table);

    double second_ns = hypot(scene->options->jitter_ns, THERMAL_NS);
    struct station_bin stations[LIMIT_STATIONS];
    for (size_t i = 0; i < count; i++) {
        struct random random = scene_random(scene, bin->first_tick, i);
        stations[i].arrival_ns =
            arrival_s[i] * 1e9 + second_ns * bin->dilution * random_normal(&random);
        stations[i].variance_ns2 =
            second_ns * second_ns * variance_ratio(&random, (double)bin->count - 2);
    }
    struct utc_text time = utc_format_short(bin->time);
    const struct correlator_settings *correlator = &scene->network.correlator;
    int only = correlator->search == SEARCH_BEAM ? 0 : correlator->baselines_of;
    for (size_t k = 0; k < (only < 0 ? count : (size_t)only + 1); k++) {
        for (size_t i = k + 1; i < count; i++) {
            bool wanted = only < 0 || (int)i == only || (int)k == only;
            if (wanted && !put_row(scene, bin, time.text, stations, i, k, second_ns * bin->dilution,
                                   table, error))
                return false;
        }
    }
    return true;
}

static bool write_day(const struct scene *scene, struct clocks *clocks, int32_t day,
                      FILE *truth_table, struct error *error)
{
    struct day_table *table = day_table_create(scene->job->out_dir, AVERAGES_FOLDER, day,
                                               utc_span_of_day(day), AVERAGES_HEADER, error);
    day_table_compress(table, scene->job->network->output.compress);
    bool done = table != NULL;
    int64_t day_end = (int64_t)(day + 1) * UTC_DAY_S;
    for (int64_t begin = day_end - UTC_DAY_S; done && begin < day_end;
         begin = bin_end(scene, begin)) {
        struct bin_shape bin;
        if (measure_bin(scene, begin, &bin))
            done = put_bin(scene, clocks, &bin, table, truth_table, error);
    }
    done = done && day_table_commit(table, error);
    day_table_destroy(&table);
    return done;
}

bool scene_write_averages(const struct scene *scene, FILE *truth_table, struct error *error)
{
    const struct progress *progress = scene->job->progress;
    int32_t first = utc_of_tick(scene->first).day;
    int32_t last = utc_of_tick(scene->last).day;
    struct clocks clocks;
    clocks_start(&clocks, scene);
    for (int32_t day = first; day <= last; day++) {
        if (!write_day(scene, &clocks, day, truth_table, error))
            return false;
        progress->show(progress->context, "simulate", "days", day - first + 1, last - first + 1);
    }
    return true;
}

bool scene_check_averages(const struct scene *scene, struct error *error)
{
    for (int64_t begin = scene->first - scene->first % UTC_DAY_S; begin <= scene->last;
         begin = bin_end(scene, begin)) {
        struct bin_shape bin;
        if (measure_bin(scene, begin, &bin))
            return true;
    }
    return FAIL_USAGE(
        error,
        "no bin would have the %d seconds of average.min_count: lengthen the span or the duty",
        scene->network.average.min_count);
}
