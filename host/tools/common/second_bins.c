#include "host/tools/common/second_bins.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "host/results/baseline_row.h"
#include "od/network/average.h"

/* Seconds too few for a line show no scatter. The first stands for them, with a usual error. */
static const double LONE_SIGMA_NS = 10;

struct row_sample {
    int station, reference;
    struct average_sample sample;
};

struct binner {
    const struct measured_tdoa *input;
    const struct bin_sink *sink;
    struct baseline_rows rows;
    struct arena arena;
    struct averager *averager;
    struct utc start, end; /* of the bin in hand, which `end` is not in */
    struct row_sample *seconds;
    struct average_sample *samples;
    struct baseline_delay *baselines;
    size_t count;
    bool from_settings;
};

bool second_bins_suit_table(const char *path)
{
    struct error ignored; /* the reader of averages then meets the same fault, and reports it */
    static const char *const columns[] = {"time",    "station",  "reference",
                                          "tdoa_ns", "sigma_ns", "q"};
    enum { SIGMA = ARRAY_LENGTH(columns) - 2, Q };
    struct table_reader *table = table_reader_open(path, columns, Q + 1, SIGMA, &ignored);
    size_t rows = 0;         /* a table of averages may start with holes */
    bool is_average = false; /* the seconds of the beam have a sigma too, but also a Q */
    for (; table && !is_average && rows < 1000 && table_reader_next(table, &ignored) == READ_OK;
         rows++)
        is_average = !table_is_missing(table, SIGMA) && table_is_missing(table, Q);
    table_reader_close(&table);
    return rows > 0 && !is_average;
}

static int compare_baselines(const struct row_sample *a, const struct row_sample *b)
{
    return a->reference != b->reference ? a->reference - b->reference : a->station - b->station;
}

static int compare_seconds(const void *first, const void *second)
{
    const struct row_sample *a = first, *b = second;
    int order = compare_baselines(a, b);
    return order ? order
                 : (a->sample.time_s > b->sample.time_s) - (a->sample.time_s < b->sample.time_s);
}

static bool finish_bin(struct binner *binner, struct error *error)
{
    if (binner->count == 0)
        return true;
    if (!ARENA_RESERVE(&binner->arena, binner->samples, binner->count, error) ||
        !ARENA_RESERVE(&binner->arena, binner->baselines, binner->count, error))
        return false;
    const struct row_sample *seconds = binner->seconds;
    qsort(binner->seconds, binner->count, sizeof *seconds, compare_seconds);
    double sum_s = 0;
    for (size_t i = 0; i < binner->count; i++)
        sum_s += seconds[i].sample.time_s;
    struct bin bin = {.time = {binner->start.day, sum_s / (double)binner->count},
                      .baselines = binner->baselines};
    for (size_t first = 0, end = 0; first < binner->count; first = end) {
        struct average_bin line = {.samples = binner->samples};
        for (; end < binner->count && compare_baselines(&seconds[first], &seconds[end]) == 0; end++)
            if (end == first || seconds[end].sample.time_s > seconds[end - 1].sample.time_s)
                binner->samples[line.count++] = seconds[end].sample;
        struct average average;
        if (!average_fit(binner->averager, &line, &average, error))
            return false;
        if (line.count < AVERAGE_LEAST_SAMPLES)
            average = (struct average){
                .count = line.count, .tdoa_ns = line.samples->tdoa_ns, .sigma_ns = LONE_SIGMA_NS};
        struct average_value value = average_at(&average, bin.time.second);
        if (average.count >= (size_t)binner->input->network->average.min_count)
            binner->baselines[bin.count++] = (struct baseline_delay){
                seconds[first].station, seconds[first].reference, value.tdoa_ns, value.sigma_ns, 0};
    }
    binner->count = 0;
    return bin.count == 0 || binner->sink->take(binner->sink->context, &bin, error);
}

static void start_bin(struct binner *binner, struct utc time)
{
    const struct network *network = binner->input->network;
    double bin_s = network->average.bin_s;
    binner->start = time;
    binner->end = (struct utc){time.day, (floor(time.second / bin_s) + 1) * bin_s};
    for (size_t s = 0; s < network->station_count; s++) {
        const struct dated *delay = &network->stations[s].delay_m;
        for (size_t i = 1; i < delay->count; i++)
            if (utc_compare(delay->steps[i].from, time) > 0 &&
                utc_compare(delay->steps[i].from, binner->end) < 0)
                binner->end = delay->steps[i].from;
    }
}

static bool take_row(struct binner *binner, struct baseline_row *row, struct error *error)
{
    const struct network *network = binner->input->network;
    const struct table_reader *table = binner->rows.table;
    if (utc_compare(row->time, binner->start) < 0) {
        table_blame(table, error, "%s comes after a later time; sort the rows by time",
                    utc_format_short(row->time).text);
        return false;
    }
    if (!baseline_rows_read(&binner->rows, row, error))
        return false;
    if (row->q < network->average.min_q || row->flags & TDOA_UNUSABLE)
        return true;
    binner->from_settings |= isnan(row->delay_ns) != 0;
    if (utc_compare(row->time, binner->end) >= 0) {
        if (!finish_bin(binner, error))
            return false;
        start_bin(binner, row->time);
    }
    if (!ARENA_RESERVE(&binner->arena, binner->seconds, binner->count + 1, error))
        return false;
    /* To the table's own picosecond, so that the sum is the same whatever delay_m was. */
    double raw_ns = rint(row->tdoa_ns * 1e3 + baseline_row_delay_ps(network, row)) / 1e3;
    binner->seconds[binner->count++] =
        (struct row_sample){row->station, row->reference, {row->time.second, raw_ns}};
    return true;
}

bool second_bins_visit(const struct measured_tdoa *input, const char *path, const int32_t *day,
                       const struct bin_sink *sink, bool *from_settings, struct error *error)
{
    struct binner binner = {
        .input = input,
        .sink = sink,
        .start = utc_span_all().from,
        .end = utc_span_all().from,
    };
    binner.averager = averager_create(&binner.arena, error);
    if (binner.averager)
        baseline_rows_open(&binner.rows, TABLE_BARE_TDOA, path, day, input->network, input->notes,
                           error);
    enum read_result result = READ_FAILED;
    struct baseline_row row;
    while (binner.rows.table && (result = baseline_rows_next(&binner.rows, &row, error)) == READ_OK)
        if (utc_span_holds(input->span, row.time) && !take_row(&binner, &row, error))
            break;
    bool ok = result == READ_END && finish_bin(&binner, error);
    *from_settings |= binner.from_settings;
    baseline_rows_close(&binner.rows);
    arena_release(&binner.arena);
    return ok;
}
