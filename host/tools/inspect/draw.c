/* The page. */
#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "host/tools/inspect/inspection.h"

enum { MOST_SIDE_BY_SIDE = 8 }; /* spectra; more go in a menu */

static const struct {
    enum page_tone tone;
    const char *word;
} grades[] = {[GRADE_NO_ROW] = {PAGE_BAD, "no row"},
              [GRADE_NOISE] = {PAGE_BAD, "noise"},
              [GRADE_EDGE] = {PAGE_BAD, "at the edge"},
              [GRADE_WEAK] = {PAGE_WARN, "weak"},
              [GRADE_CLEAR] = {PAGE_GOOD, "clear"}};

static void draw_stations(struct page *page, const struct inspection *inspection)
{
    static const char *const headings[] = {"station",   "frame", "samples",        "true rate, kHz",
                                           "start, µs", "rms",   "GPS satellites", "best Q"};
    static const char *const types[] = {"8-bit", "16-bit", "float"};
    page_table(page, headings, ARRAY_LENGTH(headings), 2);
    for (size_t n = 0; n < inspection->network->station_count; n++) {
        const struct seen_station *station = &inspection->stations[n];
        const struct frame *frame = &station->frame;
        page_cell(page, PAGE_PLAIN, "%s", station->settings->name);
        if (!station->present) {
            page_cell(page, PAGE_BAD, "missing");
            for (size_t column = 2; column < ARRAY_LENGTH(headings); column++)
                page_number(page, NAN, 0);
            continue;
        }
        page_cell(page, PAGE_PLAIN, "%s, %s", frame->kind == FRAME_IQ ? "I/Q" : "detected",
                  types[frame->type]);
        page_number(page, frame->count, 0);
        page_number(page, station->rate_hz / 1e3, 3);
        page_number(page, frame->start_s * 1e6, 3);
        page_cell(page, PAGE_PLAIN, "%.4g", station->spectrum.rms);
        page_number(page, frame->satellites, 0);
        page_number(page, station->best_q, 1);
    }
}

static void draw_spectrum(struct page *page, const struct inspection *inspection, size_t number)
{
    const struct seen_station *station = &inspection->stations[number];
    const struct spectrum *spectrum = &station->spectrum;
    bool is_iq = station->frame.kind == FRAME_IQ, in_mhz = station->rate_hz >= 1e6;
    double unit_hz = in_mhz ? 1e6 : 1e3;
    struct band band = inspection->network->correlator.band_hz;
    const double edges_hz[] = {band.low_hz, band.high_hz, -band.low_hz, -band.high_hz};
    struct plot_mark marks[ARRAY_LENGTH(edges_hz)];
    for (size_t n = 0; n < ARRAY_LENGTH(marks); n++)
        marks[n] = (struct plot_mark){
            .kind = PLOT_AT_X, .x = edges_hz[n] / unit_hz, .label = n == 1 ? "band_hz" : NULL};
    char title[1024];
    snprintf(title, sizeof title, "Spectrum of %s%s", station->settings->name,
             is_iq ? "" : ", detected");
    struct plot_series series = {.colour = number,
                                 .count = spectrum->count,
                                 .x_first = spectrum->first_hz / unit_hz,
                                 .x_step = spectrum->step_hz / unit_hz,
                                 .y = spectrum->level_db};
    page_plot(page, &(struct plot){.title = title,
                                   .half = inspection->present <= MOST_SIDE_BY_SIDE,
                                   .x.label = in_mhz ? "frequency, MHz" : "frequency, kHz",
                                   .y = {.label = "power, dB", .low = -10, .high = 5},
                                   .series = &series,
                                   .series_count = 1,
                                   .marks = marks,
                                   .mark_count = is_iq && band.high_hz > 0 ? 4 : 0});
}

static void draw_spectra(struct page *page, const struct inspection *inspection)
{
    page_section(page, "Spectra");
    page_paragraph(page, "As recorded, about each frame's mean power. In I/Q a transponder is a "
                         "plateau above the noise, as wide as its symbol rate.");
    bool in_menu = inspection->present > MOST_SIDE_BY_SIDE;
    if (in_menu)
        page_menu(page, "Station");
    for (size_t n = 0; n < inspection->network->station_count; n++) {
        if (inspection->stations[n].spectrum.count == 0)
            continue;
        if (in_menu)
            page_option(page, "%s", inspection_name(inspection, n));
        draw_spectrum(page, inspection, n);
    }
}

static void draw_curve(struct page *page, const struct curve *curve, struct plot plot)
{
    struct plot_series series = {.count = curve->count, .x = curve->tdoa_us, .y = curve->value};
    plot.x.label = "TDOA, µs";
    plot.series = &series;
    plot.series_count = 1;
    if (curve->count > 0)
        page_plot(page, &plot);
}

static void draw_baseline(struct page *page, const struct inspection *inspection,
                          const struct seen_baseline *baseline)
{
    const struct curves *curves = baseline->curves;
    const char *label = inspection_cohered(inspection, baseline) ? "|rho|" : "rho";
    page_option(page, "%s − %s: %s", inspection_name(inspection, baseline->station),
                inspection_name(inspection, baseline->reference), grades[baseline->grade].word);
    struct plot_mark taken = {.kind = PLOT_AT_X, .x = baseline->tdoa_ns / 1e3, .label = "TDOA"};
    draw_curve(page, &curves->searched,
               (struct plot){.title = "Searched lags",
                             .caption = "A working baseline has one narrow peak.",
                             .half = true,
                             .y.label = label});
    draw_curve(page, &curves->close_up,
               (struct plot){.title = "The largest peak",
                             .caption = "A shoulder or a second peak is an echo.",
                             .half = true,
                             .y.label = label,
                             .marks = &taken,
                             .mark_count = 1});
    struct plot_mark range[] = {
        {.kind = PLOT_AT_X, .x = curves->first_us, .label = "searched from"},
        {.kind = PLOT_AT_X, .x = curves->last_us, .label = "to"}};
    draw_curve(page, &curves->every_lag,
               (struct plot){.title = "Every lag",
                             .caption = "The whole frames, detected. Noise stays within about 4.5 "
                                        "sd; a peak that points down means swapped I and Q.",
                             .y.label = "correlation, sd",
                             .marks = range,
                             .mark_count = isnan(curves->first_us) ? 0 : 2});
}

static void draw_table(struct page *page, const struct inspection *inspection)
{
    static const char *const headings[] = {"station", "reference", "peak",       "TDOA, ns",
                                           "Q",       "rho",       "carrier, Hz"};
    page_table(page, headings, ARRAY_LENGTH(headings), 3);
    for (size_t n = 0; n < inspection->baseline_count; n++) {
        const struct seen_baseline *baseline = &inspection->baselines[n];
        if (!baseline->curves)
            continue;
        bool cohered = inspection_cohered(inspection, baseline) && baseline->grade > GRADE_NOISE;
        page_cell(page, PAGE_PLAIN, "%s", inspection_name(inspection, baseline->station));
        page_cell(page, PAGE_PLAIN, "%s", inspection_name(inspection, baseline->reference));
        page_cell(page, grades[baseline->grade].tone, "%s", grades[baseline->grade].word);
        page_number(page, baseline->tdoa_ns, 3);
        page_number(page, baseline->peak.q, 1);
        page_number(page, baseline->peak.rho, 3);
        page_number(page, cohered ? baseline->peak.carrier_hz : baseline->curves->carrier_hz, 0);
    }
}

static bool draw_grid(struct page *page, const struct inspection *inspection, struct error *error)
{
    size_t count = inspection->network->station_count;
    const char *names[LIMIT_STATIONS];
    double *values = array_create(count * count, sizeof *values, error);
    if (!values)
        return false;
    for (size_t n = 0; n < count * count; n++)
        values[n] = NAN;
    for (size_t n = 0; n < count; n++)
        names[n] = inspection_name(inspection, n);
    for (size_t n = 0; n < inspection->baseline_count; n++) {
        const struct seen_baseline *baseline = &inspection->baselines[n];
        values[baseline->station * count + baseline->reference] =
            values[baseline->reference * count + baseline->station] = baseline->peak.q;
    }
    struct plot_heat heat = {
        count, count, values, names, names, {.label = "Q"}, inspection->network->average.min_q};
    page_plot(page,
              &(struct plot){
                  .title = "Q of every baseline",
                  .caption = "Red is under average.min_q. A whole red row is that station's fault.",
                  .heat = &heat});
    free(values);
    return true;
}

static bool draw_baselines(struct page *page, const struct inspection *inspection,
                           struct error *error)
{
    page_section(page, "Correlation");
    if (inspection_is_beam(inspection))
        page_paragraph(page,
                       "Q and rho are each station's against the beam. The curves are of the "
                       "weakest, up to %d, "
                       "against the reference alone, where a weak one may show no peak.",
                       MOST_DRAWN);
    else if (inspection->baseline_count > MOST_DRAWN)
        page_paragraph(page,
                       "%d of the %zu baselines are shown: each station's with the best other, and "
                       "then the weakest. --set correlator.baselines=NAME shows one station's.",
                       MOST_DRAWN, inspection->baseline_count);
    page_menu(page, "Baseline");
    for (size_t n = 0; n < inspection->baseline_count; n++) {
        if (inspection->baselines[n].curves)
            draw_baseline(page, inspection, &inspection->baselines[n]);
    }
    page_section(page, "Baselines");
    if (inspection->present > MOST_SIDE_BY_SIDE && !inspection_is_beam(inspection) &&
        !draw_grid(page, inspection, error))
        return false;
    draw_table(page, inspection);
    return true;
}

bool inspection_draw(const struct inspection *inspection, const char *path, struct error *error)
{
    static const char *const methods[] = {[METHOD_DIFFERENTIAL] = "differential",
                                          [METHOD_COHERENT] = "coherent",
                                          [METHOD_AUTO] = "automatic"};
    char text[256];
    snprintf(text, sizeof text, "%s, %s method", utc_format(inspection->time, 0).text,
             methods[inspection->network->correlator.method]);
    struct page *page = page_create(path, "One second", text, error);
    if (!page)
        return false;
    enum page_tone tone = inspection_verdict(inspection, text, sizeof text);
    page_verdict(page, tone, "%s", text);
    if (inspection->findings.count > 0)
        page_section(page, "What needs attention");
    for (size_t n = 0; n < inspection->findings.count; n++) {
        const struct finding *finding = &inspection->findings.all[n];
        page_finding(page, page_tone_of(finding->severity), finding->topic, "%s", finding->text);
    }
    bool done = inspection->baseline_count == 0 || draw_baselines(page, inspection, error);
    draw_spectra(page, inspection);
    page_section(page, "Stations");
    draw_stations(page, inspection);
    done = done && page_commit(page, error);
    page_destroy(&page);
    return done;
}
