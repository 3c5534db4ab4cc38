/* How far to trust the orbits: their sigmas, their overlaps, and the stations' biases. */
#include "host/report/sections/sections.h"

#include <math.h>

#include "host/report/page/words.h"
#include "host/report/sections/groups.h"

/* Beyond the first, only every so many days' biases are plotted; beyond the second, no bars. */
enum { MOST_BIASES = 60000, MOST_BARRED_DAYS = 60 };

static const char *const directions[] = {"radial", "along track", "normal"};

static double noon_s(const struct orbits_day *day)
{
    return sums_time_s((struct utc){day->day, UTC_DAY_S / 2.0});
}

static struct plot_axis days_axis(const struct orbits *orbits)
{
    return (struct plot_axis){CHART_TIME_LABEL, PLOT_TIME, noon_s(orbits->days) - UTC_DAY_S / 2.0,
                              noon_s(orbits_latest(orbits)) + UTC_DAY_S / 2.0, true};
}

static void draw_distances(struct chart *chart, const struct orbits *orbits, bool overlaps,
                           struct plot plot)
{
    for (size_t k = 0; k < 3; k++) {
        chart_series(chart, orbits->day_count > 10 ? PLOT_DOTS : PLOT_MARKERS, k);
        for (const struct orbits_day *day = orbits->days; day < orbits->days + orbits->day_count;
             day++)
            chart_point(chart, noon_s(day) - (overlaps ? UTC_DAY_S / 2.0 : 0),
                        overlaps ? day->overlap_rtn_m[k] : day->sigma_rtn_m[k]);
        chart_name(chart, "%s: median %s", directions[k], words_length(chart_median(chart)).text);
    }
    plot.half = !overlaps;
    plot.x = days_axis(orbits);
    plot.y.scale = PLOT_LOG;
    chart_draw(chart, plot);
}

static void draw_rms(struct chart *chart, const struct orbits *orbits)
{
    for (int poor = 0; poor < 2; poor++) {
        chart_series(chart, orbits->day_count > 10 ? PLOT_DOTS : PLOT_MARKERS,
                     poor ? CHART_RED : 0);
        for (const struct orbits_day *day = orbits->days; day < orbits->days + orbits->day_count;
             day++) {
            if (day->poor != poor)
                continue;
            chart_name(chart, "%s", poor ? "poor" : "good");
            chart_point(chart, noon_s(day), day->residual_rms_ns);
        }
    }
    chart_draw(chart, (struct plot){
                          "Residuals of each orbit",
                          "A day that stands out had a bad clock, or a burn that its orbit lacks.",
                          .half = true, .x = days_axis(orbits),
                          .y = {"residuals, ns rms", .scale = PLOT_LOG}});
}

/* That of the most days, so that the curves do not jump when the first station misses one. */
static int usual_reference(const struct orbits *orbits)
{
    size_t votes[LIMIT_STATIONS] = {0};
    int usual = -1;
    for (size_t i = 0; i < orbits->day_count; i++) {
        int reference = orbits->days[i].bias_reference;
        if (reference >= 0 && ++votes[reference] > (usual < 0 ? 0 : votes[usual]))
            usual = reference;
    }
    return usual;
}

static struct orbits_bias bias_of(const struct overview *overview, size_t day, size_t station,
                                  int reference)
{
    const struct orbits_bias *biases = &overview->orbits.biases[day * overview->topology.stations];
    bool as_fitted = overview->orbits.days[day].bias_reference == reference;
    return (struct orbits_bias){biases[station].value_ns - biases[reference].value_ns,
                                as_fitted ? biases[station].sigma_ns : NAN};
}

static bool has_bias(const struct overview *overview, size_t station)
{
    int reference = usual_reference(&overview->orbits);
    for (size_t day = 0; reference >= 0 && day < overview->orbits.day_count; day++)
        if ((int)station != reference &&
            isfinite(bias_of(overview, day, station, reference).value_ns))
            return true;
    return false;
}

static struct group_name name_station(const struct overview *overview, size_t station)
{
    struct group_name name;
    snprintf(name.text, sizeof name.text, "%s", overview->network->stations[station].name);
    return name;
}

static void draw_biases(struct chart *chart, const struct overview *overview,
                        const struct group *group)
{
    const struct orbits *orbits = &overview->orbits;
    int reference = usual_reference(orbits);
    if (reference < 0)
        return;
    bool barred = orbits->day_count <= MOST_BARRED_DAYS;
    size_t stride = orbits->day_count * overview->topology.stations / MOST_BIASES + 1;
    for (size_t n = 0; n < group->count; n++) {
        /* Side by side, so that the bars do not hide each other. */
        double shift_s = barred ? 3600 * ((double)n - ((double)group->count - 1) / 2) : 0;
        chart_series(chart, orbits->day_count > 10 ? PLOT_DOTS : PLOT_MARKERS, n);
        for (size_t day = (orbits->day_count - 1) % stride; day < orbits->day_count;
             day += stride) {
            struct orbits_bias bias = bias_of(overview, day, group->items[n], reference);
            chart_point_with_bar(chart, noon_s(&orbits->days[day]) + shift_s, bias.value_ns,
                                 barred ? bias.sigma_ns : NAN);
        }
        chart_name(chart, "%s: median %s ns", name_station(overview, group->items[n]).text,
                   words_number(chart_median(chart), 1).text);
        for (size_t i = 0; i < orbits->step_count; i++) {
            struct plot_mark mark = {PLOT_AT_X, sums_time_s(orbits->steps[i].time),
                                     .label = overview->network->stations[group->items[n]].name};
            snprintf(mark.detail, sizeof mark.detail, "clock step of %.1f ns",
                     orbits->steps[i].size_ns);
            if ((size_t)orbits->steps[i].station == group->items[n])
                chart_mark(chart, mark);
        }
    }
    char caption[1024];
    snprintf(caption, sizeof caption,
             "How much later each station is than %s, beyond what delay_m takes out%s. A steady "
             "bias calls for \"geotdoa calibrate\"; a change, for a look at the hardware.%s",
             name_station(overview, (size_t)reference).text, barred ? ", with its 1σ error" : "",
             chart->mark_count ? " Upright marks are steps in a clock." : "");
    chart_draw(chart,
               (struct plot){"Biases", caption, .x = days_axis(orbits), .y.label = "bias, ns"});
}

static void draw_days(struct chart *chart, const struct orbits *orbits)
{
    draw_distances(
        chart, orbits, false,
        (struct plot){"Stated error",
                      "The 1σ error of each day's position at noon. Along the track it is "
                      "mostly that of the hardware delays, which all days share.",
                      .y.label = "error, m"});
    draw_rms(chart, orbits);
    draw_distances(
        chart, orbits, true,
        (struct plot){
            "Overlaps",
            orbits->most_overlap_hours > 1
                ? "The rms distance between the orbits of neighbouring days, where their "
                  "arcs overlap. They share measurements and delays, so the true error is larger."
                : "The distance between the orbits of neighbouring days, at the midnight "
                  "where they meet. Days that join into one history are left out. Errors that both "
                  "share do not show.",
            .y.label = "distance, m"});
}

void section_orbit_errors(struct chart *chart, const struct overview *overview)
{
    const struct orbits *orbits = &overview->orbits;
    if (orbits->day_count == 0)
        return;
    page_section(chart->page, "Errors of the orbits");
    if (orbits->day_count > 1)
        draw_days(chart, orbits);
    if (orbits->most_overlap_hours == 0)
        page_paragraph(chart->page, "Overlaps need the orbits of two neighbouring days.");
    struct grouping grouping = {"Biases of", overview->topology.stations, has_bias, name_station,
                                draw_biases};
    if (groups_draw(chart, overview, &grouping) == 0)
        page_paragraph(chart->page, "These orbits were fitted without biases.");
}
