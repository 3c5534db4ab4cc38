/* Findings on the orbits and the satellite. */
#include "host/report/sections/sections.h"

#include <math.h>

#include "core/geo/vec3.h"
#include "host/report/page/words.h"
#include "host/stages/orbit/midnights.h"

/* Half the width of the usual station-keeping box. */
static const double SLOT_DEG = 0.1;

static void find_why_none(struct findings *findings, const struct overview *overview)
{
    const struct orbit_settings *settings = &overview->network->orbit;
    double span_s = overview->whole.last_s - overview->whole.first_s + 1;
    struct error unused;
    if (!network_require_geometry(overview->network, &unused))
        findings_add(findings, SEVERITY_NOTE, "no orbit",
                     "An orbit needs the satellite's longitude and every station's position, which "
                     "the settings do not give.");
    else if (span_s < 3600 * settings->min_hours)
        findings_add(
            findings, SEVERITY_NOTE, "no orbit",
            "An orbit needs %g hours of a day (orbit.min_hours), and the measurements span "
            "%s.",
            settings->min_hours, words_duration(span_s).text);
    else
        findings_add(findings, SEVERITY_DOUBT, "no orbit",
                     "No day has an orbit. \"geotdoa orbit\" fits them, or says why it cannot.");
}

static void find_poor(struct findings *findings, const struct orbits *orbits)
{
    const struct orbits_day *latest = orbits_latest(orbits), *last_poor = NULL;
    size_t poor = 0;
    for (const struct orbits_day *day = orbits->days; day <= latest; day++) {
        poor += day->poor;
        last_poor = day->poor ? day : last_poor;
    }
    const char *colon = orbits->doubt[0] ? ": " : "";
    if (latest->poor)
        findings_add(findings, SEVERITY_FAULT, "poor orbit",
                     "The latest orbit is poor, and its stated error may be far too small%s%s.",
                     colon, orbits->doubt);
    if (last_poor && poor > latest->poor)
        findings_add(findings, SEVERITY_DOUBT, "poor orbits",
                     "Poor orbits: %zu of %zu. The last is that of %s%s%s.", poor,
                     orbits->day_count, utc_format_day(last_poor->day).text,
                     latest->poor ? "" : colon, latest->poor ? "" : orbits->doubt);
}

static bool has_burn_near(const struct orbits *orbits, struct utc time)
{
    for (size_t i = 0; i < orbits->burn_count; i++)
        if (fabs(utc_difference_s(orbits->burns[i].time, time)) < MIDNIGHTS_BURN_NEAR_S)
            return true;
    return false;
}

static void find_partings(struct findings *findings, const struct orbits *orbits)
{
    const struct orbits_day *last = NULL;
    size_t count = 0;
    for (size_t i = 1; i < orbits->day_count; i++) {
        const struct orbits_day *before = &orbits->days[i - 1], *day = &orbits->days[i];
        if (!before->poor && !day->poor &&
            midnights_are_parted(day->step_m_s, before->sigma_rtn_m, day->sigma_rtn_m) &&
            !has_burn_near(orbits, (struct utc){day->day, 0})) {
            last = day;
            count++;
        }
    }
    char others[64] = "";
    if (count > 1)
        snprintf(others, sizeof others, ", the last of %zu such pairs", count);
    if (last)
        findings_add(
            findings, SEVERITY_DOUBT, "unseen burns",
            "The orbits of %s and %s part by %.2f m/s at midnight%s. With orbit.arc_days = "
            "3 a burn there is fitted.",
            utc_format_day(last->day - 1).text, utc_format_day(last->day).text, last->step_m_s,
            others);
}

static void find_events(struct findings *findings, const struct overview *overview)
{
    const struct orbits *orbits = &overview->orbits;
    if (orbits->burn_count > 0) {
        const struct orbits_burn *burn = &orbits->burns[orbits->burn_count - 1];
        findings_add(findings, SEVERITY_NOTE, "burns",
                     "The satellite made %s; the last was %.3f m/s at %s.",
                     words_count((double)orbits->burn_count, "burn").text,
                     vec3_norm(burn->dv_rtn_m_s), words_time(sums_time_s(burn->time)).text);
    }
    if (orbits->step_count > 0) {
        const struct orbits_step *step = &orbits->steps[orbits->step_count - 1];
        findings_add(findings, SEVERITY_DOUBT, "clock steps",
                     "The stations' clocks made %s; the last was %s ns, at %s on %s.",
                     words_count((double)orbits->step_count, "step").text,
                     words_number(step->size_ns, 1).text,
                     overview->network->stations[step->station].name,
                     words_time(sums_time_s(step->time)).text);
    }
}

void findings_of_orbits(struct findings *findings, const struct overview *overview)
{
    const struct orbits_day *latest = orbits_latest(&overview->orbits);
    if (!latest) {
        find_why_none(findings, overview);
        return;
    }
    find_poor(findings, &overview->orbits);
    /* The newest day may simply not be over. */
    if (overview->counts.last_measured > latest->day + 1)
        findings_add(findings, SEVERITY_DOUBT, "old orbit",
                     "The measurements go on to %s, %d days beyond the latest orbit.",
                     utc_format_day(overview->counts.last_measured).text,
                     overview->counts.last_measured - latest->day);
    if (overview->counts.without_orbit > 0)
        findings_add(findings, SEVERITY_NOTE, "no orbit",
                     "There are measurements but no orbit on %s.",
                     words_count((double)overview->counts.without_orbit, "day").text);
    double off_deg =
        remainder(latest->mean.longitude_deg - overview->network->satellite.longitude_deg, 360);
    if (fabs(off_deg) > SLOT_DEG)
        findings_add(findings, SEVERITY_DOUBT, "off station",
                     "The satellite is %.2f° %s of its slot (satellite.longitude_deg).",
                     fabs(off_deg), off_deg < 0 ? "west" : "east");
    find_partings(findings, &overview->orbits);
    find_events(findings, overview);
}
