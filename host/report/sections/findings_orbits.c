/* Remarks on the orbits and the satellite. */
#include "host/report/sections/remarks.h"

#include <math.h>

#include "core/geo/vec3.h"
#include "host/report/sections/words.h"
#include "host/stages/orbit/midnights.h"

/* Half the width of the usual station-keeping box. */
static const double SLOT_DEG = 0.1;

static void find_why_none(struct remarks *remarks, const struct overview *overview)
{
    const struct orbit_settings *settings = &overview->network->orbit;
    double span_s = overview->whole.last_s - overview->whole.first_s + 1;
    struct error unused;
    if (!network_require_geometry(overview->network, &unused))
        remarks_add(remarks, PAGE_PLAIN, "no orbit",
                    "An orbit needs the satellite's longitude and every station's position, which "
                    "the settings do not give.");
    else if (span_s < 3600 * settings->min_hours)
        remarks_add(remarks, PAGE_PLAIN, "no orbit",
                    "An orbit needs %g hours of a day (orbit.min_hours), and the measurements span "
                    "%s.",
                    settings->min_hours, words_duration(span_s).text);
    else
        remarks_add(remarks, PAGE_WARN, "no orbit",
                    "No day has an orbit. \"geotdoa orbit\" fits them, or says why it cannot.");
}

static void find_poor(struct remarks *remarks, const struct history *history)
{
    const struct history_day *latest = history_latest(history), *last_poor = NULL;
    size_t poor = 0;
    for (const struct history_day *day = history->days; day <= latest; day++) {
        poor += day->poor;
        last_poor = day->poor ? day : last_poor;
    }
    const char *colon = history->doubt[0] ? ": " : "";
    if (latest->poor)
        remarks_add(remarks, PAGE_BAD, "poor orbit",
                    "The latest orbit is poor, and its stated error may be far too small%s%s.",
                    colon, history->doubt);
    if (last_poor && poor > latest->poor)
        remarks_add(remarks, PAGE_WARN, "poor orbits",
                    "Poor orbits: %zu of %zu. The last is that of %s%s%s.", poor,
                    history->day_count, utc_format_day(last_poor->day).text,
                    latest->poor ? "" : colon, latest->poor ? "" : history->doubt);
}

static bool has_burn_near(const struct history *history, struct utc time)
{
    for (size_t i = 0; i < history->burn_count; i++)
        if (fabs(utc_difference_s(history->burns[i].time, time)) < MIDNIGHTS_BURN_NEAR_S)
            return true;
    return false;
}

static void find_partings(struct remarks *remarks, const struct history *history)
{
    const struct history_day *last = NULL;
    size_t count = 0;
    for (size_t i = 1; i < history->day_count; i++) {
        const struct history_day *before = &history->days[i - 1], *day = &history->days[i];
        if (!before->poor && !day->poor &&
            midnights_are_parted(day->step_m_s, before->sigma_rtn_m, day->sigma_rtn_m) &&
            !has_burn_near(history, (struct utc){day->day, 0})) {
            last = day;
            count++;
        }
    }
    char others[64] = "";
    if (count > 1)
        snprintf(others, sizeof others, ", the last of %zu such pairs", count);
    if (last)
        remarks_add(remarks, PAGE_WARN, "unseen burns",
                    "The orbits of %s and %s part by %.2f m/s at midnight%s. With orbit.arc_days = "
                    "3 a burn there is fitted.",
                    utc_format_day(last->day - 1).text, utc_format_day(last->day).text,
                    last->step_m_s, others);
}

static void find_events(struct remarks *remarks, const struct overview *overview)
{
    const struct history *history = &overview->history;
    if (history->burn_count > 0) {
        const struct history_burn *burn = &history->burns[history->burn_count - 1];
        remarks_add(remarks, PAGE_PLAIN, "burns",
                    "The satellite made %s; the last was %.3f m/s at %s.",
                    words_count((double)history->burn_count, "burn").text,
                    vec3_norm(burn->dv_rtn_m_s), words_time(sums_time_s(burn->time)).text);
    }
    if (history->step_count > 0) {
        const struct history_step *step = &history->steps[history->step_count - 1];
        remarks_add(remarks, PAGE_WARN, "clock steps",
                    "The stations' clocks made %s; the last was %s ns, at %s on %s.",
                    words_count((double)history->step_count, "step").text,
                    words_number(step->size_ns, 1).text,
                    overview->network->stations[step->station].name,
                    words_time(sums_time_s(step->time)).text);
    }
}

void remarks_of_orbits(struct remarks *remarks, const struct overview *overview)
{
    const struct history_day *latest = history_latest(&overview->history);
    if (!latest) {
        find_why_none(remarks, overview);
        return;
    }
    find_poor(remarks, &overview->history);
    /* The newest day may simply not be over. */
    if (overview->counts.last_measured > latest->day + 1)
        remarks_add(remarks, PAGE_WARN, "old orbit",
                    "The measurements go on to %s, %d days beyond the latest orbit.",
                    utc_format_day(overview->counts.last_measured).text,
                    overview->counts.last_measured - latest->day);
    if (overview->counts.without_orbit > 0)
        remarks_add(remarks, PAGE_PLAIN, "no orbit", "There are measurements but no orbit on %s.",
                    words_count((double)overview->counts.without_orbit, "day").text);
    double off_deg =
        remainder(latest->mean.longitude_deg - overview->network->satellite.longitude_deg, 360);
    if (fabs(off_deg) > SLOT_DEG)
        remarks_add(remarks, PAGE_WARN, "off station",
                    "The satellite is %.2f° %s of its slot (satellite.longitude_deg).",
                    fabs(off_deg), off_deg < 0 ? "west" : "east");
    find_partings(remarks, &overview->history);
    find_events(remarks, overview);
}
