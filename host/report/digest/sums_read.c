/* One pass over a day's table, in the memory of one instant and one cell. */
#include "host/report/digest/sums.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "host/diagnose/rules.h"
#include "host/results/baseline_row.h"
#include "host/results/tables.h"

struct sample {
    double value_ns, seconds, rating; /* the rating may be NaN */
    bool good;
    unsigned flags;
};

struct scan {
    struct sums *sums;
    enum sums_table table;
    struct baseline_rows rows;
    double time_s;
    size_t cell;
    struct pair_now {
        double time_s, value_ns; /* of its latest good row */
        struct station_cell cell;
    } * now;             /* [pair] */
    struct allan *allan; /* [followed] */
};

static struct sample sample_of(const struct scan *scan, const struct baseline_row *row)
{
    const struct average_settings *settings = &scan->rows.network->average;
    if (scan->table == SUMS_AVERAGES)
        return (struct sample){row->tdoa_ns, row->count ? row->count : settings->bin_s, row->sd_ns,
                               .good = true};
    if (scan->table == SUMS_RESIDUALS)
        return (struct sample){row->residual_ns, settings->bin_s,
                               row->used ? row->residual_ns * row->residual_ns : NAN,
                               .good = row->used};
    return (struct sample){row->tdoa_ns, 1, row->q,
                           row->q >= settings->min_q && !(row->flags & TDOA_UNUSABLE), row->flags};
}

static struct extremes lone(double value, double time_s)
{
    return (struct extremes){1, value, time_s, value, time_s};
}

static void close_triangles(struct scan *scan)
{
    const struct topology *topology = scan->sums->topology;
    for (size_t i = 0; i < topology->triangle_count; i++) {
        const size_t *corners = topology->triangles[i].corners;
        const struct pair_now *ab = &scan->now[topology_pair_of(topology, corners[0], corners[1])];
        const struct pair_now *bc = &scan->now[topology_pair_of(topology, corners[1], corners[2])];
        const struct pair_now *ac = &scan->now[topology_pair_of(topology, corners[0], corners[2])];
        if (ab->time_s != scan->time_s || bc->time_s != scan->time_s || ac->time_s != scan->time_s)
            continue;
        double closure_ns = ab->value_ns + bc->value_ns - ac->value_ns;
        struct closure_sums *sums = &scan->sums->closures[i];
        sums->count++;
        sums->sum_ns += closure_ns;
        sums->squares_ns2 += closure_ns * closure_ns;
        extremes_merge(&scan->sums->closure_cells[i * scan->sums->grid.cells + scan->cell],
                       lone(closure_ns, scan->time_s));
    }
}

static void close_cell(struct scan *scan)
{
    const struct topology *topology = scan->sums->topology;
    for (size_t i = 0; i < topology->pair_count; i++) {
        struct station_cell *seen = &scan->now[i].cell;
        const size_t ends[] = {topology->pairs[i].reference, topology->pairs[i].station};
        for (size_t end = 0; end < 2; end++) {
            struct station_cell *best =
                &scan->sums->station_cells[ends[end] * scan->sums->grid.cells + scan->cell];
            best->seconds = fmax(best->seconds, seen->seconds);
            if (seen->rating.count > 0 && !(mean_of(best->rating) >= mean_of(seen->rating)))
                best->rating = seen->rating;
        }
        *seen = (struct station_cell){0};
    }
}

static void move_to(struct scan *scan, double time_s)
{
    const struct time_grid *grid = &scan->sums->grid;
    double at = floor((time_s - grid->start_s) / grid->step_s);
    size_t cell = (size_t)fmax(0, fmin(at, (double)grid->cells - 1));
    close_triangles(scan);
    if (cell != scan->cell)
        close_cell(scan);
    scan->time_s = time_s;
    scan->cell = cell;
}

static void take(struct scan *scan, size_t pair, const struct sample *sample)
{
    struct sums *sums = scan->sums;
    struct pair_sums *total = &sums->pairs[pair];
    struct pair_now *now = &scan->now[pair];
    struct mean rating =
        isnan(sample->rating) ? (struct mean){0} : (struct mean){sample->rating, 1};
    if (total->rows++ == 0)
        total->first_s = scan->time_s;
    total->last_s = scan->time_s;
    total->at_edge += peak_is_at_edge(sample->rating, sample->flags);
    total->in_doubt += (sample->flags & TDOA_TIME_IN_DOUBT) != 0;
    total->clipped += (sample->flags & TDOA_CLIPPED) != 0;
    mean_merge(&total->rating, rating);
    mean_merge(&now->cell.rating, rating);
    if (sample->good) {
        total->good++;
        total->seconds += sample->seconds;
        total->last_good_s = now->time_s = scan->time_s;
        now->value_ns = sample->value_ns;
        now->cell.seconds += sample->seconds;
    }

    int followed = sums->topology->pairs[pair].followed;
    if (followed < 0)
        return;
    struct baseline_cell *cell =
        &sums->baseline_cells[(size_t)followed * sums->grid.cells + scan->cell];
    mean_merge(&cell->rating, rating);
    if (!sample->good)
        return;
    extremes_merge(&cell->value_ns, lone(sample->value_ns, scan->time_s));
    if (scan->table != SUMS_AVERAGES && scan->time_s > 0)
        allan_add(&scan->allan[followed], scan->time_s, sample->seconds, sample->value_ns);
}

/* A pair of a station with itself takes one good row of each time. */
static void take_row(struct scan *scan, size_t station, size_t reference,
                     const struct sample *sample)
{
    const struct topology *topology = scan->sums->topology;
    size_t ours = topology_pair_of(topology, station, reference);
    size_t theirs = topology_pair_of(topology, reference, station);
    if (ours == theirs || scan->now[ours].time_s != scan->time_s)
        take(scan, ours, sample);
    if (ours != theirs && sample->good && scan->now[theirs].time_s != scan->time_s)
        take(scan, theirs, sample);
}

static bool read_rows(struct scan *scan, struct utc_span span, struct error *error)
{
    const struct topology *topology = scan->sums->topology;
    for (size_t i = 0; i < topology->pair_count; i++)
        scan->now[i].time_s = NAN;
    double from_s = sums_time_s(span.from), to_s = sums_time_s(span.to);
    struct baseline_row row;
    enum read_result result;
    while ((result = baseline_rows_next(&scan->rows, &row, error)) == READ_OK) {
        double time_s = sums_time_s(row.time);
        if (time_s < from_s)
            continue;
        if (time_s > to_s)
            break;
        if (!baseline_rows_read(&scan->rows, &row, error))
            return false;
        struct sample sample = sample_of(scan, &row);
        if (time_s != scan->time_s)
            move_to(scan, time_s);
        if (row.station < row.reference)
            sample.value_ns = -sample.value_ns;
        take_row(scan, (size_t)row.station, (size_t)row.reference, &sample);
    }
    close_triangles(scan);
    close_cell(scan);
    for (size_t i = 0; i < topology->followed_count; i++)
        allan_total(&scan->allan[i], &scan->sums->allan[i * ALLAN_LAGS]);
    return result != READ_FAILED;
}

bool sums_read(struct sums *sums, enum sums_table table, const char *path, int32_t day,
               struct utc_span span, const struct notes *notes, struct error *error)
{
    const struct topology *topology = sums->topology;
    struct scan scan = {.sums = sums,
                        .table = table,
                        .time_s = NAN,
                        .now = array_create(topology->pair_count, sizeof *scan.now, error),
                        .allan = array_create(topology->followed_count, sizeof *scan.allan, error)};
    static const enum baseline_table kinds[] = {[SUMS_TDOA] = TABLE_TDOA,
                                                [SUMS_AVERAGES] = TABLE_BARE_AVERAGES,
                                                [SUMS_RESIDUALS] = TABLE_RESIDUALS};
    bool done =
        scan.now && scan.allan &&
        baseline_rows_open(&scan.rows, kinds[table], path, &day, topology->network, notes, error) &&
        read_rows(&scan, span, error);
    baseline_rows_close(&scan.rows);
    free(scan.now);
    free(scan.allan);
    return done;
}
