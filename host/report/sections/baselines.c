/* TDOA, Q, residuals and Allan deviation by baseline. */
#include "host/report/sections/sections.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "host/report/page/words.h"
#include "host/report/sections/groups.h"
#include "host/report/sections/health.h"

enum { MOST_TABLE_STATIONS = 8, MOST_EXTREME_BINS = 5, LEAST_ALLAN_TERMS = 5 };

static struct group_name name_pair(const struct overview *overview, size_t pair)
{
    struct group_name name;
    const struct station *stations = overview->network->stations;
    snprintf(name.text, sizeof name.text, "%s − %s",
             stations[overview->topology.pairs[pair].station].name,
             stations[overview->topology.pairs[pair].reference].name);
    return name;
}

static struct group_name name_followed(const struct overview *overview, size_t followed)
{
    return name_pair(overview, overview->topology.followed[followed]);
}

/* The few seconds that noise lets through are anywhere in the lag range. */
static bool is_only_noise(const struct overview *overview, const struct view *view, size_t followed)
{
    const struct pair_sums *pair = &view->delays->pairs[overview->topology.followed[followed]];
    return pair->good < HEALTH_NOISE_SHARE * pair->rows;
}

/* In a large network, baselines of noise alone would fill whole plots. */
static bool is_shown(const struct overview *overview, size_t followed)
{
    const struct topology *topology = &overview->topology;
    const struct pair_sums *pair = &overview->whole.presence->pairs[topology->followed[followed]];
    return pair->rows > 0 && (topology->stations <= MOST_TABLE_STATIONS ||
                              pair->good >= HEALTH_NOISE_SHARE * pair->rows);
}

static struct plot_axis time_axis(const struct view *view)
{
    size_t first = view_first_cell(view);
    return (struct plot_axis){CHART_TIME_LABEL, PLOT_TIME, view_cell_start_s(view, first),
                              view_cell_start_s(view, first + view_cell_count(view)), true};
}

static void add_extremes(struct chart *chart, const struct sums *sums, size_t followed)
{
    for (size_t cell = 0; cell < sums->grid.cells; cell++)
        chart_extremes(chart, &sums->baseline_cells[followed * sums->grid.cells + cell].value_ns);
}

static void draw_tdoa(struct chart *chart, const struct overview *overview,
                      const struct group *group, const struct view *view)
{
    bool close_up = view == &overview->close_up;
    for (size_t n = 0; n < group->count; n++) {
        chart_series(chart, PLOT_DOTS, n);
        if (!is_only_noise(overview, view, group->items[n]))
            add_extremes(chart, view->delays, group->items[n]);
        double median_ns = chart_median(chart);
        chart_subtract(chart, median_ns);
        struct group_name name = name_followed(overview, group->items[n]);
        if (isnan(median_ns))
            chart_name(chart, "%s: none", name.text);
        else
            chart_name(chart, "%s: %s µs", name.text, words_number(median_ns / 1000, 3).text);
    }
    char caption[512];
    snprintf(caption, sizeof caption,
             "The lowest and highest %s in each %s, less their median, which is in the legend. The "
             "satellite's motion makes a smooth daily swing; a jump in one station's baselines is "
             "that station's clock.",
             view->any_averages ? "average" : "delay", words_period(view->grid.step_s).text);
    chart_draw_bulk(chart,
                    (struct plot){.title = close_up ? "TDOA on the last day" : "TDOA by baseline",
                                  .caption = caption,
                                  .height_px = 280,
                                  .x = time_axis(view),
                                  .y.label = "TDOA less its median, ns",
                                  .whole_label = "TDOA, ns"});
}

/* Mean Q, mean scatter, or rms residual. */
static double figure_of(enum sums_table table, struct mean rating)
{
    return table == SUMS_RESIDUALS ? sqrt(mean_of(rating)) : mean_of(rating);
}

static void add_figures(struct chart *chart, const struct view *view, enum sums_table table,
                        size_t followed)
{
    size_t first = view_first_cell(view), count = view_cell_count(view);
    const struct baseline_cell *cells =
        &view->tables[table]->baseline_cells[followed * view->grid.cells + first];
    chart_even(chart, view_cell_start_s(view, first) + view->grid.step_s / 2, view->grid.step_s);
    for (size_t cell = 0; cell < count; cell++)
        chart_point(chart, 0, figure_of(table, cells[cell].rating));
}

static void draw_q(struct chart *chart, const struct overview *overview, const struct group *group)
{
    for (size_t n = 0; n < group->count; n++) {
        chart_series(chart, PLOT_DOTS, n);
        chart_name(chart, "%s", name_followed(overview, group->items[n]).text);
        add_figures(chart, &overview->whole, SUMS_TDOA, group->items[n]);
    }
    chart_mark(chart, (struct plot_mark){PLOT_AT_Y, .y = overview->network->average.min_q,
                                         .label = "min_q"});
    chart_draw(chart,
               (struct plot){.title = "Q by baseline",
                             .caption =
                                 "The mean height of the correlation peak over the noise. Noise "
                                 "alone gives about 2.2, and seconds under the dashed line are not "
                                 "used. Rain shows as a dip in all of one station's baselines.",
                             .x = time_axis(&overview->whole),
                             .y = {"Q", .high = 1}});
}

/* The extremes of many bins would look like two bands with nothing between. */
static bool has_crowded_cells(const struct sums *sums)
{
    for (size_t i = 0; i < sums->topology->followed_count * sums->grid.cells; i++)
        if (sums->baseline_cells[i].value_ns.count > MOST_EXTREME_BINS)
            return true;
    return false;
}

static void draw_residuals(struct chart *chart, const struct overview *overview,
                           const struct group *group, const struct view *view)
{
    const struct sums *sums = view->tables[SUMS_RESIDUALS];
    bool as_rms = has_crowded_cells(sums);
    for (size_t n = 0; n < group->count; n++) {
        size_t followed = group->items[n];
        double rms_ns =
            figure_of(SUMS_RESIDUALS, sums->pairs[overview->topology.followed[followed]].rating);
        chart_series(chart, PLOT_DOTS, n);
        if (isfinite(rms_ns))
            chart_name(chart, "%s: %.2f ns rms", name_followed(overview, followed).text, rms_ns);
        if (as_rms)
            add_figures(chart, view, SUMS_RESIDUALS, followed);
        else
            add_extremes(chart, sums, followed);
    }
    char caption[512];
    snprintf(caption, sizeof caption,
             "Measured minus computed: the %s in each %s, of the averages that the orbits used. %s",
             as_rms ? "rms" : "lowest and highest", words_period(view->grid.step_s).text,
             as_rms ? "A rise in one station's baselines is its clock; in all, motion that the "
                      "orbit misses."
                    : "An even band about zero is noise; waves in it are clock wander, or motion "
                      "that the orbit misses.");
    bool close_up = view == &overview->close_up;
    chart_draw_bulk(
        chart, (struct plot){.title = close_up ? "Residuals on the last day" : "Residuals",
                             .caption = caption,
                             .x = time_axis(view),
                             .y = {as_rms ? "residuals, ns rms" : "residual, ns", .high = 0.01}});
}

static void draw_allan(struct chart *chart, const struct overview *overview,
                       const struct group *group, enum sums_table table)
{
    bool of_seconds = table == SUMS_TDOA;
    double step_s = of_seconds ? 1 : overview->network->average.bin_s;
    for (size_t n = 0; n < group->count; n++) {
        const struct allan_sum *sums =
            &overview->whole.tables[table]->allan[group->items[n] * ALLAN_LAGS];
        chart_series(chart, PLOT_JOINED, n);
        for (size_t lag = 0; lag < ALLAN_LAGS; lag++) {
            double tau_s = step_s * allan_lags[lag];
            if (sums[lag].count < LEAST_ALLAN_TERMS)
                continue;
            chart_name(chart, "%s", name_followed(overview, group->items[n]).text);
            chart_point(chart, tau_s, allan_deviation(sums[lag], tau_s));
        }
    }
    chart_draw(
        chart,
        (struct plot){.title = of_seconds ? "Allan deviation of the seconds"
                                          : "Allan deviation of the residuals",
                      .caption =
                          of_seconds
                              ? "White timing noise of rms σ gives 1.73 σ / τ. A "
                                "flatter slope is clock wander, which averaging does not remove."
                              : "The stability of the averages, with the orbit taken out. Noise "
                                "alone falls as 1 / τ; a flatter slope is clock wander.",
                      .half = true,
                      .height_px = 260,
                      .x = {"τ, s", .scale = PLOT_LOG},
                      .y = {"overlapping Allan deviation, s/s", .scale = PLOT_LOG}});
}

static void draw_group(struct chart *chart, const struct overview *overview,
                       const struct group *group)
{
    draw_tdoa(chart, overview, group, &overview->whole);
    draw_q(chart, overview, group);
    draw_residuals(chart, overview, group, &overview->whole);
    if (overview->close_up.grid.cells) {
        draw_tdoa(chart, overview, group, &overview->close_up);
        draw_residuals(chart, overview, group, &overview->close_up);
    }
    draw_allan(chart, overview, group, SUMS_TDOA);
    draw_allan(chart, overview, group, SUMS_RESIDUALS);
}

static double pair_figure(const struct overview *overview, enum sums_table table, size_t pair)
{
    return figure_of(table, overview->whole.tables[table]->pairs[pair].rating);
}

static void put_table(struct page *page, const struct overview *overview)
{
    static const char *const headings[] = {
        "Baseline", "Usable seconds",          "Of its rows, %",
        "Mean Q",   "Scatter of a second, ns", "Residuals, ns rms"};
    page_table(page, headings, ARRAY_LENGTH(headings), 1);
    for (size_t i = 0; i < overview->topology.pair_count; i++) {
        const struct pair_sums *seconds = &overview->whole.tables[SUMS_TDOA]->pairs[i];
        if (overview->whole.presence->pairs[i].rows == 0)
            continue;
        page_cell(page, PAGE_PLAIN, "%s", name_pair(overview, i).text);
        page_number(page, overview->whole.presence->pairs[i].seconds, 0);
        page_number(page, seconds->rows > 0 ? 100 * seconds->good / seconds->rows : NAN, 1);
        for (enum sums_table table = 0; table < SUMS_TABLES; table++)
            page_number(page, pair_figure(overview, table, i), table == SUMS_TDOA ? 1 : 2);
    }
}

static void draw_matrix(struct chart *chart, const struct overview *overview, enum sums_table table)
{
    static const struct {
        const char *title, *label, *caption;
    } texts[SUMS_TABLES] = {
        {"Q of every baseline", "mean Q", "A red cross is a station without signal."},
        {"Scatter of every baseline", "scatter of a second, ns",
         "A dark cross is a station with a noisy clock, or a weak signal."},
        {"Residuals of every baseline", "residuals, ns rms",
         "A dark cross is a station whose clock wanders, or whose position is wrong."},
    };
    size_t count = overview->topology.stations;
    const char *names[LIMIT_STATIONS];
    double *values = chart_array(chart, count * count, sizeof *values), most = 0;
    for (size_t i = 0; values && i < count; i++) {
        names[i] = overview->network->stations[i].name;
        for (size_t k = 0; k < count; k++) {
            values[i * count + k] =
                i == k ? NAN
                       : pair_figure(overview, table, topology_pair_of(&overview->topology, i, k));
            most = fmax(most, values[i * count + k]);
        }
    }
    struct plot_heat heat = {count,
                             count,
                             values,
                             names,
                             names,
                             .colours = {texts[table].label, .high = most, .fixed = true},
                             .alarm_below =
                                 table == SUMS_TDOA ? overview->network->average.min_q : 0};
    if (most > 0)
        page_plot(chart->page,
                  &(struct plot){texts[table].title, texts[table].caption, .half = true,
                                 .x.label = "station", .y.label = "station", .heat = &heat});
    free(values);
}

void section_baselines(struct chart *chart, const struct overview *overview)
{
    const struct topology *topology = &overview->topology;
    if (overview->counts.measured == 0)
        return;
    page_section(chart->page, "Baselines");
    page_paragraph(chart->page,
                   "A baseline is two stations. Its TDOA is how much later the signal reaches the "
                   "first than the second.");
    if (topology->stations <= MOST_TABLE_STATIONS)
        put_table(chart->page, overview);
    bool mapped = topology->stations > MOST_TABLE_STATIONS && !topology->star;
    for (enum sums_table table = 0; mapped && table < SUMS_TABLES; table++)
        draw_matrix(chart, overview, table);
    if (topology->followed_count < topology->pair_count)
        page_paragraph(chart->page, "The baselines to %s and to %s are plotted over time.",
                       overview->network->stations[topology->hubs[0]].name,
                       overview->network->stations[topology->hubs[1]].name);
    groups_draw(chart, overview,
                &(struct grouping){"Baselines", topology->followed_count, is_shown, name_followed,
                                   draw_group});
}
