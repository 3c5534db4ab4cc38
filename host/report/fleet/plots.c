/* The plots that the fleet's report and the status page share. */
#include "host/report/fleet/fleet_view.h"

/* A longer step between two separations is a gap. */
static const double GAP_S = 3600;

static void draw_distances(const struct fleet_view *view, size_t group, struct chart *chart)
{
    double measured_s = INFINITY;
    for (const struct fleet_pair *pair = view->pairs; pair < view->pairs + view->pair_count;
         pair++) {
        const struct fleet_member_view *both[] = {&view->members[pair->members[0]],
                                                  &view->members[pair->members[1]]};
        if (both[0]->group != group)
            continue;
        chart_series(chart, PLOT_LINE, chart->series_count);
        chart_name(chart, "%s – %s", both[0]->settings->section, both[1]->settings->section);
        for (size_t n = 0; n < pair->count; n++) {
            if (n > 0 && pair->points[n].time_s - pair->points[n - 1].time_s > GAP_S)
                chart_point(chart, pair->points[n - 1].time_s, NAN);
            chart_point(chart, pair->points[n].time_s, pair->points[n].distance_m / 1000);
        }
        for (size_t i = 0; i < 2; i++)
            if (both[i]->has_prediction)
                measured_s = fmin(measured_s, sums_time_s(both[i]->measured));
    }
    double near_km = view->job->network->orbit.approach_km;
    if (isfinite(measured_s))
        chart_mark(chart,
                   (struct plot_mark){PLOT_AT_X, measured_s, .label = "predicted from here"});
    if (near_km < chart_reach(chart).high)
        chart_mark(chart, (struct plot_mark){PLOT_AT_Y, .y = near_km});
    size_t size = view->groups[group].size;
    chart_draw(chart,
               (struct plot){
                   "Separations",
                   size * (size - 1) / 2 > CHART_SERIES
                       ? "The ten pairs that come closest, every ten minutes. Each dip under "
                         "the dashed line is a close approach."
                       : "Every ten minutes. Each dip under the dashed line is a close approach.",
                   .height_px = 280, .x = {CHART_TIME_LABEL, .scale = PLOT_TIME},
                   .y = {"distance, km", .low = 0, .high = 0.001}});
}

/* A plot has room for ten, so those of the closest pairs come first. */
static size_t choose_members(const struct fleet_view *view, size_t group, size_t chosen[])
{
    const size_t count = view->job->network->satellite_count;
    bool wanted[LIMIT_SATELLITES] = {false};
    size_t found = 0;
    for (size_t n = 0; n < 2 * view->pair_count + count && found < CHART_SERIES; n++) {
        size_t i =
            n < 2 * view->pair_count ? view->pairs[n / 2].members[n % 2] : n - 2 * view->pair_count;
        if (!wanted[i] && view->members[i].group == group && view->members[i].day_count > 0) {
            wanted[i] = true;
            found++;
        }
    }
    found = 0;
    for (size_t i = 0; i < count; i++)
        if (wanted[i])
            chosen[found++] = i;
    return found;
}

static void draw_vectors(const struct fleet_view *view, size_t group, bool inclination,
                         struct chart *chart)
{
    size_t chosen[CHART_SERIES], count = choose_members(view, group, chosen);
    for (size_t n = 0; n < count; n++) {
        const struct fleet_member_view *member = &view->members[chosen[n]];
        chart_series(chart, PLOT_JOINED, n);
        chart_name(chart, "%s", member->settings->section);
        for (const struct fleet_elements *day = member->days;
             day < member->days + member->day_count; day++)
            chart_point_at_time(chart, inclination ? day->ix_deg : 1e6 * day->ex,
                                inclination ? day->iy_deg : 1e6 * day->ey, sums_time_s(day->epoch));
    }
    char caption[256];
    snprintf(caption, sizeof caption, "A point a day%s. %s",
             view->groups[group].size > CHART_SERIES ? ", for ten of the satellites" : "",
             inclination ? "Two that differ by 0.01° swing 7.4 km north and south of each other."
                         : "Two that differ by 100 millionths swing 4.2 km above and below each "
                           "other, and twice that east and west.");
    chart_draw(chart, (struct plot){inclination ? "Inclination vectors" : "Eccentricity vectors",
                                    caption, .half = true, .height_px = 300, .same_scale = true,
                                    .x.label = inclination ? "ix, °" : "ex, millionths",
                                    .y.label = inclination ? "iy, °" : "ey, millionths"});
}

void fleet_view_draw(const struct fleet_view *view, size_t group, struct chart *chart)
{
    draw_distances(view, group, chart);
    draw_vectors(view, group, false, chart);
    draw_vectors(view, group, true, chart);
}
