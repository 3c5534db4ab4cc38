#include "od/joint/clock_grid.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"

bool clock_grid_create(struct clock_grid *clocks, struct tai from, double clock_tau_s,
                       size_t stations, struct error *error)
{
    double span_s = summary_point_s(clock_tau_s);
    size_t spans = (size_t)ceil(UTC_DAY_S / span_s), count = spans * WINDOW_DAYS_MAX;
    *clocks = (struct clock_grid){
        from,  span_s,   spans,
        count, stations, array_create(count * stations, sizeof *clocks->cells, error)};
    return clocks->cells != NULL;
}

void clock_grid_release(struct clock_grid *clocks)
{
    free(clocks->cells);
    *clocks = (struct clock_grid){0};
}

struct clock_cell *clock_grid_at(const struct clock_grid *clocks, const struct summary *day,
                                 size_t bin)
{
    size_t days = (size_t)lround(tai_difference_s(day->from, clocks->from) / UTC_DAY_S);
    double second = fmin(tai_difference_s(day->points.bins[bin].time, day->from), UTC_DAY_S - 1);
    size_t span = days * clocks->spans_a_day + (size_t)(second / clocks->span_s);
    return clocks->cells + span * clocks->station_count;
}

bool clock_grid_is_steady(const struct clock_grid *clocks, const struct window *window,
                          size_t station, struct tai time)
{
    for (size_t i = 0; i < window->solution.step_count; i++) {
        const struct history_step *step = &window->solution.steps[i].own;
        if (step->station == station && fabs(tai_difference_s(time, step->time)) < clocks->span_s)
            return false;
    }
    return true;
}

/* The point's constant is that which brings it nearest to the cells as they are. */
static void add_point(struct clock_cell cells[], size_t stations, const struct arrival arrivals[],
                      size_t count, const double residuals_ns[], const double weights[],
                      struct clock_cell own)
{
    double sum_ns = 0, total = 0;
    for (size_t i = 0; i < count; i++) {
        const struct clock_cell *cell = &cells[arrivals[i].station];
        if (weights[i] == 0 || cell->weight == 0)
            continue;
        double weight = 1 / (1 / weights[i] + 1 / cell->weight);
        sum_ns += weight * (residuals_ns[i] - cell->value_ns);
        total += weight;
    }
    for (size_t s = 0; total == 0 && s < stations; s++)
        if (cells[s].weight > 0)
            return;
    double constant_ns = total > 0 ? sum_ns / total : residuals_ns[0];
    for (size_t i = 0; i < count; i++) {
        struct clock_cell *cell = &cells[arrivals[i].station];
        if (weights[i] == 0)
            continue;
        cell->satellites += cell->weight == 0 || cell->last != own.last;
        cell->last = own.last;
        cell->weight += weights[i];
        double part = weights[i] / cell->weight;
        cell->value_ns += part * (residuals_ns[i] - constant_ns - cell->value_ns);
        cell->noise_ns2 =
            pow(1 - part, 2) * cell->noise_ns2 + part * part * arrivals[i].variance_ns2;
        cell->time_s += part * (own.time_s - cell->time_s);
    }
}

void clock_grid_add(struct clock_grid *clocks, const struct window *window,
                    const struct summary *day, const double residuals_ns[], double noise_ns2,
                    size_t satellite)
{
    for (size_t b = 0; b < day->points.bin_count; b++) {
        const struct arrival_bin *bin = &day->points.bins[b];
        const struct arrival *arrivals = day->points.arrivals + bin->first;
        if (isnan(residuals_ns[bin->first]))
            continue;
        double weights[LIMIT_STATIONS];
        for (size_t i = 0; i < bin->count; i++)
            weights[i] = clock_grid_is_steady(clocks, window, arrivals[i].station, bin->time)
                             ? 1 / (day->excess * arrivals[i].variance_ns2 + noise_ns2)
                             : 0;
        add_point(clock_grid_at(clocks, day, b), clocks->station_count, arrivals, bin->count,
                  residuals_ns + bin->first, weights,
                  (struct clock_cell){.time_s = tai_difference_s(bin->time, day->from),
                                      .last = satellite});
    }
}
