#include "host/run/process.h"

#include "host/report/stage.h"
#include "host/results/day_table.h"
#include "host/results/target.h"
#include "host/run/report_update.h"
#include "host/stages/orbit/preflight.h"
#include "host/stages/stages.h"

enum { CORRELATE, AVERAGE, LOCATE, ORBIT, REPORT, STAGES };

/* After a stage has failed. The TDOA stand as a result if it only lacked usable data; a wrong
 * setting or a failed write still fails the run. `stages` is NULL if the skip has been told. */
static bool skip(const struct job *job, const char *stages, const struct error *error)
{
    if (error->kind == ERROR_USAGE || error->of_system)
        return false;
    if (stages)
        note(job->notes, NOTE_INFO, "skipping %s: %s", stages, error->text);
    return true;
}

/* Whether a correlation that found nothing leaves tables for the later stages. */
static bool leaves_tables(const struct job *job, const struct stage_summary *correlated)
{
    return correlated->current > 0 || (!day_file_any(job->out_dir, TDOA_FOLDER, job->span) &&
                                       day_file_any(job->out_dir, AVERAGES_FOLDER, job->span));
}

static bool starts_from_tables(const struct job *job)
{
    for (size_t i = 0; i < job->network->station_count; i++)
        if (job->network->stations[i].archive)
            return false;
    return day_file_any(job->out_dir, TDOA_FOLDER, job->span) ||
           day_file_any(job->out_dir, AVERAGES_FOLDER, job->span);
}

/* Sets `*empty` if there are no averages, which has then been told. */
static bool run_days(const struct job *job, struct stage_summary summaries[], bool *empty,
                     struct error *error)
{
    if (starts_from_tables(job)) {
        note(job->notes, NOTE_INFO, "skipping correlate: no station has an archive");
        if (!stage_retime(job, error))
            return false;
    } else if (!stage_correlate(job, &summaries[CORRELATE], error) &&
               (!leaves_tables(job, &summaries[CORRELATE]) || !skip(job, "correlate", error))) {
        return false;
    }
    bool averaged = stage_average(job, &summaries[AVERAGE], error);
    bool some = summaries[AVERAGE].rows + summaries[AVERAGE].current > 0;
    *empty = !averaged && !some && !day_file_any(job->out_dir, AVERAGES_FOLDER, job->span);
    const char *skipped = *empty ? "average, locate and orbit"
                          : some ? "part of average"
                                 : "average";
    if (!averaged && !skip(job, skipped, error))
        return false;
    if (!network_require_geometry(job->network, error)) {
        if (target_stage_has_run(job, "orbit"))
            note(job->notes, NOTE_WARNING,
                 "the positions and orbits in %s are left as they were, and may be out of date: %s",
                 job->out_dir, error->text);
        else if (!*empty)
            note(job->notes, NOTE_INFO, "skipping locate and orbit: %s", error->text);
        return true;
    }
    /* Without averages, this and the orbit stage still remove what earlier ones gave. */
    return stage_locate(job, &summaries[LOCATE], error) ||
           skip(job, *empty ? NULL : "locate", error);
}

static bool run_stages(const struct job *job, enum process_part part, const char *input,
                       struct stage_summary summaries[], struct error *error)
{
    bool empty = false;
    if (input && !stage_orbit(job, input, &summaries[ORBIT], error))
        return false;
    if (!input && part != PROCESS_ORBITS && !run_days(job, summaries, &empty, error))
        return false;
    /* An orbit needs fewer stations than a position does, so it is tried either way. */
    if (!input && part != PROCESS_DAYS && network_require_geometry(job->network, error) &&
        !stage_orbit(job, NULL, &summaries[ORBIT], error) &&
        !skip(job, empty ? NULL : "orbit", error))
        return false;
    /* The tasks read their own days' tables for the report, so that its job need not read all. */
    if (part != PROCESS_ALL)
        return job->dry_run || stage_report_digests(job, error) || skip(job, NULL, error);
    return report_update(job, &summaries[REPORT], error) || skip(job, "report", error);
}

bool process_run(const struct job *job, enum process_part part, const char *input,
                 struct stage_summary *summary, struct error *error)
{
    if (!preflight_check(job->network, error))
        return false;
    struct job own = *job;
    own.mode = job->mode == JOB_FORCE ? JOB_FORCE : JOB_RESUME;
    own.is_part = part != PROCESS_ALL;
    if (!job->dry_run && !own.is_part)
        results_sweep(job->out_dir);
    struct stage_summary summaries[STAGES] = {{0}};
    bool done = run_stages(&own, part, input, summaries, error);
    if (!done && !own.is_part)
        report_lost_archives(&own);
    for (size_t i = 0; i < STAGES; i++)
        summary->damaged += summaries[i].damaged;
    return done;
}
