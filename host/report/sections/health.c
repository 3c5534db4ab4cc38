#include "host/report/sections/health.h"

#include <math.h>

/* Archives of an hour each may end that far apart. */
static const double STOPPED_S = 3600, LEAST_STOPPED_S = 10;

struct station_totals health_totals(const struct sums *sums, size_t station)
{
    struct station_totals totals = {
        .good_share = NAN, .best_rating = NAN, .at_edge = NAN, .in_doubt = NAN, .clipped = NAN};
    size_t pairs[LIMIT_STATIONS], count = topology_pairs_of(sums->topology, station, pairs);
    for (size_t n = 0; n < count; n++) {
        const struct pair_sums *pair = &sums->pairs[pairs[n]];
        if (pair->rows == 0)
            continue;
        totals.rows = fmax(totals.rows, pair->rows);

        totals.good_share = fmax(totals.good_share, pair->good / pair->rows);
        totals.best_rating = fmax(totals.best_rating, mean_of(pair->rating));
        totals.at_edge = fmin(totals.at_edge, pair->at_edge / pair->rows);
        totals.in_doubt = fmin(totals.in_doubt, pair->in_doubt / pair->rows);
        totals.clipped = fmin(totals.clipped, pair->clipped / pair->rows);
        totals.last_s = fmax(totals.last_s, pair->last_s);
        totals.last_good_s = fmax(totals.last_good_s, pair->last_good_s);
    }
    totals.seconds = sums_usable_s(sums, station);
    return totals;
}

enum health health_of(const struct overview *overview, size_t station)
{
    struct station_totals totals = health_totals(overview->last_day, station);
    bool has_q = overview->counts.last_table == SUMS_TDOA;
    const struct view *view = &overview->whole;
    if (totals.rows == 0)
        return HEALTH_SILENT;
    if (has_q && totals.good_share < HEALTH_NOISE_SHARE)
        return HEALTH_NO_PEAK;
    double allowance_s = fmax(LEAST_STOPPED_S, fmin(STOPPED_S, (view->last_s - view->first_s) / 2));
    /* The last bin's centre may lie after the last second. */
    allowance_s += overview->network->average.bin_s / 2.0;
    if (view->last_s - totals.last_s > allowance_s)
        return HEALTH_STOPPED;
    if (has_q && totals.last_s - totals.last_good_s > allowance_s)
        return HEALTH_NO_PEAK;
    const struct findings *found = &overview->diagnosis.findings;
    for (size_t i = 0; i < found->count; i++) {
        const struct finding *each = &found->all[i];
        if (each->station == station && each->severity == SEVERITY_FAULT &&
            (each->last == UNDATED || each->last / UTC_DAY_S == overview->counts.last_measured))
            return HEALTH_FAULTY;
    }
    bool faint = totals.best_rating < overview->network->average.min_q + 1;
    return has_q && (faint || totals.good_share < HEALTH_WEAK_SHARE) ? HEALTH_WEAK : HEALTH_GOOD;
}

const char *health_name(enum health health)
{
    static const char *const names[HEALTHS] = {"no data",  "no signal", "stopped",
                                               "at fault", "weak",      "working"};
    return names[health];
}

bool health_is_dead(enum health health)
{
    return health < HEALTH_WEAK;
}
