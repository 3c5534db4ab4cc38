#include "host/report/stage.h"

#include "core/file/path.h"
#include "host/report/page/words.h"
#include "host/report/sections/sections.h"

static void describe_span(char *text, size_t size, const struct overview *overview)
{
    const struct view *view = &overview->whole;
    const struct orbits *orbits = &overview->orbits;
    struct words stations = words_count((double)overview->topology.stations, "station");
    if (overview->counts.measured > 0)
        snprintf(text, size, "%s · %s to %s UTC", stations.text, words_time(view->first_s).text,
                 words_time(view->last_s).text);
    else
        snprintf(text, size, "%s · %s to %s", stations.text,
                 utc_format_day(orbits->days[0].day).text,
                 utc_format_day(orbits_latest(orbits)->day).text);
}

static bool write_page(const char *path, const struct overview *overview, struct error *error)
{
    const char *satellite = overview->network->satellite.name;
    char span[512];
    describe_span(span, sizeof span, overview);
    struct chart chart = {
        .page = page_create(path, satellite ? satellite : "TDOA report", span, error)};
    if (!chart.page)
        return false;
    section_verdict(&chart, overview);
    section_satellite(&chart, overview);
    section_stations(&chart, overview);
    section_baselines(&chart, overview);
    section_closure(&chart, overview);
    section_orbit_errors(&chart, overview);
    bool done = chart.failed ? FAIL_MEMORY(error) : page_commit(chart.page, error);
    page_destroy(&chart.page);
    chart_release(&chart);
    return done;
}

bool stage_report(const struct job *job, struct stage_summary *summary, struct error *error)
{
    return stage_report_with_due(job, NULL, summary, error);
}

bool stage_report_with_due(const struct job *job, const struct dry_run *due,
                           struct stage_summary *summary, struct error *error)
{
    struct path_text path = path_print("%s/" REPORT_NAME, job->out_dir);
    struct overview overview;
    bool done = overview_gather(&overview, job, error);
    overview.due = due;
    done = done && write_page(path.text, &overview, error);
    summary->damaged += overview.counts.unreadable.count;
    if (done) {
        summary->rows++;
        note(job->notes, NOTE_INFO, "report: wrote %s, of %s with measurements and %s", path.text,
             words_count((double)overview.counts.measured, "day").text,
             words_count((double)overview.orbits.day_count, "orbit").text);
    }
    overview_release(&overview);
    return done;
}

bool stage_report_digests(const struct job *job, struct error *error)
{
    return overview_digest(job, error);
}
