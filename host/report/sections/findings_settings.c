/* What `check` finds, and results that no longer follow from the archives and the settings. */
#include "host/report/sections/sections.h"

#include <string.h>

#include "host/report/sections/health.h"

static void put_diagnosed(struct findings *findings, const struct overview *overview,
                          const struct finding *found)
{
    static const char *const topics[FINDING_KINDS] = {
        [FAULT_NO_ARCHIVE] = "no archive", [FAULT_TRANSPONDER] = "transponder",
        [FAULT_SWAPPED] = "position",      [FAULT_FAR] = "position",
        [FAULT_HORIZON] = "horizon",       [FAULT_INVERTED] = "inverted",
        [FAULT_LONG_WINDOW] = "window",    [FAULT_PEAK_OUTSIDE] = "window",
        [DOUBT_EMPTY] = "unchecked",       [DOUBT_TRANSPONDER] = "transponder",
        [DOUBT_NO_POSITION] = "position",  [DOUBT_POSITION] = "position",
        [DOUBT_GEOMETRY] = "geometry",     [DOUBT_RATES] = "rates",
        [DOUBT_NO_SIGNAL] = "no peak"};
    bool dated = found->first != UNDATED;
    int32_t first = (int32_t)((dated ? (double)found->first : overview->whole.first_s) / UTC_DAY_S);
    int32_t last = (int32_t)((dated ? (double)found->last : overview->whole.last_s) / UTC_DAY_S);
    findings_add(findings, found->severity, topics[found->kind], "%s, %s: %s.",
                 found->station == WHOLE_NETWORK ? "The network"
                                                 : overview->network->stations[found->station].name,
                 words_days(dated ? (int32_t)found->days : last - first + 1, first, last).text,
                 found->text);
}

/* Older recordings may have been deleted on purpose. */
static void find_lost_recordings(struct findings *findings, const struct overview *overview)
{
    const struct diagnosis *diagnosis = &overview->diagnosis;
    for (size_t i = 0; i < overview->topology.stations; i++) {
        double rows = health_totals(overview->last_day, i).rows;
        if (diagnosis->seconds[i] < rows / 2 &&
            !findings_find(&diagnosis->findings, FAULT_NO_ARCHIVE, i))
            findings_add(findings, SEVERITY_DOUBT, "lost frames",
                         "%s: its archive holds %s of %s, but the results have %.0f.",
                         overview->network->stations[i].name,
                         words_count(diagnosis->seconds[i], "second").text,
                         utc_format_day(diagnosis->last_day).text, rows);
    }
}

/* Of the first stage that is stale: the later ones follow from it. */
static void find_stale(struct findings *findings, const struct dry_run *due)
{
    const struct dry_run_item *first = NULL;
    struct day_tally days = {0};
    for (size_t i = 0; i < due->count; i++) {
        const struct dry_run_item *item = &due->items[i];
        if (item->day == NO_DAY || item->cause != DUE_STALE ||
            (first && strcmp(first->stage, item->stage) != 0))
            continue;
        first = first ? first : item;
        day_tally_add(&days, item->day);
    }
    if (first)
        findings_add(findings, SEVERITY_DOUBT, "out of date",
                     "The results of %s are out of date %s: %s. \"geotdoa process\" renews them.",
                     first->stage, words_tally(days).text, first->why);
}

static void find_unread(struct findings *findings, const struct dry_run *due)
{
    struct day_tally days = {0};
    for (size_t i = 0; i < due->count; i++)
        if (strcmp(due->items[i].stage, "correlate") == 0 && due->items[i].cause == DUE_UNMADE)
            day_tally_add(&days, due->items[i].day);
    if (days.count > 0)
        findings_add(findings, SEVERITY_NOTE, "unprocessed",
                     "Recordings are still to be correlated %s.", words_tally(days).text);
}

void findings_of_settings(struct findings *findings, const struct overview *overview)
{
    const struct diagnosis *diagnosis = &overview->diagnosis;
    for (enum finding_kind kind = FIRST_FAULT; overview->counts.measured && kind < FINDING_KINDS;
         kind++)
        for (size_t i = 0; i < diagnosis->findings.count; i++)
            if (diagnosis->findings.all[i].kind == kind)
                put_diagnosed(findings, overview, &diagnosis->findings.all[i]);
    if (diagnosis->last_day == overview->counts.last_measured &&
        overview->counts.last_table == SUMS_TDOA)
        find_lost_recordings(findings, overview);
    if (overview->due) {
        find_stale(findings, overview->due);
        find_unread(findings, overview->due);
    }
}
