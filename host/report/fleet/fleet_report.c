#include "host/report/fleet/fleet_report.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "host/report/fleet/fleet_view.h"
#include "host/report/page/markup.h"
#include "host/report/page/words.h"
#include "host/report/stage.h"
#include "host/results/dry_run.h"
#include "host/results/folder.h"
#include "host/results/satellite_job.h"
#include "host/stages/stages.h"

enum { MOST_NEXT = 200, MOST_PAST = 10 };

/* A satellite's own report, which judges the stations and its orbits. */
struct own_report {
    char link[PATH_MAX]; /* empty if there is none */
    struct page_banner banner;
};

/* An old warning stands, but an old all-clear does not. */
static void read_report(struct own_report *report, const char *path, const char *link, bool current)
{
    report->banner = page_read_verdict(path);
    if (report->banner.tone != PAGE_PLAIN)
        snprintf(report->link, PATH_MAX, ".%s", link);
    if (report->banner.tone == PAGE_PLAIN || (report->banner.tone == PAGE_GOOD && !current))
        report->banner = (struct page_banner){
            PAGE_WARN, "It is missing or out of date, so the stations are not checked. "
                       "\"geotdoa process\" renews it."};
}

/* One for each satellite, to free(). */
static struct own_report *read_reports(const struct job *job, const bool current[],
                                       struct error *error)
{
    const struct network *fleet = job->network;
    struct own_report *reports = array_create(fleet->satellite_count, sizeof *reports, error);
    for (size_t i = 0; reports && i < fleet->satellite_count; i++) {
        char *folder = satellite_folder(job->out_dir, &fleet->satellites[i], error);
        if (folder) {
            struct path_text path = path_print("%s/" REPORT_NAME, folder);
            read_report(&reports[i], path.text, path.text + strlen(job->out_dir), current[i]);
        } else {
            free(reports);
            reports = NULL;
        }
        free(folder);
    }
    return reports;
}

/* Why its next approaches may be missing or wrong, or NULL. */
static const char *doubt_of(const struct fleet_view *view, const struct fleet_member_view *member)
{
    if (!member->has_prediction || view->job->network->orbit.predict_days == 0)
        return "no prediction";
    if (member->measured.day < view->newest_day - 1)
        return "old prediction";
    return member->poor ? "poor orbit" : NULL;
}

/* A page that denies any approach must not rest on an old screening, or on none. */
static bool is_screened(const struct job *job)
{
    struct dry_run due = {0};
    struct job trial = *job;
    trial.mode = JOB_RESUME;
    trial.dry_run = &due;
    struct error ignored;
    char *path = path_format(&ignored, "%s/" APPROACHES_NAME, job->out_dir);
    bool is =
        path && !path_is_missing(path) && stage_approaches(&trial, &ignored) && due.count == 0;
    dry_run_release(&due);
    free(path);
    return is;
}

static void put_verdict(struct page *page, const struct fleet_view *view,
                        const struct own_report reports[])
{
    const struct network *fleet = view->job->network;
    const struct approach_row *gravest = approach_rows_gravest(&view->approaches, 0);
    size_t doubted = 0, coming = 0, troubled = 0;
    enum page_tone tone = !gravest ? PAGE_GOOD : gravest->risky ? PAGE_BAD : PAGE_WARN;
    for (size_t i = 0; i < fleet->satellite_count; i++) {
        doubted += doubt_of(view, &view->members[i]) != NULL;
        troubled += reports[i].banner.tone >= PAGE_WARN;
        tone = reports[i].banner.tone > tone ? reports[i].banner.tone : tone;
    }
    for (size_t i = 0; i < view->approaches.count; i++)
        coming += view->approaches.all[i].predicted;
    char doubts[256] = "";
    if (view->unreadable)
        snprintf(doubts, sizeof doubts, " A table cannot be read, so approaches may be missing.");
    else if (!is_screened(view->job))
        snprintf(doubts, sizeof doubts,
                 " The list is incomplete or out of date: run \"geotdoa process\".");
    else if (doubted)
        snprintf(doubts, sizeof doubts, " Of %zu satellites, %zu lack%s a sound prediction.",
                 fleet->satellite_count, doubted, doubted == 1 ? "s" : "");
    if (troubled)
        snprintf(doubts + strlen(doubts), sizeof doubts - strlen(doubts),
                 " The report%s of %s need%s attention.", troubled == 1 ? "" : "s",
                 words_count((double)troubled, "satellite").text, troubled == 1 ? "s" : "");
    tone = *doubts && tone < PAGE_WARN ? PAGE_WARN : tone;
    if (gravest)
        page_verdict(page, tone, "%s. In all, %zu approach%s under %g km %s predicted.%s",
                     approach_row_words(gravest).text, coming, coming == 1 ? "" : "es",
                     fleet->orbit.approach_km, coming == 1 ? "is" : "are", doubts);
    else
        page_verdict(
            page, tone, "No approach under %g km is predicted%s.%s", fleet->orbit.approach_km,
            view->job->span.to.day < utc_span_all().to.day ? " within this span" : "", doubts);
}

static void put_approaches(struct page *page, const char *heading,
                           const struct approach_row *const rows[], size_t count)
{
    const char *const headings[] = {heading,    "Satellites", "Distance, m",
                                    "Sigma, m", "Speed, m/s", "Probability of collision"};
    if (count > 0)
        page_table(page, headings, ARRAY_LENGTH(headings), 2);
    for (size_t i = 0; i < count; i++) {
        const struct approach_row *row = rows[i];
        page_cell(page, PAGE_PLAIN, "%s", words_time(sums_time_s(row->time)).text);
        page_cell(page, row->poor ? PAGE_WARN : PAGE_PLAIN, "%s – %s%s", row->satellite, row->other,
                  row->poor ? " (poor orbit)" : "");
        page_number(page, row->distance_m, 0);
        page_number(page, row->sigma_m, row->sigma_m < 10);
        page_number(page, row->speed_m_s, 2);
        if (row->probability > 0)
            page_cell(page, row->risky ? PAGE_BAD : PAGE_PLAIN, "%.1e", row->probability);
        else
            page_number(page, row->probability, 0);
    }
}

static void section_approaches(struct page *page, const struct fleet_view *view)
{
    const struct approach_row *next[MOST_NEXT], *past[MOST_PAST + 1];
    size_t next_count = 0, past_count = 0;
    for (size_t i = 0; i < view->approaches.count; i++) {
        const struct approach_row *row = &view->approaches.all[i];
        if (row->predicted) {
            if (next_count < MOST_NEXT)
                next[next_count++] = row;
            continue;
        }
        size_t at = past_count;
        for (; at > 0 && past[at - 1]->distance_m > row->distance_m; at--)
            past[at] = past[at - 1];
        past[at] = row;
        past_count += past_count < MOST_PAST;
    }
    if (view->approaches.count == 0)
        return;
    page_section(page, "Close approaches");
    page_paragraph(page, APPROACHES_NAME " has all %zu, and cdm/ a message for each.%s",
                   view->approaches.count,
                   next_count && !view->job->network->orbit.burns_complete
                       ? " The sigmas of predictions allow for burns that were not announced."
                       : "");
    put_approaches(page, "Next, UTC", next, next_count);
    put_approaches(page, "Closest in the past, UTC", past, past_count);
}

static void section_satellites(struct page *page, const struct fleet_view *view,
                               const struct own_report reports[])
{
    static const char *const headings[] = {"Satellite",      "Prediction",   "Latest orbit",
                                           "Mean longitude", "Drift, °/day", "Inclination, °",
                                           "Eccentricity"};
    static const struct fleet_elements none = {{0}, NAN, NAN, NAN, NAN, NAN, NAN};
    page_section(page, "Satellites");
    page_paragraph(page, "Each has its own report, in " SATELLITES_FOLDER "/NAME/" REPORT_NAME ".");
    for (size_t i = 0; i < view->job->network->satellite_count; i++)
        if (reports[i].banner.tone >= PAGE_WARN)
            page_finding(page, reports[i].banner.tone, "its report", "%s: %s",
                         view->members[i].settings->section, reports[i].banner.words);
    page_table(page, headings, ARRAY_LENGTH(headings), 3);
    for (size_t i = 0; i < view->job->network->satellite_count; i++) {
        const struct fleet_member_view *member = &view->members[i];
        const struct fleet_elements *last =
            member->day_count ? &member->days[member->day_count - 1] : &none;
        const char *doubt = doubt_of(view, member);
        if (!*reports[i].link)
            page_cell(page, PAGE_PLAIN, "%s", member->settings->section);
        else
            page_link(page, reports[i].link, member->settings->section);
        page_cell(page, doubt ? PAGE_WARN : PAGE_GOOD, "%s", doubt ? doubt : "good");
        page_cell(page, PAGE_PLAIN, "%s",
                  last == &none ? "–" : utc_format_day(last->epoch.day).text);
        page_cell(page, PAGE_PLAIN, "%s",
                  last == &none ? "–" : words_longitude(last->longitude_deg).text);
        page_number(page, last->drift_deg_day, 4);
        page_number(page, hypot(last->ix_deg, last->iy_deg), 4);
        page_number(page, hypot(last->ex, last->ey), 6);
    }
}

static bool write_page(const struct fleet_view *view, const bool current[], const char *path,
                       struct error *error)
{
    char subtitle[256];
    snprintf(subtitle, sizeof subtitle, "%s · orbits to %s",
             words_count((double)view->job->network->satellite_count, "satellite").text,
             utc_format_day(view->newest_day).text);
    struct own_report *reports = read_reports(view->job, current, error);
    struct chart chart = {.page = reports ? page_create(path, "Fleet", subtitle, error) : NULL};
    if (chart.page) {
        put_verdict(chart.page, view, reports);
        section_satellites(chart.page, view, reports);
    }
    free(reports);
    if (!chart.page)
        return false;
    page_section(chart.page, "Separations and vectors");
    if (view->group_count > 1)
        page_menu(chart.page, "Slot");
    for (size_t group = 0; group < view->group_count; group++) {
        if (view->group_count > 1)
            page_option(chart.page, "%s", view->groups[group].name);
        fleet_view_draw(view, group, &chart);
    }
    section_approaches(chart.page, view);
    bool done = chart.failed ? FAIL_MEMORY(error) : page_commit(chart.page, error);
    page_destroy(&chart.page);
    chart_release(&chart);
    return done;
}

static bool write_plots(const struct fleet_view *view, struct error *error)
{
    struct whole_file *file =
        results_file_create(error, "%s/" FLEET_PLOTS_PATH, view->job->out_dir);
    if (!file)
        return false;
    struct chart chart = {.json = whole_file_stream(file)};
    for (size_t group = 0; group < view->group_count; group++) {
        fputs(group ? ",\n{\"name\":" : "[{\"name\":", chart.json);
        markup_put_json(view->groups[group].name, chart.json);
        fleet_view_draw(view, group, &chart);
        fputc('}', chart.json);
    }
    fputs("]\n", chart.json);
    bool done = chart.failed ? FAIL_MEMORY(error) : whole_file_commit_cache(file, error);
    whole_file_destroy(&file);
    chart_release(&chart);
    return done;
}

bool fleet_report_write(const struct job *job, const bool current[], struct error *error)
{
    if (job->network->satellite_count == 0)
        return true;
    char *path = path_format(error, "%s/" REPORT_NAME, job->out_dir);
    struct fleet_view *view = path ? fleet_view_create(job, error) : NULL;
    bool done =
        view && (view->newest_day == NO_DAY ||
                 (write_page(view, current, path, error) &&
                  (job->span.to.day < utc_span_all().to.day ||
                   job->span.from.day > utc_span_all().from.day || write_plots(view, error))));
    fleet_view_destroy(&view);
    free(path);
    return done;
}
