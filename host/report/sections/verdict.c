/* The banner, the latest orbit and the findings. */
#include "host/report/sections/sections.h"

#include <math.h>
#include <string.h>

#include "core/geo/vec3.h"
#include "host/report/page/words.h"
#include "host/report/sections/health.h"

enum { MOST_OF_A_TOPIC = 8, MOST_NAMED = 6, NAME_BYTES = 300 };

/* Returns how many stations are not working. */
static size_t name_dead(char *text, size_t size, const struct overview *overview)
{
    size_t dead = 0, length = 0;
    for (size_t i = 0; overview->counts.measured > 0 && i < overview->topology.stations; i++)
        if (health_is_dead(health_of(overview, i)) && dead++ < MOST_NAMED)
            length += (size_t)snprintf(text + length, size - length, "%s%.*s", dead > 1 ? ", " : "",
                                       NAME_BYTES, overview->network->stations[i].name);
    if (dead > MOST_NAMED)
        snprintf(text + length, size - length, " and %zu more", dead - MOST_NAMED);
    return dead;
}

static void put_banner(struct page *page, const struct overview *overview,
                       const struct findings *findings)
{
    const struct orbits_day *latest = orbits_latest(&overview->orbits);
    char orbit[256] = "These measurements have no orbit.", names[(MOST_NAMED + 1) * NAME_BYTES];
    char stations[sizeof names + 128] = "";
    if (latest)
        snprintf(orbit, sizeof orbit, "The orbit of %s is %s%s%s.",
                 utc_format_day(latest->day).text, latest->poor ? "poor" : "good to ",
                 latest->poor ? "" : words_length(vec3_norm(latest->sigma_rtn_m)).text,
                 latest->poor ? "" : " (1σ)");

    size_t count = overview->topology.stations, dead = name_dead(names, sizeof names, overview);
    if (dead == 1)
        snprintf(stations, sizeof stations, " Station %s is not working.", names);
    else if (dead)
        snprintf(stations, sizeof stations, " Of %zu stations, %zu are not working: %s.", count,
                 dead, names);
    else if (findings_count(&overview->diagnosis.findings, FIRST_FAULT, LAST_FAULT) > 0)
        snprintf(stations, sizeof stations, " A setting is wrong.");
    else if (overview->counts.last_alone > overview->counts.last_measured)
        snprintf(stations, sizeof stations, " The last frames have no partner.");
    else if (overview->counts.measured > 0 && count == 2)
        snprintf(stations, sizeof stations, " Both stations are working.");
    else if (overview->counts.measured > 0)
        snprintf(stations, sizeof stations, " All %zu stations are working.", count);

    enum page_tone tone = PAGE_GOOD;
    size_t others = 0;
    for (size_t i = 0; i < findings->count; i++) {
        enum page_tone own = page_tone_of(findings->all[i].severity);
        tone = own > tone ? own : tone;
        others += own >= PAGE_WARN;
    }
    size_t told = dead + (latest && latest->poor);
    others -= told < others ? told : others;
    if (others)
        page_verdict(page, tone, "%s%s %s need%s attention.", orbit, stations,
                     words_count((double)others, tone == PAGE_BAD ? "more point" : "point").text,
                     others == 1 ? "s" : "");
    else
        page_verdict(page, tone, "%s%s", orbit, stations);
}

static void put_orbit(struct page *page, const struct orbits_day *orbit)
{
    page_fact(page, "Latest orbit", "%s", utc_format_day(orbit->day).text);
    if (isfinite(orbit->mean.longitude_deg)) {
        page_fact(page, "Mean longitude", "%s", words_longitude(orbit->mean.longitude_deg).text);
        page_fact(page, "Inclination", "%.4f°", orbit->mean.inclination_deg);
        page_fact(page, "Eccentricity", "%.6f", orbit->mean.eccentricity);
    }
    page_fact(page, "Error (1σ): radial, along track, normal", "%s, %s, %s",
              words_length(orbit->sigma_rtn_m[0]).text, words_length(orbit->sigma_rtn_m[1]).text,
              words_length(orbit->sigma_rtn_m[2]).text);
    page_fact(page, "Residuals, rms", "%s ns", words_number(orbit->residual_rms_ns, 2).text);
}

static void put_measurements(struct page *page, const struct overview *overview)
{
    const struct view *view = &overview->whole;
    double rows = 0, good = 0, baselines = 0;
    for (size_t i = 0; i < overview->topology.pair_count; i++) {
        rows += view->tables[SUMS_TDOA]->pairs[i].rows;
        good += view->tables[SUMS_TDOA]->pairs[i].good;
        baselines += view->presence->pairs[i].rows > 0;
    }
    page_fact(page, "Measured over", "%s", words_duration(view->last_s - view->first_s + 1).text);
    page_fact(page, "On", "%s", words_count(baselines, "baseline").text);
    if (rows > 0) {
        page_fact(page, "TDOA", "%s", words_count(rows, "row").text);
        page_fact(page, "Usable", "%.1f%%", 100 * good / rows);
    }
}

/* `times` counts the earlier ones of the same topic that were shown. */
static void put_findings(struct page *page, const struct findings *findings, enum severity severity)
{
    for (size_t i = 0; i < findings->count; i++) {
        const struct finding *finding = &findings->all[i];
        if (finding->severity != severity || finding->times >= MOST_OF_A_TOPIC)
            continue;
        size_t later = 0;
        for (size_t k = i + 1; k < findings->count; k++) {
            bool alike = strcmp(findings->all[k].topic, finding->topic) == 0;
            findings->all[k].times += alike;
            later += alike;
        }
        page_finding(page, page_tone_of(severity), finding->topic, "%s", finding->text);
        if (later > 0 && finding->times == MOST_OF_A_TOPIC - 1)
            page_finding(page, page_tone_of(severity), finding->topic, "And %zu more of this kind.",
                         later);
    }
}

void section_verdict(struct chart *chart, const struct overview *overview)
{
    struct findings *findings = &(struct findings){0};
    findings_of_settings(findings, overview);
    findings_of_network(findings, overview);
    findings_of_orbits(findings, overview);
    put_banner(chart->page, overview, findings);

    page_section(chart->page, "Summary");
    const struct orbits_day *latest = orbits_latest(&overview->orbits);
    if (latest)
        put_orbit(chart->page, latest);
    else
        put_measurements(chart->page, overview);
    put_findings(chart->page, findings, SEVERITY_FAULT);
    put_findings(chart->page, findings, SEVERITY_DOUBT);
    put_findings(chart->page, findings, SEVERITY_NOTE);
    chart->failed |= findings->out_of_memory;
    findings_release(findings);
}
