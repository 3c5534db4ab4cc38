/* What the second shows, in words. */
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "host/tools/inspect/inspection.h"

/* Noise reaches about 4.3 sd somewhere among a frame's lags. */
static const double PEAK_STANDS_OUT_SD = 6.5;
static const double STRONG_LINE = 0.2, FEW_COUNTS = 1.5, LOPSIDED = 0.5;

void inspection_find(struct inspection *inspection, enum page_tone tone, const char *badge,
                     const char *format, ...)
{
    struct error error;
    struct finding finding = {tone, badge, NULL};
    va_list arguments;
    va_start(arguments, format);
    if (ARRAY_RESERVE(inspection->findings, inspection->finding_capacity,
                      inspection->finding_count + 1, &error) &&
        vasprintf(&finding.text, format, arguments) >= 0)
        inspection->findings[inspection->finding_count++] = finding;
    else
        inspection->out_of_memory = true;
    va_end(arguments);
}

static void judge_absence(struct inspection *inspection, const struct seen_station *station)
{
    const char *name = station->settings->name;
    struct utc nearest = {inspection->time.day, station->nearest_second};
    if (station->nearest_second < 0)
        inspection_find(inspection, PAGE_BAD, "missing", "%s has no usable frame on this day.",
                        name);
    else
        inspection_find(inspection, PAGE_BAD, "missing",
                        "%s has no usable frame for this second; its nearest other is at %s.", name,
                        utc_format(nearest, 0).text);
}

static void judge_frame(struct inspection *inspection, const struct seen_station *station)
{
    const char *name = station->settings->name;
    const struct frame *frame = &station->frame;
    const struct spectrum *spectrum = &station->spectrum;
    bool is_iq = frame->kind == FRAME_IQ;
    if (frame->flags & FRAME_TIME_IN_DOUBT)
        inspection_find(inspection, PAGE_WARN, "time",
                        "%s's time is in doubt, so its rows stay out of the averages. Look at its "
                        "GPS receiver.",
                        name);
    if (frame->flags & FRAME_CLIPPED)
        inspection_find(inspection, PAGE_WARN, "clipped",
                        "%s's samples reach full scale. Lower its gain.", name);
    if (is_iq && frame->type != SAMPLE_F32 && spectrum->rms < FEW_COUNTS)
        inspection_find(inspection, PAGE_WARN, "quiet",
                        "%s's samples vary by only %.2f counts rms. Raise its gain, or look at the "
                        "cable and the LNB's power.",
                        name, spectrum->rms);
    if (spectrum->balance < LOPSIDED)
        inspection_find(inspection, PAGE_WARN, "I/Q",
                        "One of %s's I and Q has %.0f%% of the other's amplitude. Look at that "
                        "channel's lead.",
                        name, 100 * spectrum->balance);
    struct band band = inspection->network->correlator.band_hz;
    double line_hz = fabs(spectrum->line_hz);
    bool left_out = is_iq && band.high_hz > 0 && (line_hz < band.low_hz || line_hz > band.high_hz);
    if (spectrum->line_share > STRONG_LINE && !left_out)
        inspection_find(inspection, PAGE_WARN, "tone",
                        "%s has %.0f%% of its power in one narrow line, at %.4g kHz%s", name,
                        100 * spectrum->line_share, spectrum->line_hz / 1e3,
                        is_iq ? " from the centre. correlator.band_hz can leave it out."
                              : " in the detected signal.");
}

static bool stands_out(const struct probe *probe)
{
    return probe && fabs(probe->peak_sd) >= PEAK_STANDS_OUT_SD;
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
    const struct probe *probe = baseline->probe;
    if (!stands_out(probe))
        return false;
    double search_hz = inspection->network->correlator.carrier_search_hz;
    search_hz = isnan(search_hz) ? probe->rate_hz / 16 : search_hz;
    bool outside = probe->peak_us < probe->first_us || probe->peak_us > probe->last_us;
    size_t suspect =
        is_to_blame(inspection, baseline->reference) ? baseline->reference : baseline->station;
    const char *name = inspection_name(inspection, suspect);
    double move_us = probe->peak_us - (probe->first_us + probe->last_us) / 2;
    if (probe->peak_sd < 0)
        inspection_find(inspection, PAGE_BAD, "inverted",
                        "%s: the peak, at %.3f µs, is upside down, so one station's I and Q are "
                        "swapped. Try invert = %s for %s.",
                        pair, probe->peak_us, inspection->stations[suspect].inverted ? "no" : "yes",
                        name);
    else if (baseline->grade == GRADE_NO_ROW)
        inspection_find(inspection, PAGE_WARN, "no row",
                        "%s gives no row, although the whole frames have a peak at %.3f µs.", pair,
                        probe->peak_us);
    else if (outside || baseline->grade == GRADE_EDGE)
        inspection_find(
            inspection, PAGE_BAD, "range",
            "%s: the peak is at %.3f µs, %s the searched range of %.3f to %.3f µs. "
            "Change %s's PPS offset by %+.0f µs, or leave out correlator.window and offset.",
            pair, probe->peak_us, outside ? "outside" : "too near an end of", probe->first_us,
            probe->last_us, name, suspect == baseline->station ? move_us : -move_us);
    else if (inspection_is_coherent(inspection) && fabs(probe->carrier_hz) > search_hz)
        inspection_find(inspection, PAGE_BAD, "carrier",
                        "%s: the carriers are %.0f Hz apart, and the search reaches %.0f Hz. Raise "
                        "correlator.carrier_search_hz.",
                        pair, fabs(probe->carrier_hz), search_hz);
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
    if (x->centre_hz != 0 && y->centre_hz != 0 &&
        fabs(x->centre_hz - y->centre_hz) > baseline->probe->rate_hz / 8)
        inspection_find(inspection, PAGE_WARN, "tuning",
                        "%s: the stations are tuned to different frequencies, %.10g and %.10g Hz.",
                        pair, x->centre_hz, y->centre_hz);
    if (baseline->grade == GRADE_WEAK || stands_out(baseline->probe))
        inspection_find(inspection, PAGE_WARN, "weak",
                        "%s is weak: Q is %.1f, and noise alone can give 3.%s", pair,
                        baseline->peak.q, advice);
    else
        inspection_find(inspection, PAGE_BAD, "no peak",
                        "%s has no peak at any lag, either way up. A dish is off target, or the "
                        "frames do not hold the same transponder at the same time.%s",
                        pair, advice);
}

void inspection_judge(struct inspection *inspection)
{
    size_t count = inspection->network->station_count;
    for (size_t n = 0; n < count; n++) {
        const struct seen_station *station = &inspection->stations[n];
        if (!station->present)
            judge_absence(inspection, station);
        else if (is_to_blame(inspection, n))
            inspection_find(inspection, PAGE_BAD, "station",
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
            if (!baseline->probe || baseline->grade == GRADE_CLEAR || told[a] || told[b] ||
                turn != pass)
                continue;
            judge_baseline(inspection, baseline);
            told[a] = is_to_blame(inspection, a);
            told[b] = is_to_blame(inspection, b);
        }
    }
    for (size_t n = 0; n < inspection->baseline_count; n++) {
        const struct seen_baseline *baseline = &inspection->baselines[n];
        if (baseline->probe && baseline->peak.flags & PEAK_RIVALLED)
            inspection_find(inspection, PAGE_WARN, "rival",
                            "%s − %s: a peak at another lag or carrier is nearly as high, so the "
                            "row stays out of the averages.",
                            inspection_name(inspection, baseline->station),
                            inspection_name(inspection, baseline->reference));
    }
    for (size_t n = 0; n < count; n++) {
        if (inspection->stations[n].present)
            judge_frame(inspection, &inspection->stations[n]);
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
