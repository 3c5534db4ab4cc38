#include "core/dsp/occupancy.h"

#include <gsl/gsl_sort_double.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

enum {
    LEAST_CELLS = 32,
    LEAST_OCCUPIED = 3, /* fewer are a tone, which has no one lag */
    TONE_CELLS = 8,     /* the highest, which may be those of tones */
    WIDEST_PART = 4,    /* a wider band needs no filter */
};

/* The median of a cell of noise, over its mean. */
static const double median_share = 0.959;
/* Below this share of a strong band, what is beside it may be its own leakage. */
static const double leaked_share = 1e-3;
/* Standard deviations of noise, which a spectrum of noise reaches about once in a thousand. */
static const double occupied_sd = 4.7;
/* Cells of a flat band seldom have more than this times their median. */
static const double level_ratio = 2;
/* Of the power: less of it above the level drowns nothing. */
static const double least_excess = 0.1;

/* What the mean of so many bins of noise seldom passes (Wilson and Hilferty, 1931). */
static double threshold_of(double bins)
{
    return pow(1 - 1 / (9 * bins) + occupied_sd / (3 * sqrt(bins)), 3);
}

/* Marks the runs of `length` cells that stand above the noise. Those that shorter runs have marked
 * count as noise, so that a strong band is not widened. */
static void mark_runs(const double *cells, size_t count, double noise, size_t length, double *marks,
                      double *spare)
{
    for (size_t n = 0; n < count; n++)
        spare[n] = marks[n] > 0 ? noise : cells[n];
    const double least =
        noise * (double)length * threshold_of((double)length * OCCUPANCY_CELL_BINS);
    for (size_t first = 0; first < count; first += (length + 3) / 4) {
        double sum = 0;
        for (size_t n = first; n < first + length; n++)
            sum += spare[n % count];
        for (size_t n = first; sum > least && n < first + length; n++)
            marks[n % count] = 1;
    }
}

/* A receiver's filter lowers the noise towards the ends of the spectrum. So this is the median
 * of the stretches that have over half the power of the highest which a narrow band cannot reach.
 */
static double noise_of(const double *cells, size_t count, double *spare)
{
    double stretches[LEAST_CELLS];
    const size_t length = count / LEAST_CELLS;
    memcpy(spare, cells, count * sizeof *spare);
    for (size_t n = 0; n < LEAST_CELLS; n++)
        stretches[n] = gsl_stats_median(spare + n * count / LEAST_CELLS, 1, length);
    gsl_sort(stretches, 1, LEAST_CELLS);
    const size_t reached = LEAST_CELLS / WIDEST_PART + 1;
    size_t stopped = 0;
    while (2 * stretches[stopped] < stretches[LEAST_CELLS - 1 - reached])
        stopped++;
    return gsl_stats_median(stretches + stopped, 1, LEAST_CELLS - stopped) / median_share;
}

/* The noise or, beside a strong band, what may be its leakage. That comes of the frame's two ends,
 * which all stations share, so it would draw a peak towards no delay. */
static double floor_of(const double *cells, size_t count, double *spare)
{
    memcpy(spare, cells, count * sizeof *spare);
    const double strong = gsl_stats_select(spare, 1, count, count - 1 - TONE_CELLS);
    return fmax(noise_of(cells, count, spare), leaked_share * strong);
}

bool occupancy_weigh(const double *cells, size_t count, double *gains, double *spare)
{
    if (count < LEAST_CELLS)
        return false;
    const double noise = floor_of(cells, count, spare);
    memset(gains, 0, count * sizeof *gains);
    for (size_t length = 1; length <= count / LEAST_CELLS; length *= 2)
        mark_runs(cells, count, noise, length, gains, spare);

    size_t occupied = 0;
    for (size_t n = 0; n < count; n++)
        if (gains[n] > 0)
            spare[occupied++] = cells[n];
    if (occupied < LEAST_OCCUPIED || occupied > count / WIDEST_PART)
        return false;
    const double level = level_ratio * gsl_stats_median(spare, 1, occupied);
    for (size_t n = 0; n < count; n++)
        if (gains[n] > 0 && cells[n] > level)
            gains[n] = sqrt(level / cells[n]);
    return true;
}

bool occupancy_level(const double *cells, size_t count, double *gains, double *spare)
{
    if (count < LEAST_CELLS)
        return false;
    const double level = level_ratio * floor_of(cells, count, spare);
    double total = 0, excess = 0;
    for (size_t n = 0; n < count; n++) {
        total += cells[n];
        excess += fmax(0, cells[n] - level);
        gains[n] = cells[n] > level ? sqrt(level / cells[n]) : 1;
    }
    return excess > least_excess * total;
}
