/* The delays round each triangle of stations. */
#include "host/report/sections/sections.h"

#include <math.h>

#include "host/report/page/words.h"
#include "host/report/sections/groups.h"

static struct group_name name_triangle(const struct overview *overview, size_t triangle)
{
    const size_t *corners = overview->topology.triangles[triangle].corners;
    const struct station *stations = overview->network->stations;
    struct group_name name;
    snprintf(name.text, sizeof name.text, "%s, %s, %s", stations[corners[0]].name,
             stations[corners[1]].name, stations[corners[2]].name);
    return name;
}

static bool is_measured(const struct overview *overview, size_t triangle)
{
    return overview->whole.delays->closures[triangle].count > 0;
}

static void draw_group(struct chart *chart, const struct overview *overview,
                       const struct group *group)
{
    const struct view *view = &overview->whole;
    for (size_t n = 0; n < group->count; n++) {
        const struct closure_sums *sums = &view->delays->closures[group->items[n]];
        chart_series(chart, PLOT_DOTS, n);
        chart_name(chart, "%s: mean %s, rms %s ns", name_triangle(overview, group->items[n]).text,
                   words_number(sums->sum_ns / sums->count, 3).text,
                   words_number(sqrt(sums->squares_ns2 / sums->count), 3).text);
        for (size_t cell = 0; cell < view->grid.cells; cell++)
            chart_extremes(chart,
                           &view->delays->closure_cells[group->items[n] * view->grid.cells + cell]);
    }
    char caption[512];
    snprintf(
        caption, sizeof caption,
        "The sum of the %s round three stations: the lowest and highest in each %s. The clocks "
        "and the orbit cancel, so this is the correlator's own error, and an offset means a "
        "false peak or a wrong sample rate.",
        view->any_averages ? "averages" : "delays", words_period(view->grid.step_s).text);
    chart_draw_bulk(
        chart, (struct plot){.title = "Triangle closure",
                             .caption = caption,
                             .x = {CHART_TIME_LABEL, PLOT_TIME, view->first_s, view->last_s, false},
                             .y = {"closure, ns", .low = -0.05, .high = 0.05}});
}

void section_closure(struct chart *chart, const struct overview *overview)
{
    if (overview->counts.measured == 0 || overview->topology.triangle_count == 0)
        return;
    page_section(chart->page, "Closure");
    struct grouping grouping = {"Triangles", overview->topology.triangle_count, is_measured,
                                name_triangle, draw_group};
    if (groups_draw(chart, overview, &grouping) == 0)
        page_paragraph(chart->page, "No triangle has all three sides measured at one time.");
}
