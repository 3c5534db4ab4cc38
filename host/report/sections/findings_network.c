/* Findings on stations, baselines and input. */
#include "host/report/sections/sections.h"

#include <math.h>

#include "host/report/page/words.h"
#include "host/report/sections/health.h"

static const double FLAGGED_SHARE = 0.1, OUTLIER_SHARE = 0.2;
/* An outage that ended longer ago is only noted. */
enum { RECENT_DAYS = 7 };
/* A triangle is open if its mean is over this, and over so many times the error of that mean. */
static const double OPEN_NS = 2, OPEN_SIGMAS = 5;

static const char *name_of(const struct overview *overview, size_t station)
{
    return overview->network->stations[station].name;
}

static void find_ill_health(struct findings *findings, const struct overview *overview,
                            size_t station, enum health health)
{
    const char *name = name_of(overview, station), *kind = health_name(health);
    struct station_totals day = health_totals(overview->last_day, station);
    struct station_totals all = health_totals(overview->whole.presence, station);
    struct utc_text date = utc_format_day(overview->counts.last_measured);
    if (all.rows == 0)
        findings_add(findings, SEVERITY_FAULT, kind,
                     "%s has no measurements at all. Check its archive with \"geotdoa check\".",
                     name);
    else if (health == HEALTH_SILENT || health == HEALTH_STOPPED)
        findings_add(findings, SEVERITY_FAULT, kind,
                     "%s has no measurements after %s UTC; the others go on for %s more.", name,
                     words_time(all.last_s).text,
                     words_duration(overview->whole.last_s - all.last_s).text);
    else if (health == HEALTH_NO_PEAK && day.good_share >= HEALTH_NOISE_SHARE)
        findings_add(findings, SEVERITY_FAULT, kind,
                     "%s has no usable second after %s UTC, though it goes on recording.", name,
                     words_time(day.last_good_s).text);
    else if (health == HEALTH_NO_PEAK)
        findings_add(findings, SEVERITY_FAULT, kind,
                     "%s recorded on %s, but %.0f%% of its seconds are usable (mean Q %.1f; "
                     "noise gives about 2.2).%s",
                     name, date.text, 100 * day.good_share, day.best_rating,
                     day.best_rating < overview->network->average.min_q
                         ? " Check its dish, transponder and PPS offset with \"geotdoa inspect\"."
                         : "");
    else if (health == HEALTH_WEAK)
        findings_add(findings, SEVERITY_DOUBT, kind,
                     "%s had a mean Q of %.1f on %s, and %.0f%% of its seconds are usable.", name,
                     day.best_rating, date.text, 100 * day.good_share);
}

static void find_flags(struct findings *findings, const struct overview *overview, size_t station)
{
    const char *name = name_of(overview, station);
    struct station_totals day = health_totals(overview->last_day, station);
    struct utc_text date = utc_format_day(overview->counts.last_measured);
    struct station_totals fitted = health_totals(overview->last_residuals, station);
    if (day.in_doubt > FLAGGED_SHARE)
        findings_add(findings, SEVERITY_DOUBT, "time in doubt",
                     "%s: the time is in doubt in %.0f%% of the seconds of %s. Check the GPS.",
                     name, 100 * day.in_doubt, date.text);
    if (day.clipped > FLAGGED_SHARE)
        findings_add(findings, SEVERITY_DOUBT, "clipped",
                     "%s: %.0f%% of the seconds of %s are clipped. Lower the gain.", name,
                     100 * day.clipped, date.text);
    if (1 - fitted.good_share > OUTLIER_SHARE)
        findings_add(findings, SEVERITY_DOUBT, "outliers",
                     "%s: the orbit of %s left out %.0f%% of its averages.", name,
                     utc_format_day(overview->counts.last_fitted).text,
                     100 * (1 - fitted.good_share));
}

/* A gap is a run of cells in which it has no usable second; the longest is dated. */
static void find_gaps(struct findings *findings, const struct overview *overview, size_t station,
                      double share)
{
    const struct view *view = &overview->whole;
    const struct station_cell *cells = &view->presence->station_cells[station * view->grid.cells];
    size_t first = view_first_cell(view), run = 0, longest = 0, end = 0;
    for (size_t cell = first; cell < first + view_cell_count(view); cell++) {
        run = cells[cell].seconds > 0 ? 0 : run + 1;
        end = run > longest ? cell + 1 : end;
        longest = run > longest ? run : longest;
    }
    findings_add(
        findings, SEVERITY_DOUBT, "gaps",
        "%s has only %.0f%% as many usable seconds as the best station%s from %s to %s UTC.",
        name_of(overview, station), 100 * share, longest ? ", and none" : "",
        words_time(longest ? view_cell_start_s(view, end - longest) : view->first_s).text,
        words_time(longest ? view_cell_start_s(view, end) : view->last_s).text);
}

static void find_stations(struct findings *findings, const struct overview *overview,
                          const enum health healths[])
{
    double most_s = 0;
    for (size_t i = 0; i < overview->topology.stations; i++)
        most_s = fmax(most_s, health_totals(overview->whole.presence, i).seconds);
    for (size_t i = 0; i < overview->topology.stations; i++) {
        find_ill_health(findings, overview, i, healths[i]);
        find_flags(findings, overview, i);
        double share = health_totals(overview->whole.presence, i).seconds / most_s;
        struct day_tally outage = overview->counts.outages[i];
        if (healths[i] == HEALTH_GOOD && share < SUMS_PATCHY_SHARE)
            find_gaps(findings, overview, i, share);
        else if (!health_is_dead(healths[i]) && outage.count > 0)
            findings_add(
                findings,
                overview->counts.last_measured - outage.last > RECENT_DAYS ? SEVERITY_NOTE
                                                                           : SEVERITY_DOUBT,
                "outage", "%s had under half as many usable seconds as the best station %s.",
                name_of(overview, i), words_tally(outage).text);
    }
}

static void find_baselines(struct findings *findings, const struct overview *overview,
                           const enum health healths[])
{
    for (size_t i = 0;
         overview->counts.last_table == SUMS_TDOA && i < overview->topology.pair_count; i++) {
        const struct topology_pair *pair = &overview->topology.pairs[i];
        const struct pair_sums *sums = &overview->last_day->pairs[i];
        const char *station = name_of(overview, pair->station);
        const char *reference = name_of(overview, pair->reference);
        struct utc_text date = utc_format_day(overview->counts.last_measured);
        if (pair->station == pair->reference)
            continue;
        if (sums->at_edge > FLAGGED_SHARE * sums->rows)
            findings_add(findings, SEVERITY_DOUBT, "lag range",
                         "%s − %s: %.0f%% of the peaks of %s are at an end of the lag range. "
                         "Change the PPS offset, or leave out window and offset.",
                         station, reference, 100 * sums->at_edge / sums->rows, date.text);
        else if (healths[pair->station] == HEALTH_GOOD && healths[pair->reference] == HEALTH_GOOD &&
                 sums->good < HEALTH_WEAK_SHARE * sums->rows)
            findings_add(findings, SEVERITY_DOUBT, "weak baseline",
                         "%s − %s: only %.0f%% of the seconds of %s are usable, though both "
                         "stations work with others.",
                         station, reference, 100 * sums->good / sums->rows, date.text);
    }
}

static void find_open_triangles(struct findings *findings, const struct overview *overview)
{
    for (size_t i = 0; i < overview->topology.triangle_count; i++) {
        const struct closure_sums *sums = &overview->whole.delays->closures[i];
        const size_t *corners = overview->topology.triangles[i].corners;
        if (sums->count < 10)
            continue;
        double mean_ns = sums->sum_ns / sums->count;
        double variance_ns2 = fmax(0, sums->squares_ns2 / sums->count - mean_ns * mean_ns);
        if (fabs(mean_ns) > fmax(OPEN_NS, OPEN_SIGMAS * sqrt(variance_ns2 / sums->count)))
            findings_add(
                findings, SEVERITY_DOUBT, "closure",
                "The triangle %s, %s, %s fails to close by %s ns on average, from %s to %s UTC.",
                name_of(overview, corners[0]), name_of(overview, corners[1]),
                name_of(overview, corners[2]), words_number(mean_ns, 1).text,
                words_time(overview->whole.first_s).text, words_time(overview->whole.last_s).text);
    }
}

static void find_damage(struct findings *findings, const struct overview *overview)
{
    const struct day_counts *counts = &overview->counts;
    if (counts->measured > 0 && counts->last_alone > counts->last_measured)
        findings_add(findings, SEVERITY_FAULT, "no partner",
                     "No two stations recorded together after %s UTC, though frames go on to %s.",
                     words_time(overview->whole.last_s).text,
                     utc_format_day(counts->last_alone).text);
    if (counts->skips.unusable > 0)
        findings_add(findings, SEVERITY_DOUBT, "damage",
                     "skipped/ lists %s of damaged or unusable input, %s. The last is from %s: %s.",
                     words_count(counts->skips.unusable, "piece").text,
                     counts->damaged.count ? words_tally(counts->damaged).text : "undated",
                     counts->skips.station, counts->skips.reason);
    if (counts->unreadable.count > 0)
        findings_add(findings, SEVERITY_DOUBT, "unreadable",
                     "This report lacks %s that could not be read, starting with %s.",
                     words_count((double)counts->unreadable.count, "result file").text,
                     counts->unreadable.first);
}

void findings_of_network(struct findings *findings, const struct overview *overview)
{
    if (overview->counts.measured > 0) {
        enum health healths[LIMIT_STATIONS] = {0};
        for (size_t i = 0; i < overview->topology.stations; i++)
            healths[i] = health_of(overview, i);
        find_stations(findings, overview, healths);
        find_baselines(findings, overview, healths);
        find_open_triangles(findings, overview);
        if (overview->counts.empty.count > 0)
            findings_add(findings, SEVERITY_NOTE, "empty days", "There are no measurements %s.",
                         words_tally(overview->counts.empty).text);
    }
    find_damage(findings, overview);
}
