/* tdoa/ to averages/. The rows are read once, in order of time. Each pair of stations gathers the
 * samples of the open bin, through which od/network/average.h fits a line when the bin closes. */
#include <inttypes.h>
#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "host/results/baseline_row.h"
#include "host/stages/bin_stage.h"
#include "host/stages/stages.h"
#include "od/network/average.h"

enum { DECIMALS = 4, CARRIED_SAMPLES = 20 };
/* For the open bins of all threads together. */
static const double MEMORY_BUDGET_BYTES = 1e9;

enum tally {
    ROWS_READ,
    ROWS_LOW_Q,
    ROWS_FLAGGED,
    ROWS_REPEATED,
    ROWS_BEFORE_REOPENING,
    ROWS_FALSE,
    ROWS_IN_THIN_BINS,
    BINS_THIN,
    BINS_WRITTEN,
    TALLIES,
};

struct totals {
    const struct job *job;
    _Atomic uint64_t tally[TALLIES];
};

/* One baseline's samples: `earlier` of them from closed bins, then the open bin's. */
struct pair_samples {
    struct average_sample *samples;
    size_t earlier, count, capacity;
    double last_time_s;
    char delay_cell[16]; /* of the last sample */
    double retiming_ns;  /* from that delay to the present one */
    size_t rows;         /* of the open bin, whatever their Q */
};

struct day_work {
    const struct network *network;
    struct utc_span span;
    struct day_table *output;
    struct presence *read;
    struct baseline_rows input;
    struct averager *averager;
    size_t carried;               /* how many samples a closed bin leaves behind */
    struct pair_samples *by_pair; /* by station_pair_number */
    int32_t day;
    struct bin_edges edges; /* of the open bin */
    bool wanted;            /* whether it is within the span */
    /* Its baselines that give a row: */
    struct average *averages;
    size_t *pairs;
    size_t average_count, average_capacity, pair_capacity;
    /* When each station's receiver was last opened again, and whether no row has said so yet. */
    double reopened_s[LIMIT_STATIONS];
    bool unreported[LIMIT_STATIONS];
    uint64_t tally[TALLIES], unwanted_tally[TALLIES];
};

static struct station_pair ends_of(const struct day_work *work, size_t pair)
{
    return station_pair_of(work->network->station_count, pair);
}

static int reopened_column(const struct day_work *work, size_t pair)
{
    return (work->unreported[ends_of(work, pair).station] ? REOPENED_STATION : 0) |
           (work->unreported[ends_of(work, pair).reference] ? REOPENED_REFERENCE : 0);
}

static bool write_row(struct day_work *work, struct utc time, const char *time_cell, size_t pair,
                      const struct average *average, struct error *error)
{
    struct average_value value = average_at(average, time.second);
    const struct network *network = work->network;
    struct station_pair ends = ends_of(work, pair);
    const struct station *stations[] = {&network->stations[ends.station],
                                        &network->stations[ends.reference]};
    const struct number_cell cells[] = {
        {value.tdoa_ns, DECIMALS},
        {value.sigma_ns, DECIMALS},
        {(double)average->count, 0},
        {average->sd_ns, DECIMALS},
        {delay_set_ps(network, ends.station, ends.reference, time) / 1e3, 3},
        {reopened_column(work, pair), 0}};
    work->tally[BINS_WRITTEN]++;
    return day_table_write_row(work->output, time_cell, stations, cells, ARRAY_LENGTH(cells),
                               error);
}

static bool write_bin(struct day_work *work, struct error *error)
{
    size_t count = work->average_count;
    work->average_count = 0;
    if (count == 0)
        return true;
    struct utc time = {work->day, average_common_time_s(work->averages, count, work->edges.start,
                                                        work->edges.end)};
    struct utc_text cell = utc_format_short(time);
    for (size_t i = 0; work->wanted && i < count; i++)
        if (!write_row(work, time, cell.text, work->pairs[i], &work->averages[i], error))
            return false;
    for (size_t i = 0; i < count; i++) {
        struct station_pair ends = ends_of(work, work->pairs[i]);
        work->unreported[ends.station] = work->unreported[ends.reference] = false;
    }
    return true;
}

static bool keep_average(struct day_work *work, size_t pair, const struct average *average,
                         struct error *error)
{
    size_t count = work->average_count + 1;
    if (!ARRAY_RESERVE(work->averages, work->average_capacity, count, error) ||
        !ARRAY_RESERVE(work->pairs, work->pair_capacity, count, error))
        return false;
    work->averages[work->average_count] = *average;
    work->pairs[work->average_count++] = pair;
    return true;
}

static uint64_t *tally_of_bin(struct day_work *work)
{
    return work->wanted ? work->tally : work->unwanted_tally;
}

/* No line runs across a step in a receiver's delay. */
static void drop_before_reopening(struct day_work *work, size_t pair)
{
    struct pair_samples *own = &work->by_pair[pair];
    struct station_pair ends = ends_of(work, pair);
    size_t old = 0;
    double from_s = fmax(work->reopened_s[ends.station], work->reopened_s[ends.reference]);
    while (old < own->count && own->samples[old].time_s < from_s)
        old++;
    if (old == 0)
        return;
    size_t carried = old < own->earlier ? old : own->earlier;
    tally_of_bin(work)[ROWS_BEFORE_REOPENING] += old - carried;
    own->earlier -= carried;
    own->count -= old;
    memmove(own->samples, own->samples + old, own->count * sizeof *own->samples);
}

static bool average_pair(struct day_work *work, size_t pair, struct error *error)
{
    const struct pair_samples *own = &work->by_pair[pair];
    uint64_t *tally = tally_of_bin(work);
    struct average_bin bin = {own->samples, own->earlier, own->count - own->earlier};
    size_t least = (size_t)work->network->average.min_count;
    struct average average = {0};
    if (bin.count >= least && !average_fit(work->averager, &bin, &average, error))
        return false;
    tally[ROWS_FALSE] += average.false_peaks;
    if (average.count > 0 && average.count >= least)
        return keep_average(work, pair, &average, error);
    tally[ROWS_IN_THIN_BINS] += bin.count - average.false_peaks;
    tally[BINS_THIN]++;
    return true;
}

static bool close_bin(struct day_work *work, struct error *error)
{
    size_t stations = work->network->station_count;
    for (size_t pair = 0; pair < station_pair_count(stations); pair++) {
        struct pair_samples *own = &work->by_pair[pair];
        if (work->read && own->rows > 0 && own->rows >= (size_t)work->network->average.min_count) {
            presence_add(work->read, work->edges.start, (size_t)ends_of(work, pair).station);
            presence_add(work->read, work->edges.start, (size_t)ends_of(work, pair).reference);
        }
        own->rows = 0;
        if (own->count == own->earlier)
            continue;
        drop_before_reopening(work, pair);
        if ((work->wanted || reopened_column(work, pair)) && !average_pair(work, pair, error))
            return false;
        size_t kept = own->count < work->carried ? own->count : work->carried;
        memmove(own->samples, own->samples + (own->count - kept), kept * sizeof *own->samples);
        own->count = own->earlier = kept;
    }
    return write_bin(work, error);
}

static void open_bin(struct day_work *work, struct utc time)
{
    work->edges = bin_edges_at(time.second, work->network->average.bin_s);
    work->wanted = utc_span_holds(work->span, (struct utc){time.day, work->edges.start});
}

static bool has_dated_delay(const struct station *station)
{
    return station->delay_m.count > 1 || station->taken_out_m.count > 1;
}

/* Most rows share that of the one before, which keeps the cost from each. */
static bool find_retiming(const struct day_work *work, struct baseline_row *row,
                          struct pair_samples *own, struct error *error)
{
    const struct station *stations = work->network->stations;
    const char *cell = baseline_rows_text(&work->input, COLUMN_DELAY);
    if (own->count > 0 && strcmp(cell, own->delay_cell) == 0 &&
        !has_dated_delay(&stations[row->station]) && !has_dated_delay(&stations[row->reference]))
        return true;
    snprintf(own->delay_cell, sizeof own->delay_cell, "%s", cell);
    row->delay_ns = NAN;
    bool read = baseline_rows_number(&work->input, COLUMN_DELAY, &row->delay_ns, error);
    double set_ps = delay_set_ps(work->network, row->station, row->reference, row->time);
    own->retiming_ns = rint(baseline_row_delay_ps(work->network, row) - set_ps) / 1e3;
    return read;
}

static void note_reopening(struct day_work *work, int station, struct utc time)
{
    work->reopened_s[station] = time.second;
    work->unreported[station] = true;
}

static bool take_row(struct day_work *work, struct baseline_row *row, struct error *error)
{
    double flag_sum = 0;
    if (!baseline_rows_number(&work->input, COLUMN_FLAGS, &flag_sum, error))
        return false;
    unsigned flags = (unsigned)flag_sum;
    if (flags & TDOA_STATION_REOPENED)
        note_reopening(work, row->station, row->time);
    if (flags & TDOA_REFERENCE_REOPENED)
        note_reopening(work, row->reference, row->time);
    /* Of a bin before the span, only what later rows depend on. */
    if (!work->wanted && work->carried == 0 && !work->unreported[row->station] &&
        !work->unreported[row->reference])
        return true;
    uint64_t *tally = tally_of_bin(work);
    size_t stations = work->network->station_count;
    size_t pair = station_pair_number(stations, row->station, row->reference);
    struct pair_samples *own = &work->by_pair[pair];
    /* With many stations each row's sample lands outside the cache, and pairs come in order. */
    if (pair + 2 < station_pair_count(stations) && own[2].samples)
        __builtin_prefetch(own[2].samples + own[2].count, 1);
    struct average_sample sample = {.time_s = row->time.second};
    double q = 0;
    if (!baseline_rows_number(&work->input, COLUMN_Q, &q, error))
        return false;
    tally[ROWS_READ]++;
    own->rows++;
    if (q < work->network->average.min_q) {
        tally[ROWS_LOW_Q]++;
    } else if (flags & TDOA_UNUSABLE) {
        tally[ROWS_FLAGGED]++;
    } else if (own->count > 0 && sample.time_s - own->last_time_s < 1e-6) {
        tally[ROWS_REPEATED]++;
    } else {
        if (!baseline_rows_number(&work->input, COLUMN_TDOA, &sample.tdoa_ns, error) ||
            !find_retiming(work, row, own, error) ||
            (own->count == own->capacity &&
             !ARRAY_RESERVE(own->samples, own->capacity, own->count + 1, error)))
            return false;
        if (own->retiming_ns != 0)
            sample.tdoa_ns = rint((sample.tdoa_ns + own->retiming_ns) * 1e3) / 1e3;
        own->samples[own->count++] = sample;
        own->last_time_s = sample.time_s;
    }
    return true;
}

static bool read_rows(struct day_work *work, struct error *error)
{
    struct baseline_row row;
    enum read_result result = READ_OK;
    while ((result = baseline_rows_next(&work->input, &row, error)) == READ_OK) {
        /* A leap second belongs to the day's last bin. */
        if (row.time.second >= work->edges.end && work->edges.end < UTC_DAY_S) {
            if (!close_bin(work, error))
                return false;
            if (utc_compare(row.time, work->span.to) > 0)
                return true;
            open_bin(work, row.time);
        }
        if (!take_row(work, &row, error))
            return false;
    }
    return result == READ_END && close_bin(work, error);
}

static bool average_day(void *context, int32_t day, struct utc_span span, struct day_table *output,
                        struct presence *read, struct error *error)
{
    struct totals *totals = context;
    const struct job *job = totals->job;
    size_t pairs = station_pair_count(job->network->station_count);
    struct day_work work = {
        .network = job->network,
        .day = day,
        .span = span,
        .output = output,
        .read = read,
        .averager = averager_create(error),
        .carried = job->network->average.min_count < AVERAGE_LEAST_SAMPLES ? CARRIED_SAMPLES : 0,
        .by_pair = array_create(pairs, sizeof *work.by_pair, error)};
    bool done = work.averager && work.by_pair &&
                baseline_rows_open_day(&work.input, TABLE_TDOA, job->out_dir, day, job->network,
                                       job->notes, error) &&
                read_rows(&work, error);

    for (int i = 0; i < TALLIES; i++)
        totals->tally[i] += work.tally[i];
    baseline_rows_close(&work.input);
    for (size_t pair = 0; work.by_pair && pair < pairs; pair++)
        free(work.by_pair[pair].samples);
    free(work.by_pair);
    free(work.averages);
    free(work.pairs);
    averager_destroy(&work.averager);
    return done;
}

static bool report(const struct totals *totals, struct error *error)
{
    const struct job *job = totals->job;
    const struct average_settings *settings = &job->network->average;
    const _Atomic uint64_t *tally = totals->tally;
    note(job->notes, NOTE_INFO,
         "average: %" PRIu64 " averages from %" PRIu64 " rows; left out %" PRIu64
         " with Q under %g, %" PRIu64 " flagged, %" PRIu64 " repeated, %" PRIu64
         " false peaks, and %" PRIu64 " in %" PRIu64 " bins with too few",
         tally[BINS_WRITTEN], tally[ROWS_READ], tally[ROWS_LOW_Q], settings->min_q,
         tally[ROWS_FLAGGED], tally[ROWS_REPEATED], tally[ROWS_FALSE], tally[ROWS_IN_THIN_BINS],
         tally[BINS_THIN]);
    if (tally[ROWS_BEFORE_REOPENING] > 0)
        note(job->notes, NOTE_INFO,
             "average: left out %" PRIu64 " rows from before a receiver was reopened in their bin",
             tally[ROWS_BEFORE_REOPENING]);
    if (tally[BINS_WRITTEN] > 0)
        return true;
    if (tally[ROWS_READ] == 0)
        return FAIL(error, "%s/" TDOA_FOLDER " has no rows of these stations in the span asked for",
                    job->out_dir);
    if (tally[BINS_THIN] == 0)
        return FAIL(error,
                    "every row in %s/" TDOA_FOLDER " is flagged or has Q under average.min_q = %g",
                    job->out_dir, settings->min_q);
    return FAIL(error,
                "no bin of %d s in %s/" TDOA_FOLDER " has enough good rows (average.min_count = "
                "%d); lower that, or raise average.bin_s",
                settings->bin_s, job->out_dir, settings->min_count);
}

bool stage_average(const struct job *job, struct stage_summary *summary, struct error *error)
{
    struct totals totals = {.job = job};
    /* Half of the pairs, in arrays that may have grown to twice what they hold. */
    double stations = (double)job->network->station_count;
    double bin_bytes =
        stations * stations * job->network->average.bin_s * sizeof(struct average_sample);
    struct bin_stage stage = {.name = "average",
                              .input_folder = TDOA_FOLDER,
                              .input_maker = "correlate",
                              .output_folder = AVERAGES_FOLDER,
                              .output_header = AVERAGES_HEADER,
                              .keys = (const char *const[]){"average.", NULL},
                              .has_delays = true,
                              .most_workers = 1 + (size_t)(MEMORY_BUDGET_BYTES / (1 + bin_bytes)),
                              .write_day = average_day,
                              .context = &totals};
    size_t days = 0;
    bool done = bin_stage_run(job, &stage, &days, summary, error);
    summary->read += totals.tally[ROWS_READ];
    summary->rows += totals.tally[BINS_WRITTEN];
    return done && (days == 0 || report(&totals, error) || summary->current > 0);
}
