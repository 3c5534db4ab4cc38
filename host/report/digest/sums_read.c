/* One pass over a day's table, in the memory of one instant and one cell. */
#include "host/report/digest/sums.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "host/results/baseline_row.h"
#include "host/results/tables.h"
#include "od/network/reduce.h"

enum { COLUMN_VALUE = 3, COLUMN_RATING, COLUMN_MORE, COLUMNS };

static const struct {
    const char *names[COLUMNS];
    size_t count, required;
} tables[SUMS_TABLES] = {
    [SUMS_TDOA] = {{BASELINE_COLUMN_NAMES, "q", "flags"}, 6, 5},
    [SUMS_AVERAGES] = {{BASELINE_COLUMN_NAMES, "sd_ns", "count"}, 6, 4},
    [SUMS_RESIDUALS] = {{"time", "station", "reference", "residual_ns", "used"}, 5, 4},
};

/* Noise does not reach it. */
static const double CLEAR_Q = 4;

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

/* An empty cell leaves the value alone. */
static bool read_bounded(const struct scan *scan, size_t column, double *value, struct error *error)
{
    const struct table_reader *reader = scan->rows.table;
    if (column >= tables[scan->table].required && !*table_text(reader, column))
        return true;
    if (!table_number(reader, column, value, error))
        return false;
    if (fabs(*value) <= BASELINE_LIMIT_NS)
        return true;
    table_blame(reader, error, "%s is %s, but must be within %g of 0",
                tables[scan->table].names[column], table_text(reader, column), BASELINE_LIMIT_NS);
    return false;
}

static bool read_sample(const struct scan *scan, struct sample *sample, struct error *error)
{
    const struct average_settings *settings = &scan->rows.network->average;
    *sample = (struct sample){.seconds = settings->bin_s, .rating = NAN, .good = true};
    if (!read_bounded(scan, COLUMN_VALUE, &sample->value_ns, error) ||
        !read_bounded(scan, COLUMN_RATING, &sample->rating, error))
        return false;
    if (scan->table == SUMS_AVERAGES)
        return read_bounded(scan, COLUMN_MORE, &sample->seconds, error);
    if (scan->table == SUMS_RESIDUALS) {
        sample->good = sample->rating != 0;
        sample->rating = sample->good ? sample->value_ns * sample->value_ns : NAN;
        return true;
    }
    double flags = 0;
    if (!read_bounded(scan, COLUMN_MORE, &flags, error))
        return false;
    sample->flags = (unsigned)(int64_t)flags;
    sample->seconds = 1;
    sample->good = sample->rating >= settings->min_q && !(sample->flags & TDOA_UNUSABLE);
    return true;
}

static struct extremes lone(double value, double time_s)
{
    return (struct extremes){1, value, time_s, value, time_s};
}

static void close_triangles(struct scan *scan)
{
    const struct layout *layout = scan->sums->layout;
    for (size_t i = 0; i < layout->triangle_count; i++) {
        const size_t *corners = layout->triangles[i].corners;
        const struct pair_now *ab = &scan->now[layout_pair_of(layout, corners[0], corners[1])];
        const struct pair_now *bc = &scan->now[layout_pair_of(layout, corners[1], corners[2])];
        const struct pair_now *ac = &scan->now[layout_pair_of(layout, corners[0], corners[2])];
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
    const struct layout *layout = scan->sums->layout;
    for (size_t i = 0; i < layout->pair_count; i++) {
        struct station_cell *seen = &scan->now[i].cell;
        const size_t ends[] = {layout->pairs[i].reference, layout->pairs[i].station};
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
    total->at_edge += sample->flags & TDOA_NEAR_EDGE && sample->rating >= CLEAR_Q;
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

    int followed = sums->layout->pairs[pair].followed;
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

static bool read_rows(struct scan *scan, struct utc_span span, struct error *error)
{
    const struct layout *layout = scan->sums->layout;
    for (size_t i = 0; i < layout->pair_count; i++)
        scan->now[i].time_s = NAN;
    double from_s = sums_time_s(span.from), to_s = sums_time_s(span.to);
    struct baseline_row row;
    enum read_result result;
    while ((result = baseline_rows_next(&scan->rows, &row, error)) == READ_OK) {
        double time_s = sums_time_s(row.time);
        struct sample sample;
        if (time_s < from_s)
            continue;
        if (time_s > to_s)
            break;
        if (!read_sample(scan, &sample, error))
            return false;
        if (time_s != scan->time_s)
            move_to(scan, time_s);
        if (row.station < row.reference)
            sample.value_ns = -sample.value_ns;
        take(scan, layout_pair_of(layout, (size_t)row.station, (size_t)row.reference), &sample);
    }
    close_triangles(scan);
    close_cell(scan);
    for (size_t i = 0; i < layout->followed_count; i++)
        allan_total(&scan->allan[i], &scan->sums->allan[i * ALLAN_LAGS]);
    return result != READ_FAILED;
}

bool sums_read(struct sums *sums, enum sums_table table, const char *path, int32_t day,
               struct utc_span span, const struct notes *notes, struct error *error)
{
    const struct layout *layout = sums->layout;
    struct scan scan = {.sums = sums,
                        .table = table,
                        .rows = baseline_rows_of_day(layout->network, day, notes),
                        .time_s = NAN,
                        .now = array_create(layout->pair_count, sizeof *scan.now, error),
                        .allan = array_create(layout->followed_count, sizeof *scan.allan, error)};
    if (scan.now && scan.allan)
        scan.rows.table = table_reader_open(path, tables[table].names, tables[table].count,
                                            tables[table].required, error);
    bool done = scan.now && scan.allan && scan.rows.table && read_rows(&scan, span, error);
    baseline_rows_close(&scan.rows);
    free(scan.now);
    free(scan.allan);
    return done;
}
