#include "host/report/digest/sums.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"

/* Gives an array its place in the block, or only counts its size while there is no block. */
static void *place(struct sums *sums, size_t count, size_t item_size)
{
    void *start = sums->bytes ? (char *)sums->bytes + sums->size : NULL;
    sums->size += count * item_size;
    return start;
}

static void place_all(struct sums *sums)
{
    const struct topology *topology = sums->topology;
    size_t cells = sums->grid.cells, followed = topology->followed_count;
    sums->size = 0;
    sums->pairs = place(sums, topology->pair_count, sizeof *sums->pairs);
    sums->station_cells = place(sums, topology->stations * cells, sizeof *sums->station_cells);
    sums->baseline_cells = place(sums, followed * cells, sizeof *sums->baseline_cells);
    sums->allan = place(sums, followed * ALLAN_LAGS, sizeof *sums->allan);
    sums->closures = place(sums, topology->triangle_count, sizeof *sums->closures);
    sums->closure_cells =
        place(sums, topology->triangle_count * cells, sizeof *sums->closure_cells);
}

struct sums *sums_create(const struct topology *topology, struct time_grid grid,
                         struct error *error)
{
    struct sums *sums = array_create(1, sizeof *sums, error);
    if (!sums)
        return NULL;
    *sums = (struct sums){.topology = topology, .grid = grid};
    place_all(sums);
    sums->bytes = array_create(sums->size, 1, error);
    place_all(sums);
    if (!sums->bytes)
        sums_destroy(&sums);
    return sums;
}

void sums_destroy(struct sums **sums)
{
    if (!*sums)
        return;
    free((*sums)->bytes);
    free(*sums);
    *sums = NULL;
}

void sums_clear(struct sums *sums)
{
    memset(sums->bytes, 0, sums->size);
}

void extremes_merge(struct extremes *to, struct extremes from)
{
    if (from.count == 0)
        return;
    if (to->count == 0 || from.low < to->low) {
        to->low = from.low;
        to->low_s = from.low_s;
    }
    if (to->count == 0 || from.high > to->high) {
        to->high = from.high;
        to->high_s = from.high_s;
    }
    to->count += from.count;
}

void mean_merge(struct mean *to, struct mean from)
{
    to->sum += from.sum;
    to->count += from.count;
}

double mean_of(struct mean mean)
{
    return mean.count > 0 ? mean.sum / mean.count : NAN;
}

static void merge_pair(struct pair_sums *to, const struct pair_sums *from)
{
    if (from->rows > 0 && (to->rows == 0 || from->first_s < to->first_s))
        to->first_s = from->first_s;
    to->rows += from->rows;
    to->good += from->good;
    to->seconds += from->seconds;
    mean_merge(&to->rating, from->rating);
    to->at_edge += from->at_edge;
    to->in_doubt += from->in_doubt;
    to->clipped += from->clipped;
    to->last_s = fmax(to->last_s, from->last_s);
    to->last_good_s = fmax(to->last_good_s, from->last_good_s);
}

static void merge_cell(struct sums *to, size_t to_cell, const struct sums *from, size_t from_cell)
{
    const struct topology *topology = to->topology;
    size_t to_row = to->grid.cells, from_row = from->grid.cells;
    for (size_t i = 0; i < topology->stations; i++) {
        struct station_cell *sum = &to->station_cells[i * to_row + to_cell];
        const struct station_cell *part = &from->station_cells[i * from_row + from_cell];
        sum->seconds += part->seconds;
        mean_merge(&sum->rating, part->rating);
    }
    for (size_t i = 0; i < topology->followed_count; i++) {
        struct baseline_cell *sum = &to->baseline_cells[i * to_row + to_cell];
        const struct baseline_cell *part = &from->baseline_cells[i * from_row + from_cell];
        extremes_merge(&sum->value_ns, part->value_ns);
        mean_merge(&sum->rating, part->rating);
    }
    for (size_t i = 0; i < topology->triangle_count; i++)
        extremes_merge(&to->closure_cells[i * to_row + to_cell],
                       from->closure_cells[i * from_row + from_cell]);
}

void sums_merge(struct sums *to, const struct sums *from)
{
    const struct topology *topology = to->topology;
    for (size_t i = 0; i < topology->pair_count; i++)
        merge_pair(&to->pairs[i], &from->pairs[i]);
    for (size_t i = 0; i < topology->followed_count * ALLAN_LAGS; i++) {
        to->allan[i].squares_ns2 += from->allan[i].squares_ns2;
        to->allan[i].count += from->allan[i].count;
    }
    for (size_t i = 0; i < topology->triangle_count; i++) {
        to->closures[i].count += from->closures[i].count;
        to->closures[i].sum_ns += from->closures[i].sum_ns;
        to->closures[i].squares_ns2 += from->closures[i].squares_ns2;
    }
    for (size_t cell = 0; to->grid.cells && cell < from->grid.cells; cell++) {
        double start_s = from->grid.start_s + (double)cell * from->grid.step_s;
        double at = floor((start_s - to->grid.start_s) / to->grid.step_s);
        if (at >= 0 && at < (double)to->grid.cells)
            merge_cell(to, (size_t)at, from, cell);
    }
}

double sums_usable_s(const struct sums *sums, size_t station)
{
    double seconds = 0;
    for (size_t cell = 0; cell < sums->grid.cells; cell++)
        seconds += sums->station_cells[station * sums->grid.cells + cell].seconds;
    return seconds;
}
