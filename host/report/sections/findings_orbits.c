/* Findings on the orbits and the satellite. */
#include "host/report/sections/sections.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>

#include "core/geo/vec3.h"
#include "host/report/page/words.h"
#include "host/stages/orbit/midnights.h"

/* A day's residuals stand out if they are so many times the median of the good days about it. */
static const double MISFIT_RATIO = 1.4;
enum { MISFIT_REACH = 7, LEAST_MISFIT_DAYS = 3 };

static const char *satellite_of(const struct overview *overview)
{
    const char *name = overview->network->satellite.name;
    return name ? name : "The satellite";
}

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
    const struct orbits_day *latest = orbits_latest(orbits);
    struct day_tally poor = {0}, trackless = {0};
    for (const struct orbits_day *day = orbits->days; day <= latest; day++) {
        if (day->poor && day < latest)
            day_tally_add(&poor, day->day);
        if (isnan(day->mean.longitude_deg))
            day_tally_add(&trackless, day->day);
    }
    const char *colon = orbits->doubt[0] ? ": " : "";
    if (latest->poor)
        findings_add(findings, SEVERITY_FAULT, "poor orbit",
                     "The orbit of %s is poor, and its stated error may be far too small%s%s.",
                     utc_format_day(latest->day).text, colon, orbits->doubt);
    if (poor.count > 0)
        findings_add(findings, SEVERITY_DOUBT, "poor orbits", "The orbit is poor %s%s%s.",
                     words_tally(poor).text, latest->poor ? "" : colon,
                     latest->poor ? "" : orbits->doubt);
    if (trackless.count > 0)
        findings_add(findings, SEVERITY_DOUBT, "no track",
                     "orbits/ lacks a readable OEM %s, so the track there is unknown. \"geotdoa "
                     "process\" writes it again.",
                     words_tally(trackless).text);
}

/* The latest first, as the page shows only a few of a kind. */
static void find_misfits(struct findings *findings, const struct orbits *orbits)
{
    for (size_t i = orbits->day_count; i-- > 0;) {
        const struct orbits_day *day = &orbits->days[i];
        double others_ns[2 * MISFIT_REACH];
        size_t count = 0;
        for (size_t k = i < MISFIT_REACH ? 0 : i - MISFIT_REACH;
             k <= i + MISFIT_REACH && k < orbits->day_count; k++)
            if (k != i && !orbits->days[k].poor)
                others_ns[count++] = orbits->days[k].residual_rms_ns;
        double usual_ns = count < LEAST_MISFIT_DAYS ? NAN : gsl_stats_median(others_ns, 1, count);
        if (!day->poor && day->residual_rms_ns > MISFIT_RATIO * usual_ns)
            findings_add(findings, SEVERITY_DOUBT, "misfit",
                         "The orbit of %s leaves residuals of %.2f ns rms, and those of the days "
                         "about it %.2f ns: it may lack a burn, or a clock was bad.",
                         utc_format_day(day->day).text, day->residual_rms_ns, usual_ns);
    }
}

/* How far and which way a good orbit went from the slot, at its farthest outside the box. */
struct excursion {
    double deg, box_deg;
    const char *way;
};

static struct excursion excursion_of(const struct orbits_day *day,
                                     const struct satellite_settings *satellite)
{
    struct excursion most = {0, 0, ""};
    struct box box = box_of(satellite, day->mean.inclination_deg);
    for (size_t n = 0; !day->poor && n < TRACK_STEPS; n++) {
        struct utc time = {day->day, (double)n * TRACK_STEP_S};
        double east_deg =
            remainder(day->points[n].longitude_deg - dated_at(&satellite->slot_deg, time), 360);
        double north_deg = day->points[n].latitude_deg;
        if (fabs(east_deg) > fmax(most.deg, box.east_deg))
            most = (struct excursion){fabs(east_deg), box.east_deg, east_deg < 0 ? "west" : "east"};
        if (fabs(north_deg) > fmax(most.deg, box.north_deg))
            most = (struct excursion){fabs(north_deg), box.north_deg,
                                      north_deg < 0 ? "south" : "north"};
    }
    return most;
}

/* A finding for each run of orbits outside the box, the latest first. */
static void find_excursions(struct findings *findings, const struct overview *overview)
{
    const struct orbits *orbits = &overview->orbits;
    const struct satellite_settings *satellite = &overview->network->satellite;
    for (size_t end = orbits->day_count, start = end; end > 0; end = start = start - (start > 0)) {
        struct excursion most = {0, 0, ""}, day;
        for (; start > 0 && (day = excursion_of(&orbits->days[start - 1], satellite)).deg > 0;
             start--)
            most = day.deg > most.deg ? day : most;
        if (start < end)
            findings_add(findings, SEVERITY_DOUBT, "left its box",
                         "%s left its box of ±%.3g° %s, and went %.2f° %s of its slot.",
                         satellite_of(overview), most.box_deg,
                         words_days((double)(end - start), orbits->days[start].day,
                                    orbits->days[end - 1].day)
                             .text,
                         most.deg, most.way);
    }
    double inclination_deg = orbits_latest(orbits)->mean.inclination_deg;
    if (satellite->inclined == INCLINED_AUTO && isinf(box_of(satellite, inclination_deg).north_deg))
        findings_add(findings, SEVERITY_NOTE, "inclined",
                     "%s is inclined by %.2f°, which is taken to be meant, so its latitude is not "
                     "judged. If it is not, set satellite.inclined = no.",
                     satellite_of(overview), inclination_deg);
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
                     "%s made %s; the last was %.3f m/s at %s UTC.", satellite_of(overview),
                     words_count((double)orbits->burn_count, "burn").text,
                     vec3_norm(burn->dv_rtn_m_s), words_time(sums_time_s(burn->time)).text);
    }
    if (orbits->step_count > 0) {
        const struct orbits_step *step = &orbits->steps[orbits->step_count - 1];
        findings_add(findings, SEVERITY_DOUBT, "clock steps",
                     "The stations' clocks made %s; the last was %s ns, at %s on %s UTC.",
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
    if (overview->counts.without_orbit.count > 0)
        findings_add(findings, SEVERITY_NOTE, "no orbit", "There are measurements but no orbit %s.",
                     words_tally(overview->counts.without_orbit).text);
    find_excursions(findings, overview);
    find_misfits(findings, &overview->orbits);
    find_partings(findings, &overview->orbits);
    find_events(findings, overview);
}
