/* A residual is its station's offset, its bin's constant and noise. Median polish (Tukey,
 * Exploratory Data Analysis, 1977) finds the first two whatever the outliers, so neither a bias nor
 * an outlying neighbour rejects an arrival. An arrival of variance v is an outlier if
 *
 *     |residual - offset - constant| > 4 k sqrt(v + the bin's median v + the clock's variance),
 *
 * where k, at least 1, is the station's own scatter by its median absolute deviation. */
#include "od/observe/tdoa_screen.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

#include "core/base/limits.h"

enum { POLISHES = 3, RUN_BINS = 5, RUN_S = 3600, MOST_TRUST = 3, BURST_NEAR = 4 };

static const double outlier_sigmas = 4, sigma_per_median_deviation = 1.4826;
/* An error so large that adding it makes all weights equal. */
static const double levelling_ns = 1e9;

struct station_tally {
    size_t first, count; /* of its values in `by_station` */
    double offset_ns, scale;
};

struct tdoa_screen {
    struct tdoa_arc *arc;
    double clock_ns2;
    bool *outlying;               /* an arrival */
    unsigned char *outlying_near; /* how many of the six nearest of its station are */
    struct station_tally *stations;
    double *by_station;
    double *in_bin;
    struct bin_centre {
        double constant_ns, variance_ns2; /* the variance is that of its median arrival */
    } * centres;
};

struct tdoa_screen *tdoa_screen_create(struct arena *arena, struct tdoa_arc *arc,
                                       double clock_sigma_ns, struct error *error)
{
    struct tdoa_screen *screen = arena_allocate(arena, sizeof *screen, error);
    if (!screen)
        return NULL;
    *screen = (struct tdoa_screen){
        arc,
        clock_sigma_ns * clock_sigma_ns,
        arena_array(arena, arc->arrival_count, sizeof *screen->outlying, error),
        arena_array(arena, arc->arrival_count, sizeof *screen->outlying_near, error),
        arena_array(arena, arc->station_count, sizeof *screen->stations, error),
        arena_array(arena, arc->arrival_count, sizeof *screen->by_station, error),
        arena_array(arena, arc->station_count, sizeof *screen->in_bin, error),
        arena_array(arena, arc->bin_count, sizeof *screen->centres, error),
    };
    if (arena->failed)
        return NULL;
    for (size_t i = 0; i < arc->arrival_count; i++)
        screen->stations[arc->arrivals[i].station].count++;
    for (size_t s = 1; s < arc->station_count; s++)
        screen->stations[s].first = screen->stations[s - 1].first + screen->stations[s - 1].count;
    for (size_t b = 0; b < arc->bin_count; b++) {
        for (size_t i = 0; i < arc->bins[b].count; i++)
            screen->in_bin[i] = arc->arrivals[arc->bins[b].first + i].variance_ns2;
        screen->centres[b].variance_ns2 = gsl_stats_median(screen->in_bin, 1, arc->bins[b].count);
    }
    return screen;
}

static double without_offset_ns(const struct tdoa_screen *screen, const struct arrival *arrival)
{
    return arrival->residual_ns - screen->stations[arrival->station].offset_ns;
}

static double without_constant_ns(const struct tdoa_screen *screen, size_t bin,
                                  const struct arrival *arrival)
{
    return arrival->residual_ns - screen->centres[bin].constant_ns;
}

static double deviation_sigmas(const struct tdoa_screen *screen, size_t bin,
                               const struct arrival *arrival)
{
    const struct bin_centre *centre = &screen->centres[bin];
    return fabs(without_offset_ns(screen, arrival) - centre->constant_ns) /
           sqrt(arrival->variance_ns2 + centre->variance_ns2 + screen->clock_ns2);
}

typedef double arrival_measure(const struct tdoa_screen *screen, size_t bin,
                               const struct arrival *arrival);

static void gather_by_station(struct tdoa_screen *screen, arrival_measure *measure)
{
    const struct tdoa_arc *arc = screen->arc;
    for (size_t s = 0; s < arc->station_count; s++)
        screen->stations[s].count = 0;
    for (size_t b = 0; b < arc->bin_count; b++)
        for (size_t i = 0; i < arc->bins[b].count; i++) {
            const struct arrival *arrival = &arc->arrivals[arc->bins[b].first + i];
            struct station_tally *station = &screen->stations[arrival->station];
            screen->by_station[station->first + station->count++] = measure(screen, b, arrival);
        }
}

static double station_median(struct tdoa_screen *screen, size_t station)
{
    const struct station_tally *tally = &screen->stations[station];
    return gsl_stats_median(screen->by_station + tally->first, 1, tally->count);
}

static void find_constants(struct tdoa_screen *screen)
{
    const struct tdoa_arc *arc = screen->arc;
    for (size_t b = 0; b < arc->bin_count; b++) {
        for (size_t i = 0; i < arc->bins[b].count; i++)
            screen->in_bin[i] = without_offset_ns(screen, &arc->arrivals[arc->bins[b].first + i]);
        screen->centres[b].constant_ns = gsl_stats_median(screen->in_bin, 1, arc->bins[b].count);
    }
}

static void polish(struct tdoa_screen *screen)
{
    for (size_t s = 0; s < screen->arc->station_count; s++)
        screen->stations[s].offset_ns = 0;
    find_constants(screen);
    for (int pass = 0; pass < POLISHES; pass++) {
        gather_by_station(screen, without_constant_ns);
        for (size_t s = 0; s < screen->arc->station_count; s++)
            screen->stations[s].offset_ns = station_median(screen, s);
        find_constants(screen);
    }
}

/* A station that is often its bins' median shows too little scatter, so none gets less than the
 * stations' median. */
static void find_scales(struct tdoa_screen *screen)
{
    size_t present = 0;
    gather_by_station(screen, deviation_sigmas);
    for (size_t s = 0; s < screen->arc->station_count; s++) {
        screen->stations[s].scale = sigma_per_median_deviation * station_median(screen, s);
        if (screen->stations[s].count > 0)
            screen->in_bin[present++] = screen->stations[s].scale;
    }
    double least = fmax(1, gsl_stats_median(screen->in_bin, 1, present));
    for (size_t s = 0; s < screen->arc->station_count; s++)
        screen->stations[s].scale = fmax(least, screen->stations[s].scale);
}

static bool is_outlier(const struct tdoa_screen *screen, size_t bin, const struct arrival *arrival)
{
    return !(deviation_sigmas(screen, bin, arrival) <=
             outlier_sigmas * screen->stations[arrival->station].scale);
}

/* A station's latest outliers in a row, the newest first. */
struct outlier_run {
    size_t length;
    int trust; /* rises where they are smooth, and falls where not, so that no burst passes by luck
                */
    struct outlier {
        size_t arrival;
        double time_s, value_ns, variance_ns2;
    } last[3];
};

/* Whether the middle one lies on the line through the others, but for noise and the bending of a
 * daily motion. */
static bool is_smooth(const struct outlier three[3], double scale)
{
    double late_s = three[0].time_s - three[1].time_s, early_s = three[1].time_s - three[2].time_s;
    double line_ns =
        (three[0].value_ns * early_s + three[2].value_ns * late_s) / (early_s + late_s);
    double bend = early_s * late_s * EARTH_ROTATION_RAD_PER_S * EARTH_ROTATION_RAD_PER_S;
    return fabs(three[1].value_ns - line_ns) <=
           outlier_sigmas * sqrt(three[1].variance_ns2) * fmin(scale, 3) +
               bend * (fabs(three[0].value_ns) + fabs(three[2].value_ns));
}

static void spare_smooth_runs(struct tdoa_screen *screen)
{
    const struct tdoa_arc *arc = screen->arc;
    struct outlier_run runs[LIMIT_STATIONS] = {{0}};
    for (size_t b = 0; b < arc->bin_count; b++)
        for (size_t i = arc->bins[b].first; i < arc->bins[b].first + arc->bins[b].count; i++) {
            const struct arrival *arrival = &arc->arrivals[i];
            struct outlier_run *run = &runs[arrival->station];
            run->length = screen->outlying[i] ? run->length + 1 : 0;
            run->last[2] = run->last[1];
            run->last[1] = run->last[0];
            run->last[0] = (struct outlier){
                i, tai_difference_s(arc->bins[b].time, arc->bins[0].time),
                without_offset_ns(screen, arrival) - screen->centres[b].constant_ns,
                arrival->variance_ns2 + screen->centres[b].variance_ns2};
            if (run->length < 3) {
                /* A burst has good values in it too, so distrust fades only with several. */
                run->trust += run->length == 0 ? (run->trust < 0) - (run->trust > 0) : 0;
                continue;
            }
            bool smooth = is_smooth(run->last, screen->stations[arrival->station].scale);
            run->trust += smooth ? run->trust < MOST_TRUST : -(run->trust > -MOST_TRUST);
            if (smooth && run->trust > 0)
                for (int k = 0; k < 3; k++)
                    screen->outlying[run->last[k].arrival] = false;
        }
}

/* Amid a burst of outliers, a value that comes out near the truth is no better than the others. The
 * end of the arc counts as one outlier. */
static void reject_bursts(struct tdoa_screen *screen)
{
    const struct tdoa_arc *arc = screen->arc;
    const struct arrival_bin *last = &arc->bins[arc->bin_count - 1];
    size_t first = arc->bins[0].first, end = last->first + last->count;
    unsigned char before[LIMIT_STATIONS], after[LIMIT_STATIONS]; /* a bit an arrival */
    memset(before, 1, sizeof before);
    memset(after, 1, sizeof after);
    for (size_t i = first; i < end; i++) {
        unsigned char *history = &before[arc->arrivals[i].station];
        screen->outlying_near[i] = (unsigned char)__builtin_popcount(*history);
        *history = (unsigned char)((*history << 1 | screen->outlying[i]) & 7);
    }
    for (size_t i = end; i-- > first;) {
        unsigned char *history = &after[arc->arrivals[i].station];
        bool amid = screen->outlying_near[i] + __builtin_popcount(*history) >= BURST_NEAR;
        *history = (unsigned char)((*history << 1 | screen->outlying[i]) & 7);
        screen->outlying[i] |= amid;
    }
}

bool tdoa_screen_reject(struct tdoa_screen *screen, enum screening screening)
{
    struct tdoa_arc *arc = screen->arc;
    polish(screen);
    find_scales(screen);
    for (size_t b = 0; b < arc->bin_count; b++)
        for (size_t i = arc->bins[b].first; i < arc->bins[b].first + arc->bins[b].count; i++)
            screen->outlying[i] = is_outlier(screen, b, &arc->arrivals[i]);
    if (screening == SCREEN_SPARING)
        spare_smooth_runs(screen);
    reject_bursts(screen);
    bool changed = false;
    for (const struct arrival_bin *bin = arc->bins; bin < arc->bins + arc->bin_count; bin++) {
        size_t kept = 0;
        for (size_t i = bin->first; i < bin->first + bin->count; i++)
            kept += !screen->outlying[i];
        for (size_t i = bin->first; i < bin->first + bin->count; i++) {
            bool rejected = kept < 2 || screen->outlying[i];
            changed |= rejected != arc->arrivals[i].rejected;
            arc->arrivals[i].rejected = rejected;
        }
    }
    return changed;
}

/* The root of the reduced chi-square, with each bin's constant fitted. */
static double rms_ratio(const struct tdoa_screen *screen, bool less_offsets, double extra_ns2)
{
    const struct tdoa_arc *arc = screen->arc;
    double chi_square = 0, freedom = 0;
    for (size_t b = 0; b < arc->bin_count; b++) {
        double weights = 0, sum = 0, squares = 0, count = 0;
        for (size_t i = 0; i < arc->bins[b].count; i++) {
            const struct arrival *arrival = &arc->arrivals[arc->bins[b].first + i];
            if (arrival->rejected)
                continue;
            double weight = 1 / (arrival->variance_ns2 + extra_ns2);
            double value = without_constant_ns(screen, b, arrival) -
                           (less_offsets ? screen->stations[arrival->station].offset_ns : 0);
            weights += weight;
            sum += weight * value;
            squares += weight * value * value;
            count++;
        }
        if (count > 0) {
            chi_square += squares - sum * sum / weights;
            freedom += count - 1;
        }
    }
    return sqrt(fmax(0, chi_square) / fmax(1, freedom));
}

/* A fault is one station's, or brief. Only the satellite moves many stations for long. */
struct tdoa_misfit tdoa_screen_misfit(struct tdoa_screen *screen)
{
    polish(screen);

    struct tdoa_misfit misfit = {
        .whole = rms_ratio(screen, false, screen->clock_ns2),
        .varying = rms_ratio(screen, true, screen->clock_ns2),
        .rms_ns = levelling_ns * rms_ratio(screen, false, levelling_ns * levelling_ns),
    };
    const struct tdoa_arc *arc = screen->arc;
    const struct arrival_bin *start = arc->bins, *last = start + arc->bin_count - 1;
    for (const struct arrival_bin *bin = arc->bins; bin < arc->bins + arc->bin_count; bin++) {
        size_t rejected = 0;
        for (size_t i = 0; i < bin->count; i++)
            rejected += arc->arrivals[bin->first + i].rejected;
        misfit.rejected_part +=
            (double)rejected / (double)(last->first + last->count - arc->bins->first);
        if (rejected < 2 || 4 * rejected < bin->count)
            start = bin + 1;
        else if (!misfit.rejected_run &&
                 (bin - start + 1 >= RUN_BINS || tai_difference_s(bin->time, start->time) >= RUN_S))
            misfit.rejected_run = start;
    }
    return misfit;
}
