/* The rows are read once, in order of time. Each pair of stations gathers the samples of the open
 * bin, through which od/network/average.h fits a line when the bin closes. A bin of the beam's
 * rows is a star instead: its samples are gathered together, for od/network/star_average.h. */
#include "host/stages/average/day.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "host/results/baseline_row.h"
#include "od/network/star_average.h"

enum { DECIMALS = 4, CARRIED_SAMPLES = 20, FIRST_LEAD_BINS = 2, LEAD_GROWTH = 8 };
/* A star's reference has this share of the fullest station's seconds, and a sigma within so many
 * times that station's, or one that is small anyway. */
static const double REFERENCE_SHARE = 0.75, REFERENCE_SIGMAS = 10, REFERENCE_ENOUGH_NS = 5;

/* One baseline's samples: `earlier` of them from closed bins, then the open bin's. */
struct pair_samples {
    struct average_sample *samples;
    size_t earlier, count, capacity;
    bool seen; /* it has had a sample */
    double last_time_s;
    char delay_cell[16]; /* of the last sample */
    double retiming_ns;  /* from that delay to the present one */
    size_t rows;         /* of the open bin, whatever their Q */
};

struct day_work {
    struct average_totals *totals;
    const struct network *network;
    struct utc_span span;
    int start_s; /* rows before it are not read */
    struct day_table *output;
    struct presence *read;
    struct baseline_rows input;
    struct arena arena;
    struct averager *averager;
    size_t carried; /* how many samples a closed bin leaves behind */
    struct pair_samples *by_reference[LIMIT_STATIONS]; /* and then by station; made as needed */
    int32_t day;
    struct bin_edges edges; /* of the open bin */
    bool wanted;            /* whether it is within the span */
    bool is_star;           /* so far */
    double last_time_s;     /* of the row before */
    int last_reference;
    struct star_averager *star_averager;
    struct star_sample *star;
    size_t star_count, star_capacity;
    /* Its lines that give a row. Those of a star are stations', and the reference's comes last. */
    struct average *averages;
    struct station_pair *pairs;
    size_t average_count;
    /* When each station's receiver was last opened again, and whether no row has said so yet. */
    double reopened_s[LIMIT_STATIONS];
    bool unreported[LIMIT_STATIONS];
    /* Whether a station's row or reopening has been read, after which earlier rows cannot matter.
     */
    bool settled[LIMIT_STATIONS];
    bool needs_earlier;      /* the open bin is not written, for want of that */
    uint64_t tally[TALLIES]; /* of the open bin */
};

static struct pair_samples *samples_of(const struct day_work *work, struct station_pair pair)
{
    return &work->by_reference[pair.reference][pair.station];
}

static int reopened_column(const struct day_work *work, struct station_pair pair)
{
    return (work->unreported[pair.station] ? REOPENED_STATION : 0) |
           (work->unreported[pair.reference] ? REOPENED_REFERENCE : 0);
}

static bool is_settled(const struct day_work *work, struct station_pair pair)
{
    return work->start_s == 0 || (work->settled[pair.station] && work->settled[pair.reference]);
}

static bool write_row(struct day_work *work, struct utc time, const char *time_cell, size_t row,
                      struct error *error)
{
    const struct average *own = &work->averages[row];
    struct average_value value = average_at(own, time.second), shared = {0, NAN};
    double sd_ns = own->sd_ns;
    if (work->is_star) {
        const struct average *reference = &work->averages[work->average_count - 1];
        shared = average_at(reference, time.second);
        value.tdoa_ns -= shared.tdoa_ns;
        value.sigma_ns = hypot(value.sigma_ns, shared.sigma_ns);
        sd_ns = hypot(sd_ns, reference->sd_ns);
    }
    const struct network *network = work->network;
    struct station_pair pair = work->pairs[row];
    const struct station *stations[] = {&network->stations[pair.station],
                                        &network->stations[pair.reference]};
    const struct number_cell cells[] = {
        {value.tdoa_ns, DECIMALS},
        {value.sigma_ns, DECIMALS},
        {(double)own->count, 0},
        {sd_ns, DECIMALS},
        {delay_set_ps(network, pair.station, pair.reference, time) / 1e3, 3},
        {reopened_column(work, pair), 0},
        {shared.sigma_ns, DECIMALS}};
    work->tally[BINS_WRITTEN]++;
    return day_table_write_row(work->output, time_cell, stations, cells, ARRAY_LENGTH(cells),
                               error);
}

static bool write_bin(struct day_work *work, struct error *error)
{
    if (work->average_count == 0)
        return true;
    size_t rows = work->average_count - work->is_star;
    struct utc time = {work->day, average_common_time_s(work->averages, work->average_count,
                                                        work->edges.start, work->edges.end)};
    struct utc_text cell = utc_format_short(time);
    for (size_t i = 0; work->wanted && i < rows; i++)
        work->needs_earlier |= !is_settled(work, work->pairs[i]);
    if (work->needs_earlier)
        return false;
    for (size_t i = 0; work->wanted && i < rows; i++)
        if (!write_row(work, time, cell.text, i, error))
            return false;
    for (const struct station_pair *pair = work->pairs; pair < work->pairs + rows; pair++) {
        work->unreported[pair->station] = work->unreported[pair->reference] = false;
        work->settled[pair->station] = work->settled[pair->reference] = true;
    }
    work->average_count = 0;
    return true;
}

static bool keep_average(struct day_work *work, struct station_pair pair,
                         const struct average *average, struct error *error)
{
    size_t count = work->average_count + 1;
    if (!ARENA_RESERVE(&work->arena, work->averages, count, error) ||
        !ARENA_RESERVE(&work->arena, work->pairs, count, error))
        return false;
    work->averages[work->average_count] = *average;
    work->pairs[work->average_count++] = pair;
    return true;
}

/* No line runs across a step in a receiver's delay. */
static void drop_before_reopening(struct day_work *work, struct station_pair pair)
{
    struct pair_samples *own = samples_of(work, pair);
    size_t old = 0;
    double from_s = fmax(work->reopened_s[pair.station], work->reopened_s[pair.reference]);
    while (old < own->count && own->samples[old].time_s < from_s)
        old++;
    if (old == 0)
        return;
    size_t carried = old < own->earlier ? old : own->earlier;
    work->tally[ROWS_BEFORE_REOPENING] += old - carried;
    own->earlier -= carried;
    own->count -= old;
    memmove(own->samples, own->samples + old, own->count * sizeof *own->samples);
}

static bool average_pair(struct day_work *work, struct station_pair pair, struct error *error)
{
    const struct pair_samples *own = samples_of(work, pair);
    uint64_t *tally = work->tally;
    struct average_bin bin = {own->samples, own->earlier, own->count - own->earlier, NULL};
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

static void note_presence(const struct day_work *work, struct station_pair pair)
{
    presence_add(work->read, work->edges.start, (size_t)pair.station);
    presence_add(work->read, work->edges.start, (size_t)pair.reference);
}

static bool close_pair(struct day_work *work, struct station_pair pair, struct error *error)
{
    struct pair_samples *own = samples_of(work, pair);
    if (own->rows > 0 && own->rows >= (size_t)work->network->average.min_count)
        note_presence(work, pair);
    own->rows = 0;
    if (own->count == own->earlier)
        return true;
    drop_before_reopening(work, pair);
    if ((work->wanted || reopened_column(work, pair) || !is_settled(work, pair)) &&
        !average_pair(work, pair, error))
        return false;
    size_t kept = own->count < work->carried ? own->count : work->carried;
    memmove(own->samples, own->samples + (own->count - kept), kept * sizeof *own->samples);
    own->count = own->earlier = kept;
    return true;
}

/* The first station that is about as well measured as any, so that the series stay unbroken. */
static int choose_reference(const struct average lines[], int stations, size_t least)
{
    const struct average *fullest = lines;
    for (int k = 1; k < stations; k++)
        if (lines[k].count > fullest->count ||
            (lines[k].count == fullest->count && lines[k].sigma_ns < fullest->sigma_ns))
            fullest = &lines[k];
    for (int k = 0; k < stations; k++)
        if (lines[k].count >= least &&
            (double)lines[k].count >= REFERENCE_SHARE * (double)fullest->count &&
            lines[k].sigma_ns <= fmax(REFERENCE_SIGMAS * fullest->sigma_ns, REFERENCE_ENOUGH_NS))
            return k;
    return -1;
}

static bool average_star(struct day_work *work, struct error *error)
{
    uint64_t *tally = work->tally;
    size_t least = (size_t)work->network->average.min_count, count = 0;
    size_t seconds[LIMIT_STATIONS] = {0};
    for (const struct star_sample *one = work->star; one < work->star + work->star_count; one++) {
        if (one->time_s < work->reopened_s[one->station]) {
            tally[ROWS_BEFORE_REOPENING] += !one->is_reference;
        } else {
            seconds[one->station]++;
            work->star[count++] = *one;
        }
    }
    work->star_count = 0;
    struct average lines[LIMIT_STATIONS];
    int stations = (int)work->network->station_count;
    if (!star_average_fit(work->star_averager, work->star, count, (size_t)stations, lines, error))
        return false;
    int reference = choose_reference(lines, stations, least);
    for (int k = 0; k < stations; k++) {
        struct station_pair pair = {k, reference};
        if (lines[k].count < least) {
            tally[ROWS_IN_THIN_BINS] += seconds[k];
            tally[BINS_THIN] += seconds[k] > 0;
            continue;
        }
        tally[ROWS_FALSE] += seconds[k] - lines[k].count;
        note_presence(work, pair);
        if (k != reference && !keep_average(work, pair, &lines[k], error))
            return false;
    }
    return work->average_count == 0 ||
           keep_average(work, (struct station_pair){reference, reference}, &lines[reference],
                        error);
}

static bool close_bin(struct day_work *work, struct error *error)
{
    int stations = (int)work->network->station_count;
    for (int reference = 0; reference < stations; reference++)
        for (int station = 0; work->by_reference[reference] && station < stations; station++)
            if (!close_pair(work, (struct station_pair){station, reference}, error))
                return false;
    if ((work->star_count > 0 && !average_star(work, error)) || !write_bin(work, error))
        return false;
    for (int i = 0; work->wanted && i < TALLIES; i++)
        work->totals->tally[i] += work->tally[i];
    memset(work->tally, 0, sizeof work->tally);
    return true;
}

static void open_bin(struct day_work *work, struct utc time)
{
    work->edges = bin_edges_at(time.second, work->network->average.bin_s);
    work->wanted = utc_span_holds(work->span, (struct utc){time.day, work->edges.start});
    work->is_star = work->carried == 0;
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
    if (own->seen && strcmp(cell, own->delay_cell) == 0 &&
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
    work->unreported[station] = work->settled[station] = true;
}

static bool add_to_pair(struct pair_samples *own, struct average_sample sample, struct error *error)
{
    if (own->count == own->capacity &&
        !ARRAY_RESERVE(own->samples, own->capacity, own->count + 1, error))
        return false;
    own->samples[own->count++] = sample;
    return true;
}

/* Hands the samples of what has turned out to be no star to their pairs. */
static bool dissolve_star(struct day_work *work, struct error *error)
{
    int reference = 0;
    for (const struct star_sample *one = work->star; one < work->star + work->star_count; one++) {
        if (one->is_reference)
            reference = one->station;
        else if (!add_to_pair(samples_of(work, (struct station_pair){one->station, reference}),
                              (struct average_sample){one->time_s, one->delay_ns}, error))
            return false;
    }
    work->star_count = 0;
    work->is_star = false;
    return true;
}

static bool add_sample(struct day_work *work, const struct baseline_row *row,
                       struct pair_samples *own, struct average_sample sample, struct error *error)
{
    double sigma_ns = NAN, shared_ns = NAN;
    if (work->is_star &&
        !(baseline_rows_number(&work->input, COLUMN_SECOND_SIGMA, &sigma_ns, error) &&
          baseline_rows_number(&work->input, COLUMN_REFERENCE_SIGMA, &shared_ns, error)))
        return false;
    if (work->is_star && isnan(shared_ns) && work->network->correlator.search != SEARCH_BEAM &&
        !dissolve_star(work, error))
        return false;
    if (!work->is_star)
        return add_to_pair(own, sample, error);
    if (work->star_count + 2 > work->star_capacity &&
        !ARRAY_RESERVE(work->star, work->star_capacity, work->star_count + 2, error))
        return false;
    if (work->star_count == 0 || work->star[work->star_count - 1].time_s != sample.time_s)
        work->star[work->star_count++] =
            (struct star_sample){sample.time_s, 0, shared_ns, row->reference, true};
    if (shared_ns > 0)
        sigma_ns = sqrt(fabs(sigma_ns * sigma_ns - shared_ns * shared_ns));
    work->star[work->star_count++] =
        (struct star_sample){sample.time_s, sample.tdoa_ns, sigma_ns, row->station, false};
    return true;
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
    if (work->is_star && row->time.second == work->last_time_s &&
        row->reference != work->last_reference && !dissolve_star(work, error))
        return false;
    work->last_time_s = row->time.second;
    work->last_reference = row->reference;
    /* Of a bin before the span, only what later rows depend on. */
    if (!work->wanted && work->carried == 0 && work->start_s == 0 &&
        !work->unreported[row->station] && !work->unreported[row->reference])
        return true;
    uint64_t *tally = work->tally;
    size_t stations = work->network->station_count;
    struct pair_samples **pairs = &work->by_reference[row->reference];
    if (!*pairs && !(*pairs = array_create(stations, sizeof **pairs, error)))
        return false;
    struct pair_samples *own = *pairs + row->station;
    /* With many stations each row's sample lands outside the cache, and pairs come in order. */
    if ((size_t)row->station + 2 < stations && own[2].samples)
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
    } else if (own->seen && sample.time_s - own->last_time_s < 1e-6) {
        tally[ROWS_REPEATED]++;
    } else {
        if (!baseline_rows_number(&work->input, COLUMN_TDOA, &sample.tdoa_ns, error) ||
            !find_retiming(work, row, own, error))
            return false;
        if (own->retiming_ns != 0)
            sample.tdoa_ns = rint((sample.tdoa_ns + own->retiming_ns) * 1e3) / 1e3;
        own->seen = true;
        own->last_time_s = sample.time_s;
        return add_sample(work, row, own, sample, error);
    }
    return true;
}

static bool read_rows(struct day_work *work, struct error *error)
{
    struct baseline_row row;
    enum read_result result = READ_OK;
    while ((result = baseline_rows_next(&work->input, &row, error)) == READ_OK) {
        if (row.time.second < work->start_s)
            continue;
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

/* One pass over the table. `work` has only what it starts from. */
static bool read_day(struct day_work *work, struct error *error)
{
    const struct job *job = work->totals->job;
    size_t stations = job->network->station_count;
    work->averager = averager_create(&work->arena, error);
    work->star_averager = star_averager_create(&work->arena, error);
    bool done =
        work->averager && work->star_averager &&
        baseline_rows_open_day(&work->input, TABLE_TDOA, job->out_dir, work->day, job->network,
                               job->notes, error) &&
        (work->start_s == 0 || table_reader_seek(work->input.table, COLUMN_TIME,
                                                 (struct utc){work->day, work->start_s}, error)) &&
        read_rows(work, error);
    baseline_rows_close(&work->input);
    for (size_t reference = 0; reference < stations; reference++) {
        for (size_t station = 0; work->by_reference[reference] && station < stations; station++)
            free(work->by_reference[reference][station].samples);
        free(work->by_reference[reference]);
    }
    free(work->star);
    arena_release(&work->arena);
    return done;
}

/* The service renews the last bins again and again, so it starts shortly before them. It goes
 * further back only for a station that returns, which may have been reopened meanwhile. After a
 * fault in the table it starts at midnight, to learn the line. */
bool average_day(void *context, int32_t day, struct utc_span span, struct day_table *output,
                 struct presence *read, struct error *error)
{
    struct average_totals *totals = context;
    const struct network *network = totals->job->network;
    size_t carried = network->average.min_count < AVERAGE_LEAST_SAMPLES ? CARRIED_SAMPLES : 0;
    bool may_skip = totals->job->mode == JOB_UNRECORDED && carried == 0 && span.from.day == day;
    int from_s = may_skip ? (int)span.from.second : 0;
    for (int lead_s = FIRST_LEAD_BINS * network->average.bin_s;; lead_s *= LEAD_GROWTH) {
        struct day_work work = {totals,
                                network,
                                span,
                                .start_s = lead_s < from_s / 4 ? from_s - lead_s : 0,
                                .day = day,
                                .output = output,
                                .read = read,
                                .carried = carried,
                                .last_time_s = -1};
        bool done = read_day(&work, error);
        if (done || work.start_s == 0 || (!work.needs_earlier && error->of_system))
            return done;
        if (!work.needs_earlier)
            from_s = 0;
        if (work.wanted)
            span.from.second = work.edges.start;
    }
}
