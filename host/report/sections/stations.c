/* Coverage and Q by station. */
#include "host/report/sections/sections.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "host/report/page/words.h"
#include "host/report/sections/health.h"

/* `plot` has all but its heat's values and names, and its x axis. */
static void draw_rows(struct chart *chart, const struct overview *overview, bool coverage,
                      struct plot_heat heat, struct plot plot)
{
    const struct view *view = &overview->whole;
    size_t first = view_first_cell(view), columns = view_cell_count(view);
    size_t stations = overview->topology.stations;
    const struct sums *sums = coverage ? view->presence : view->tables[SUMS_TDOA];
    double *values = chart_array(chart, stations * columns, sizeof *values);
    const char *names[LIMIT_STATIONS];
    for (size_t i = 0; values && i < stations; i++) {
        names[i] = overview->network->stations[i].name;
        for (size_t n = 0; n < columns; n++) {
            const struct station_cell *cell =
                &sums->station_cells[i * view->grid.cells + first + n];
            double share = cell->seconds > 0 ? fmin(1, cell->seconds / view->grid.step_s) : NAN;
            values[i * columns + n] = coverage ? 100 * share : mean_of(cell->rating);
            heat.colours.high = fmax(heat.colours.high, values[i * columns + n]);
        }
    }
    heat.rows = stations;
    heat.columns = columns;
    heat.values = values;
    heat.row_names = names;
    plot.heat = &heat;
    plot.x = (struct plot_axis){CHART_TIME_LABEL, PLOT_TIME, view_cell_start_s(view, first),
                                view_cell_start_s(view, first + columns), true};
    plot.y.label = "station";
    if (values)
        page_plot(chart->page, &plot);
    free(values);
}

static void put_table(struct page *page, const struct overview *overview)
{
    static const char *const headings[] = {
        "Station",           "On the last day", "Last usable, UTC",     "Coverage, %",
        "Usable seconds, %", "Mean Q",          "Left out of orbits, %"};
    const struct view *view = &overview->whole;
    double span_s = view->last_s - view->first_s + 1;
    page_table(page, headings, ARRAY_LENGTH(headings), 3);
    for (enum health wanted = 0; wanted < HEALTHS; wanted++) {
        for (size_t i = 0; i < overview->topology.stations; i++) {
            if (health_of(overview, i) != wanted)
                continue;
            struct station_totals all = health_totals(view->presence, i);
            struct station_totals seconds = health_totals(view->tables[SUMS_TDOA], i);
            enum page_tone tone = wanted == HEALTH_GOOD ? PAGE_GOOD : PAGE_WARN;
            page_cell(page, PAGE_PLAIN, "%s", overview->network->stations[i].name);
            page_cell(page, health_is_dead(wanted) ? PAGE_BAD : tone, "%s", health_name(wanted));
            page_cell(page, PAGE_PLAIN, "%s",
                      all.seconds > 0 ? words_time(all.last_good_s).text : "–");
            double coverage = 100 * fmin(1, all.seconds / span_s);
            page_number(page, coverage, coverage > 0 && coverage < 1 ? 3 : 1);
            page_number(page, 100 * seconds.good_share, 1);
            page_number(page, seconds.best_rating, 1);
            page_number(page, 100 * (1 - health_totals(view->tables[SUMS_RESIDUALS], i).good_share),
                        1);
        }
    }
}

void section_stations(struct chart *chart, const struct overview *overview)
{
    if (overview->counts.measured == 0)
        return;
    page_section(chart->page, "Stations");
    page_paragraph(
        chart->page,
        "Q is the height of the correlation peak over the noise, which alone gives about 2.2.");
    put_table(chart->page, overview);

    char caption[512];
    snprintf(caption, sizeof caption,
             "The share of each %s in which the station's best baseline gave a usable delay. A gap "
             "in one row is that station's; a gap in all is the network's, or the transponder's.",
             words_period(overview->whole.grid.step_s).text);
    draw_rows(chart, overview, true, (struct plot_heat){.colours = {"coverage, %", .fixed = true}},
              (struct plot){.title = "Coverage by station", .caption = caption});
    if (view_has_rows(overview->whole.tables[SUMS_TDOA]))
        draw_rows(chart, overview, false,
                  (struct plot_heat){.colours = {"Q", .fixed = true},
                                     .alarm_below = overview->network->average.min_q},
                  (struct plot){.title = "Q by station",
                                .caption =
                                    "The mean Q of the station's best baseline. Red is a "
                                    "station that records but does not hear the satellite."});
}
