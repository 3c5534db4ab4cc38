/* A station's residual changes by D across a gap. Its rates before and after, carried over the gap,
 * would give a and b. With s the sigma of D, and g the longer of the extrapolations over its base
 * (at least 1), the station jumps if
 *
 *     |D - (a + b) / 2| > 2 |a - b| + |a + b| / 4 + 10 g s.
 *
 * The first two terms allow for any burn in the gap. All changes are about the stations' median. */
#include "od/observe/tdoa_jump.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

#include "core/base/limits.h"

/* A line through SIDE bins is carried across from each side. One more bin lies between them, as it
 * may hold both satellites. */
enum { SIDE = 3, WINDOW = 2 * SIDE + 1, LONGEST_WINDOW_S = 3600 };

static const double jump_sigmas = 10;

/* The stations that are in use on both sides, and their arrivals there. */
struct window {
    size_t count;
    const struct arrival *arrivals[LIMIT_STATIONS][WINDOW];
    double time_s[WINDOW];
};

static void fill(const struct tdoa_arc *arc, size_t first, struct window *window)
{
    size_t seen[LIMIT_STATIONS] = {0};
    for (size_t k = 0; k < WINDOW; k++) {
        const struct arrival_bin *bin = &arc->bins[first + k];
        window->time_s[k] = tai_difference_s(bin->time, arc->bins[first].time);
        for (size_t i = bin->first; k != SIDE && i < bin->first + bin->count; i++) {
            window->arrivals[arc->arrivals[i].station][k] = &arc->arrivals[i];
            seen[arc->arrivals[i].station] += !arc->arrivals[i].rejected;
        }
    }
    window->count = 0;
    for (size_t s = 0; s < arc->station_count; s++)
        if (seen[s] == WINDOW - 1)
            memmove(window->arrivals[window->count++], window->arrivals[s],
                    sizeof *window->arrivals);
}

static void take_out_median(double values[], size_t count)
{
    double sorted[LIMIT_STATIONS];
    memcpy(sorted, values, count * sizeof *values);
    double median = gsl_stats_median(sorted, 1, count);
    for (size_t s = 0; s < count; s++)
        values[s] -= median;
}

/* Of each station's residual from bin `from` to bin `to`, about the stations' median. */
static void changes_ns(const struct window *window, size_t from, size_t to, double change[])
{
    for (size_t s = 0; s < window->count; s++)
        change[s] = window->arrivals[s][to]->residual_ns - window->arrivals[s][from]->residual_ns;
    take_out_median(change, window->count);
}

/* Whatever burn lies in the gap, the rate across it is near those on its two sides. */
static bool jumps(const struct window *window, struct station_errors errors)
{
    const double *time_s = window->time_s;
    double before[LIMIT_STATIONS], across[LIMIT_STATIONS], after[LIMIT_STATIONS];
    changes_ns(window, 0, SIDE - 1, before);
    changes_ns(window, SIDE - 1, SIDE + 1, across);
    changes_ns(window, SIDE + 1, WINDOW - 1, after);
    double gap_s = time_s[SIDE + 1] - time_s[SIDE - 1];
    double early = gap_s / time_s[SIDE - 1], late = gap_s / (time_s[WINDOW - 1] - time_s[SIDE + 1]);
    for (size_t s = 0; s < window->count; s++)
        across[s] -= (early * before[s] + late * after[s]) / 2;
    /* A step in one clock shifts the median of the changes, and so would seem to move them all. */
    take_out_median(across, window->count);
    size_t count = 0;
    for (size_t s = 0; s < window->count; s++) {
        double sigma_ns = sqrt(window->arrivals[s][SIDE - 1]->variance_ns2 +
                               window->arrivals[s][SIDE + 1]->variance_ns2 +
                               errors.clock_sigma_ns * errors.clock_sigma_ns);
        double a = early * before[s], b = late * after[s];
        count += fabs(across[s]) > 2 * fabs(a - b) + fabs(a + b) / 4 +
                                       jump_sigmas * sigma_ns * fmax(1, fmax(early, late));
    }
    return count >= tdoa_jump_quorum(window->count);
}

size_t tdoa_jump_find(const struct tdoa_arc *arc, struct station_errors errors)
{
    struct window window;
    for (size_t first = 0; first + WINDOW <= arc->bin_count; first++) {
        fill(arc, first, &window);
        /* Where there is no mixed bin, the first window to see the jump has it after its middle. */
        if (window.count >= 3 && window.time_s[WINDOW - 1] <= LONGEST_WINDOW_S &&
            jumps(&window, errors))
            return first + SIDE + 1;
    }
    return 0;
}
