/* What the second shows, in words. */
#include <math.h>

#include "host/diagnose/rules.h"
#include "host/tools/inspect/inspection.h"

enum { MOST_SKIPS_TOLD = 10 };

/* A frame that fails with each of its partners is told once. */
static void tell_skips(struct inspection *inspection)
{
    size_t told = 0, all = 0;
    for (size_t n = 0; n < inspection->network->station_count; n++) {
        const struct seen_station *station = &inspection->stations[n];
        all += station->skips;
        if (station->skips == 0 || told == MOST_SKIPS_TOLD)
            continue;
        told++;
        findings_add(&inspection->findings, SEVERITY_DOUBT, "skipped", "%s %s.",
                     station->settings->name, station->first_skip);
    }
    if (all > told)
        findings_add(&inspection->findings, SEVERITY_DOUBT, "skipped",
                     "%zu more, which correlate lists.", all - told);
}

static void judge_absence(struct inspection *inspection, const struct seen_station *station)
{
    const char *name = station->settings->name;
    struct utc nearest = {inspection->time.day, station->nearest_second};
    if (station->nearest_second < 0)
        findings_add(&inspection->findings, SEVERITY_FAULT, "missing",
                     "%s has no usable frame on this day.", name);
    else
        findings_add(&inspection->findings, SEVERITY_FAULT, "missing",
                     "%s has no usable frame for this second; its nearest other is at %s.", name,
                     utc_format(nearest, 0).text);
}

/* Whether it has no clear peak with anyone, while others have among themselves. */
static bool is_to_blame(const struct inspection *inspection, size_t station)
{
    const struct seen_station *seen = &inspection->stations[station];
    return inspection->clear > 0 && seen->baselines > 1 && seen->clear == 0;
}

/* Names the cause where a peak can be found at all. */
static bool explain(struct inspection *inspection, const struct seen_baseline *baseline,
                    const char *pair)
{
    const struct curves *curves = baseline->curves;
    if (curves->sign == SIGN_NONE)
        return false;
    double search_hz = inspection->network->correlator.carrier_search_hz;
    search_hz = isnan(search_hz) ? curves->rate_hz / 16 : search_hz;
    bool outside = curves->peak_us < curves->first_us || curves->peak_us > curves->last_us;
    size_t suspect =
        is_to_blame(inspection, baseline->reference) ? baseline->reference : baseline->station;
    const char *name = inspection_name(inspection, suspect);
    double move_us = curves->peak_us - (curves->first_us + curves->last_us) / 2;
    if (curves->sign == SIGN_INVERTED)
        findings_add(&inspection->findings, SEVERITY_FAULT, "inverted",
                     "%s: the peak, at %.3f µs, is upside down, so one station's I and Q are "
                     "swapped. Try invert = %s for %s.",
                     pair, curves->peak_us, inspection->stations[suspect].inverted ? "no" : "yes",
                     name);
    else if (baseline->grade == GRADE_NO_ROW)
        findings_add(&inspection->findings, SEVERITY_DOUBT, "no row",
                     "%s gives no row, although the whole frames have a peak at %.3f µs.", pair,
                     curves->peak_us);
    else if (outside || baseline->grade == GRADE_EDGE)
        findings_add(
            &inspection->findings, SEVERITY_FAULT, "range",
            "%s: the peak is at %.3f µs, %s the searched range of %.3f to %.3f µs. "
            "Change %s's PPS offset by %+.0f µs, or leave out correlator.window and offset.",
            pair, curves->peak_us, outside ? "outside" : "too near an end of", curves->first_us,
            curves->last_us, name, suspect == baseline->station ? move_us : -move_us);
    else if (inspection_is_coherent(inspection) && fabs(curves->carrier_hz) > search_hz)
        findings_add(&inspection->findings, SEVERITY_FAULT, "carrier",
                     "%s: the carriers are %.0f Hz apart, and the search reaches %.0f Hz. Raise "
                     "correlator.carrier_search_hz.",
                     pair, fabs(curves->carrier_hz), search_hz);
    else
        return false;
    return true;
}

static void judge_baseline(struct inspection *inspection, const struct seen_baseline *baseline)
{
    const struct frame *x = &inspection->stations[baseline->station].frame;
    const struct frame *y = &inspection->stations[baseline->reference].frame;
    char pair[1024];
    snprintf(pair, sizeof pair, "%s − %s", inspection_name(inspection, baseline->station),
             inspection_name(inspection, baseline->reference));
    if (explain(inspection, baseline, pair) || baseline->grade == GRADE_NO_ROW)
        return;
    bool can_cohere =
        !inspection_is_coherent(inspection) && x->kind == FRAME_IQ && y->kind == FRAME_IQ;
    const char *advice = can_cohere ? " correlator.method = coherent finds weaker signals." : "";
    if (centres_differ(x->centre_hz, y->centre_hz, baseline->curves->rate_hz))
        findings_add(&inspection->findings, SEVERITY_DOUBT, "tuning",
                     "%s: the stations are tuned to different frequencies, %.10g and %.10g Hz.",
                     pair, x->centre_hz, y->centre_hz);
    if (baseline->grade == GRADE_WEAK || baseline->curves->sign != SIGN_NONE)
        findings_add(&inspection->findings, SEVERITY_DOUBT, "weak",
                     "%s is weak: Q is %.1f, and noise alone can give 3.%s", pair, baseline->peak.q,
                     advice);
    else
        findings_add(&inspection->findings, SEVERITY_FAULT, "no peak",
                     "%s has no peak at any lag, either way up. A dish is off target, or the "
                     "frames do not hold the same transponder at the same time.%s",
                     pair, advice);
}

void inspection_judge(struct inspection *inspection)
{
    size_t count = inspection->network->station_count;
    tell_skips(inspection);
    for (size_t n = 0; n < count; n++) {
        const struct seen_station *station = &inspection->stations[n];
        if (!station->present)
            judge_absence(inspection, station);
        else if (is_to_blame(inspection, n))
            findings_add(&inspection->findings, SEVERITY_FAULT, "station",
                         "The fault is at %s: none of its %zu baselines has a clear peak, while "
                         "others do.",
                         station->settings->name, station->baselines);
    }
    /* One baseline says what is wrong with a station that is to blame: that with the best one. */
    bool told[LIMIT_STATIONS] = {false};
    for (int pass = 0; pass < 3; pass++) {
        for (size_t n = 0; n < inspection->baseline_count; n++) {
            const struct seen_baseline *baseline = &inspection->baselines[n];
            size_t a = baseline->station, b = baseline->reference;
            bool both = is_to_blame(inspection, a) && is_to_blame(inspection, b);
            int turn = a == inspection->best || b == inspection->best ? 0 : 1 + both;
            if (!baseline->curves || baseline->grade == GRADE_CLEAR || told[a] || told[b] ||
                baseline->peak.flags & PEAK_INVERTED || turn != pass)
                continue;
            judge_baseline(inspection, baseline);
            told[a] = is_to_blame(inspection, a);
            told[b] = is_to_blame(inspection, b);
        }
    }
    for (size_t n = 0; n < inspection->baseline_count; n++) {
        const struct seen_baseline *baseline = &inspection->baselines[n];
        const struct seen_station *station = &inspection->stations[baseline->station];
        if (baseline->peak.flags & PEAK_INVERTED)
            findings_add(&inspection->findings, SEVERITY_FAULT, "inverted",
                         "%s is upside down against the beam, so its I and Q are swapped. Try "
                         "invert = %s for it.",
                         station->settings->name, station->inverted ? "no" : "yes");
        if ((baseline->curves || inspection_is_beam(inspection)) &&
            baseline->peak.flags & PEAK_RIVALLED)
            findings_add(&inspection->findings, SEVERITY_DOUBT, "rival",
                         "%s − %s: a peak at another lag or carrier is nearly as high, so the "
                         "row stays out of the averages.",
                         inspection_name(inspection, baseline->station),
                         inspection_name(inspection, baseline->reference));
    }
    for (size_t n = 0; n < count; n++) {
        const struct seen_station *station = &inspection->stations[n];
        if (station->present)
            spectrum_judge(&station->spectrum, &station->frame, station->settings->name,
                           inspection->network->correlator.band_hz, &inspection->findings);
    }
}

enum page_tone inspection_verdict(const struct inspection *inspection, char *text, size_t size)
{
    size_t stations = inspection->network->station_count, count = inspection->baseline_count;
    int used = snprintf(text, size, "%zu of %zu stations %s this second", inspection->present,
                        stations, inspection->present == 1 ? "has" : "have");
    if (count == 0)
        snprintf(text + used, size - (size_t)used, ", so there is no baseline.");
    else
        snprintf(text + used, size - (size_t)used, ", and %zu of %zu %s %s a clear peak.",
                 inspection->clear, count, count == 1 ? "baseline" : "baselines",
                 inspection->clear == 1 || count == 1 ? "has" : "have");
    if (inspection->clear == 0)
        return PAGE_BAD;
    return inspection->clear == count && inspection->present == stations ? PAGE_GOOD : PAGE_WARN;
}
