/* The track in the station-keeping box, the elements over time, and the burns. */
#include "host/report/sections/sections.h"

#include <math.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "host/report/page/words.h"

/* Up to this many days every point of the tracks is plotted, and beyond it each day's mean. */
enum { MOST_DETAILED_DAYS = 21, MOST_HALF_WIDTH_DAYS = 150, MOST_TRACK_DOTS = 6000 };

/* Further from its slot than this, the box would be a speck. */
static const double NEAR_SLOT_DEG = 1;

enum element { LONGITUDE, INCLINATION, ECCENTRICITY };

/* That of the report's last day: a later move may be only planned. */
static double latest_slot_deg(const struct overview *overview)
{
    const struct orbits *orbits = &overview->orbits;
    struct utc time = orbits->position_count ? orbits->positions->time : utc_span_all().to;
    if (orbits->day_count)
        time = (struct utc){orbits_latest(orbits)->day, UTC_DAY_S / 2.0};
    return dated_at(&overview->network->satellite.slot_deg, time);
}

/* The slot, so that a track across 180 degrees stays in one piece. */
static double centre_deg(const struct overview *overview)
{
    double slot_deg = latest_slot_deg(overview);
    return isfinite(slot_deg) ? slot_deg : 0;
}

static double east_of(const struct overview *overview, double longitude_deg)
{
    return centre_deg(overview) + remainder(longitude_deg - centre_deg(overview), 360);
}

static struct box latest_box(const struct overview *overview)
{
    const struct orbits *orbits = &overview->orbits;
    double inclination_deg = orbits->day_count ? orbits_latest(orbits)->mean.inclination_deg : 0;
    for (size_t i = 0; i < orbits->position_count; i++)
        inclination_deg = fmax(inclination_deg, fabs(orbits->positions[i].latitude_deg));
    return box_of(&overview->network->satellite, inclination_deg);
}

/* An inclined satellite's is as high as its track. */
static void add_box(struct chart *chart, const struct overview *overview, char *label, size_t size)
{
    double slot_deg = latest_slot_deg(overview);
    struct box box = latest_box(overview);
    double north_deg = isinf(box.north_deg) ? chart_reach(chart).high : box.north_deg;
    snprintf(label, size, "±%.3g°", box.east_deg);
    if (isfinite(slot_deg + north_deg))
        chart_mark(chart, (struct plot_mark){PLOT_BOX, slot_deg - box.east_deg, -north_deg,
                                             slot_deg + box.east_deg, north_deg, .label = label});
}

static void add_place(struct chart *chart, const struct overview *overview,
                      const struct orbits_day *day, size_t step)
{
    chart_point_at_time(chart, east_of(overview, day->points[step].longitude_deg),
                        day->points[step].latitude_deg,
                        sums_time_s((struct utc){day->day, (double)step * TRACK_STEP_S}));
}

static void add_earlier_tracks(struct chart *chart, const struct overview *overview)
{
    const struct orbits *orbits = &overview->orbits;
    size_t earlier = (orbits->day_count - 1) * TRACK_STEPS;
    /* A stride that shares no factor with a day's steps visits every time of day. */
    size_t stride = earlier / MOST_TRACK_DOTS + 1;
    while (stride % 2 == 0 || stride % 3 == 0)
        stride++;
    if (earlier) {
        chart_series(chart, PLOT_DOTS, CHART_PALE);
        chart_name(chart, "earlier days");
    }
    for (size_t i = 0; i < earlier; i += stride) {
        const struct orbits_day *day = &orbits->days[i / TRACK_STEPS];
        if (!day->poor)
            add_place(chart, overview, day, i % TRACK_STEPS);
    }
}

static void add_last_track(struct chart *chart, const struct overview *overview)
{
    const struct orbits_day *latest = orbits_latest(&overview->orbits);
    chart_series(chart, PLOT_LINE, 1);
    chart_name(chart, "%s", utc_format_day(latest->day).text);
    for (size_t n = 0; n <= TRACK_STEPS; n++)
        add_place(chart, overview, latest, n);
    chart_series(chart, PLOT_MARKERS, 1);
    add_place(chart, overview, latest, TRACK_STEPS);
}

static void draw_box(struct chart *chart, const struct overview *overview)
{
    const struct orbits *orbits = &overview->orbits;
    if (orbits->day_count) {
        add_earlier_tracks(chart, overview);
        add_last_track(chart, overview);
    } else {
        chart_series(chart, PLOT_DOTS, 0);
        for (size_t i = 0; i < orbits->position_count;
             i += orbits->position_count / MOST_TRACK_DOTS + 1)
            chart_point_at_time(chart, east_of(overview, orbits->positions[i].longitude_deg),
                                orbits->positions[i].latitude_deg,
                                sums_time_s(orbits->positions[i].time));
    }
    char label[32];
    add_box(chart, overview, label, sizeof label);
    bool near = isfinite(latest_box(overview).north_deg);
    for (size_t i = 0; i < chart->count; i++)
        near &= !(fabs(chart->x[i] - centre_deg(overview)) > NEAR_SLOT_DEG);
    chart_draw(chart,
               (struct plot){
                   .title = "Track in the station-keeping box",
                   .caption = orbits->day_count
                                  ? "The point below the satellite loops once a day, and ends at "
                                    "the large dot. Inclination sets the loop's height, and "
                                    "eccentricity its width."
                                  : "The point below the satellite, from each bin of the last "
                                    "day alone.",
                   .half = orbits->day_count > 0,
                   .height_px = 320,
                   .same_scale = near,
                   .x.label = "longitude, ° east",
                   .y.label = "latitude, ° north"});
}

static void draw_last_track(struct chart *chart, const struct overview *overview)
{
    add_last_track(chart, overview);
    chart_draw(chart,
               (struct plot){"Track on the last day",
                             "The last loop, closer. The gap between its ends is the day's drift.",
                             .half = true, .height_px = 320, .same_scale = true,
                             .x.label = "longitude, ° east", .y.label = "latitude, ° north"});
}

static double element_of(const struct overview *overview, const struct track_point *point,
                         enum element element)
{
    if (element == LONGITUDE)
        return east_of(overview, point->longitude_deg);
    return element == INCLINATION ? point->inclination_deg : 1e6 * point->eccentricity;
}

static bool is_detailed(const struct orbits *orbits)
{
    return orbits_latest(orbits)->day - orbits->days[0].day < MOST_DETAILED_DAYS;
}

/* Each day has its own line, since two fits need not meet. */
static void add_points(struct chart *chart, const struct overview *overview,
                       const struct orbits_day *day, enum element element)
{
    double start_s = sums_time_s((struct utc){day->day, 0});
    for (size_t n = 0; n <= TRACK_STEPS; n++)
        chart_point(chart, start_s + (double)n * TRACK_STEP_S,
                    element_of(overview, &day->points[n], element));
    chart_point(chart, start_s, NAN);
}

static void add_element(struct chart *chart, const struct overview *overview, enum element element,
                        bool poor)
{
    const struct orbits *orbits = &overview->orbits;
    bool detailed = is_detailed(orbits);
    chart_series(chart, detailed ? PLOT_LINE : PLOT_JOINED, poor ? CHART_RED : 0);
    int32_t before = INT32_MIN;
    for (size_t i = 0; i < orbits->day_count; i++) {
        const struct orbits_day *day = &orbits->days[i];
        if (day->poor != poor)
            continue;
        if (poor)
            chart_name(chart, "poor orbits");
        double noon_s = sums_time_s((struct utc){day->day, UTC_DAY_S / 2.0});
        if (detailed) {
            add_points(chart, overview, day, element);
            continue;
        }
        if (before != day->day - 1)
            chart_point(chart, noon_s, NAN);
        chart_point(chart, noon_s, element_of(overview, &day->mean, element));
        before = day->day;
    }
}

static const char *direction_of(const struct orbits_burn *burn)
{
    const double *dv = burn->dv_rtn_m_s;
    if (fabs(dv[2]) >= fmax(fabs(dv[0]), fabs(dv[1])))
        return dv[2] < 0 ? "south" : "north";
    if (fabs(dv[1]) >= fabs(dv[0]))
        return dv[1] < 0 ? "west" : "east";
    return dv[0] < 0 ? "down" : "up";
}

static void draw_element(struct chart *chart, const struct overview *overview, enum element element)
{
    static const struct {
        const char *title, *label, *caption;
    } texts[] = {
        {"Longitude", "longitude, ° east",
         "The Earth's uneven gravity bends the drift, and burns east or west turn it back."},
        {"Inclination", "inclination, °",
         "To the true equator. The Sun and Moon tilt the orbit by about 0.85° a year, and burns "
         "north or south undo that."},
        {"Eccentricity", "eccentricity, millionths",
         "Sunlight's pressure changes it over the year, the Moon over the month, and burns east or "
         "west at once."},
    };
    const struct orbits *orbits = &overview->orbits;
    add_element(chart, overview, element, false);
    struct plot_axis good = chart_reach(chart);
    add_element(chart, overview, element, true);
    struct plot_axis all = chart_reach(chart), y = {0};
    bool cut = good.high > good.low && all.high - all.low > 3 * (good.high - good.low);
    if (cut)
        y = good;
    y.label = texts[element].label;
    for (const struct orbits_burn *burn = orbits->burns; burn < orbits->burns + orbits->burn_count;
         burn++) {
        bool out_of_plane =
            fabs(burn->dv_rtn_m_s[2]) >= hypot(burn->dv_rtn_m_s[0], burn->dv_rtn_m_s[1]);
        struct plot_mark mark = {PLOT_AT_X, sums_time_s(burn->time), .label = direction_of(burn)};
        snprintf(mark.detail, sizeof mark.detail, "burn of %.3f m/s %s",
                 vec3_norm(burn->dv_rtn_m_s), mark.label);
        if (is_detailed(orbits) || out_of_plane == (element == INCLINATION))
            chart_mark(chart, mark);
    }
    double slot_deg = latest_slot_deg(overview);
    double box_deg = latest_box(overview).east_deg;
    for (int side = -1; element == LONGITUDE && isfinite(slot_deg) && side <= 1; side += 2)
        chart_mark(chart, (struct plot_mark){PLOT_AT_Y, .y = slot_deg + side * box_deg,
                                             .label = side < 0 ? "box, west" : "box, east"});
    /* Room for the burns' labels above the box. */
    if (element == LONGITUDE && !cut)
        y = (struct plot_axis){y.label, .low = slot_deg, .high = slot_deg + 1.15 * box_deg};
    const char *sampling =
        element == LONGITUDE ? "Every 15 minutes." : "Osculating, every 15 minutes.";
    char caption[512];
    snprintf(caption, sizeof caption, "%s %s%s%s", is_detailed(orbits) ? sampling : "Daily means.",
             texts[element].caption, orbits->burn_count ? " Upright marks are burns." : "",
             cut ? " Poor orbits run off the scale." : "");
    bool half = orbits->day_count <= MOST_HALF_WIDTH_DAYS;
    chart_draw(chart, (struct plot){texts[element].title, caption, .half = half,
                                    .height_px = half && element == LONGITUDE ? 320 : 220,
                                    .x = {CHART_TIME_LABEL, .scale = PLOT_TIME}, .y = y});
}

static void put_burns(struct page *page, const struct orbits *orbits)
{
    static const char *const headings[] = {"Burn, UTC",  "Mainly",      "Source",
                                           "Size, m/s",  "Radial, m/s", "Along track, m/s",
                                           "Normal, m/s"};
    page_paragraph(page, "Radial is up from the Earth, along track is east, and normal is north. "
                         "Errors are 1σ.");
    page_table(page, headings, ARRAY_LENGTH(headings), 3);
    for (size_t i = orbits->burn_count; i-- > 0;) {
        const struct orbits_burn *burn = &orbits->burns[i];
        page_cell(page, PAGE_PLAIN, "%s", words_time(sums_time_s(burn->time)).text);
        page_cell(page, PAGE_PLAIN, "%s", direction_of(burn));
        page_cell(page, PAGE_PLAIN, "%s", burn->known ? "announced" : "found");
        page_number(page, vec3_norm(burn->dv_rtn_m_s), 4);
        for (int k = 0; k < 3; k++)
            page_cell(page, PAGE_PLAIN, "%s ± %s", words_number(burn->dv_rtn_m_s[k], 4).text,
                      words_number(burn->sigma_rtn_m_s[k], 4).text);
    }
}

void section_satellite(struct chart *chart, const struct overview *overview)
{
    const struct orbits *orbits = &overview->orbits;
    if (orbits->day_count == 0 && orbits->position_count == 0)
        return;
    page_section(chart->page, "Satellite");
    draw_box(chart, overview);
    if (orbits->day_count > MOST_HALF_WIDTH_DAYS)
        draw_last_track(chart, overview);
    for (enum element element = LONGITUDE; orbits->day_count && element <= ECCENTRICITY; element++)
        draw_element(chart, overview, element);
    if (orbits->burn_count)
        put_burns(chart->page, orbits);
}
