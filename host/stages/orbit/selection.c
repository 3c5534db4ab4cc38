#include "host/stages/orbit/selection.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/limits.h"
#include "host/stages/bin_stage.h"
#include "host/stages/downlink.h"
#include "host/stages/orbit/scatter_limits.h"

struct selector {
    const struct orbit_setup *setup;
    struct selection *selection;
    struct reducer *reducer;
    double *limits_ns; /* of the day in hand */
    /* The rows of the bin in hand that pass max_sd_ns: */
    struct baseline_delay *passed;
    enum baseline_fate *passed_fates;
    size_t passed_capacity, fate_capacity;
    bool reopened[LIMIT_STATIONS]; /* since the station's last arrival */
};

static bool add_to_arc(struct selector *selector, struct utc time,
                       const struct station_delays *delays, struct error *error)
{
    struct selection *selection = selector->selection;
    struct tdoa_arc *arc = &selection->arc;
    if (!ARRAY_RESERVE(arc->bins, selection->bin_capacity, arc->bin_count + 1, error) ||
        !ARRAY_RESERVE(arc->arrivals, selection->arrival_capacity,
                       arc->arrival_count + delays->count, error))
        return false;
    if (arc->bin_count == 0)
        selection->span.from = (struct utc){time.day, 0};
    selection->span.to = (struct utc){time.day + 1, 0};
    arc->bins[arc->bin_count++] = (struct arrival_bin){earth_tai(selector->setup->earth, time),
                                                       arc->arrival_count, delays->count};
    for (size_t i = 0; i < delays->count; i++)
        arc->arrivals[arc->arrival_count++] = (struct arrival){
            .delay_ns = delays->delay_ns[i],
            .variance_ns2 = delays->variance_ns2[i],
            .site = sites_find(&selector->setup->sites, delays->station[i], time),
            .station = (uint16_t)delays->station[i],
            .reopened = selector->reopened[delays->station[i]],
        };
    for (size_t i = 0; i < delays->count; i++)
        selector->reopened[delays->station[i]] = false;
    return true;
}

static bool add_baselines(struct selector *selector, struct utc time, size_t passed,
                          struct error *error)
{
    const struct sites *sites = &selector->setup->sites;
    struct original_arc *arc = &selector->selection->baselines;
    if (selector->setup->network->orbit.model != ORBIT_MODEL_ORIGINAL)
        return true;
    if (!ARRAY_RESERVE(arc->rows, selector->selection->baseline_capacity, arc->count + passed,
                       error))
        return false;
    for (size_t i = 0; i < passed; i++) {
        const struct baseline_delay *row = &selector->passed[i];
        if (selector->passed_fates[i] == BASELINE_USED)
            arc->rows[arc->count++] = (struct original_row){
                earth_tai(selector->setup->earth, time),
                &sites->all[sites_find(sites, row->station, time)],
                &sites->all[sites_find(sites, row->reference, time)], row->tdoa_ns};
    }
    return true;
}

static bool is_scattered(const struct selector *selector, const struct day_rows *day, size_t row)
{
    return day->sd_ns[row] > selector->limits_ns[baseline_index(
                                 selector->setup->network->station_count, &day->rows[row])];
}

static bool select_bin(struct selector *selector, const struct day_rows *day,
                       const struct day_bin *bin, struct error *error)
{
    if (!ARRAY_RESERVE(selector->passed, selector->passed_capacity, bin->count, error) ||
        !ARRAY_RESERVE(selector->passed_fates, selector->fate_capacity, bin->count, error))
        return false;
    size_t end = bin->first + bin->count, passed = 0;
    for (size_t row = bin->first; row < end; row++)
        if (!is_scattered(selector, day, row))
            selector->passed[passed++] = day->rows[row];
    struct station_delays delays = {0};
    if (passed > 0 && !reduce_bin(selector->reducer, selector->passed, passed, &delays,
                                  selector->passed_fates, error))
        return false;
    bool enough =
        delays.count >= 2 && delays.count >= (size_t)selector->setup->network->orbit.min_stations;

    unsigned char *fates = selector->selection->fates;
    for (size_t row = bin->first, i = 0; day == selector->selection->day && row < end; row++) {
        if (is_scattered(selector, day, row)) {
            fates[row] = ROW_SCATTERED;
            continue;
        }
        enum baseline_fate fate = selector->passed_fates[i++];
        fates[row] = fate == BASELINE_OPEN             ? ROW_OPEN
                     : fate == BASELINE_USED && enough ? ROW_USED
                                                       : ROW_FEW_STATIONS;
    }
    return !enough || (add_to_arc(selector, bin->time, &delays, error) &&
                       add_baselines(selector, bin->time, passed, error));
}

static bool select_day(struct selector *selector, const struct day_rows *day, struct error *error)
{
    const struct network *network = selector->setup->network;
    if (day == selector->selection->day)
        selector->selection->first_bin = selector->selection->arc.bin_count;
    selector->limits_ns =
        scatter_limits_ns(day, network->station_count, network->orbit.max_sd_ns, error);
    bool ok = selector->limits_ns != NULL;
    for (size_t b = 0, next = 0; ok && b < day->bin_count; b++) {
        for (; next < day->reopening_count && day->reopenings[next].bin == b; next++)
            selector->reopened[day->reopenings[next].station] = true;
        ok = select_bin(selector, day, &day->bins[b], error);
    }
    free(selector->limits_ns);
    return ok;
}

static bool is_in_arc(const struct selection *selection, const struct day_bin *bin)
{
    for (size_t row = bin->first; row < bin->first + bin->count; row++)
        if (selection->fates[row] == ROW_USED)
            return true;
    return false;
}

/* A bin longer than a minute counts for every minute that it spans. */
static void measure_coverage(struct selection *selection, int bin_s)
{
    const struct day_rows *day = selection->day;
    double first_s = NAN;
    int counted_to = 0;
    for (const struct day_bin *bin = day->bins; bin < day->bins + day->bin_count; bin++) {
        if (!is_in_arc(selection, bin))
            continue;
        first_s = fmin(first_s, bin->time.second);
        selection->hours = (bin->time.second - first_s) / 3600;
        struct bin_edges edges = bin_edges_at(bin->time.second, bin_s > 60 ? bin_s : 60);
        int from = (int)fmax(counted_to, floor(edges.start / 60.0));
        counted_to = (edges.end + 59) / 60;
        selection->minutes += counted_to - from;
    }
}

static struct ionosphere expect_ionosphere(const struct orbit_setup *setup,
                                           const struct day_rows *day)
{
    const struct network *network = setup->network;
    double frequency_hz = downlink_set_hz(network), slot_m[3];
    struct site sites[LIMIT_STATIONS];
    for (size_t s = 0; s < network->station_count; s++)
        sites[s] = setup->sites.all[sites_find(&setup->sites, (int)s, (struct utc){day->day, 0})];
    geodesy_slot_itrf(dated_at(&network->satellite.slot_deg, (struct utc){day->day, 0}), slot_m);
    return ionosphere_over(isnan(frequency_hz) ? day->frequency_hz : frequency_hz, sites,
                           network->station_count, slot_m);
}

bool selection_make(const struct orbit_setup *setup, const struct day_rows days[], size_t count,
                    const struct day_rows *day, struct selection *selection, struct error *error)
{
    size_t stations = setup->network->station_count;
    *selection = (struct selection){
        .arc = {.sites = setup->sites.all,
                .station_count = stations,
                .ionosphere = expect_ionosphere(setup, day)},
        .day = day,
        .fates = array_create(day->row_count, sizeof *selection->fates, error),
    };
    struct selector selector = {
        .setup = setup, .selection = selection, .reducer = reducer_create(stations, error)};
    bool ok = selection->fates && selector.reducer;
    for (size_t i = 0; ok && i < count; i++)
        ok = select_day(&selector, &days[i], error);
    if (ok)
        measure_coverage(selection, setup->network->average.bin_s);
    reducer_destroy(&selector.reducer);
    free(selector.passed);
    free(selector.passed_fates);
    return ok;
}

void selection_release(struct selection *selection)
{
    free(selection->arc.bins);
    free(selection->arc.arrivals);
    free(selection->baselines.rows);
    free(selection->fates);
    *selection = (struct selection){0};
}

void selection_drop_bins(const struct orbit_setup *setup, struct selection *selection, size_t count)
{
    struct tdoa_arc *arc = &selection->arc;
    arc->bin_count -= count;
    memmove(arc->bins, arc->bins + count, arc->bin_count * sizeof *arc->bins);
    struct utc first = earth_utc(setup->earth, arc->bins[0].time);
    selection->span.from = (struct utc){first.day, floor(first.second / 3600) * 3600};

    struct original_arc *rows = &selection->baselines;
    size_t kept = 0;
    for (size_t i = 0; i < rows->count; i++)
        if (tai_difference_s(rows->rows[i].time, arc->bins[0].time) >= 0)
            rows->rows[kept++] = rows->rows[i];
    rows->count = kept;
}

void selection_mark_outliers(struct selection *selection)
{
    const struct day_rows *day = selection->day;
    const struct arrival_bin *fitted = selection->arc.bins + selection->first_bin;
    bool rejected[LIMIT_STATIONS] = {false};
    for (const struct day_bin *bin = day->bins; bin < day->bins + day->bin_count; bin++) {
        if (!is_in_arc(selection, bin))
            continue;
        for (size_t i = fitted->first; i < fitted->first + fitted->count; i++)
            rejected[selection->arc.arrivals[i].station] = selection->arc.arrivals[i].rejected;
        for (size_t row = bin->first; row < bin->first + bin->count; row++)
            if (selection->fates[row] == ROW_USED &&
                (rejected[day->rows[row].station] || rejected[day->rows[row].reference]))
                selection->fates[row] = ROW_OUTLIER;
        fitted++;
    }
}
