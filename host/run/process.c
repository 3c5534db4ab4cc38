#include "host/run/process.h"

#include <stdlib.h>

#include "core/base/array.h"
#include "host/report/stage.h"
#include "host/results/day_table.h"
#include "host/results/target.h"
#include "host/run/fleet.h"
#include "host/run/report_update.h"
#include "host/stages/correlate/holdings.h"
#include "host/stages/orbit/input_table.h"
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

/* Of one satellite. */
struct course {
    struct stage_summary summaries[STAGES];
    struct job job;
    struct day_stamps recordings;
    bool empty, failed;
    struct error fault;
};

struct process {
    enum process_part part;
    struct input_table *input;
    const struct network *whole;
    struct course *courses; /* by the place in the fleet */
    bool reported[LIMIT_SATELLITES];
};

static struct course *course_of(const struct process *process, const struct job *job)
{
    const struct network *whole = process->whole;
    return &process->courses[whole->satellite_count > 0 ? job->network - whole->satellites : 0];
}

static const struct job *job_of(struct course *own, const struct job *given)
{
    own->job = *given;
    own->job.recordings = &own->recordings;
    return &own->job;
}

/* A failure is kept for `finish`, so that it is told once. */
static bool begin(void *context, const struct job *given, struct error *error)
{
    (void)error;
    const struct process *process = context;
    struct course *own = course_of(process, given);
    const struct job *job = job_of(own, given);
    own->failed = !preflight_check(job->network, &own->fault);
    if (!own->failed && !job->dry_run && !job->is_part)
        results_sweep(job->out_dir);
    if (!own->failed && !process->input && process->part != PROCESS_ORBITS)
        own->failed = !run_days(job, own->summaries, &own->empty, &own->fault);
    return true;
}

static bool run_orbits(struct process *process, const struct job *job, struct course *own,
                       struct error *error)
{
    struct stage_summary *summaries = own->summaries;
    if (process->input && !stage_orbit(job, process->input, &summaries[ORBIT], error))
        return false;
    /* An orbit needs fewer stations than a position does, so it is tried either way. */
    if (!process->input && process->part != PROCESS_DAYS &&
        network_require_geometry(job->network, error) &&
        !stage_orbit(job, NULL, &summaries[ORBIT], error) &&
        !skip(job, own->empty ? NULL : "orbit", error))
        return false;
    /* The tasks read their own days' tables for the report, so that its job need not read all. */
    if (process->part != PROCESS_ALL)
        return job->dry_run || stage_report_digests(job, error) || skip(job, NULL, error);
    bool reported = report_update(job, &summaries[REPORT], error);
    process->reported[own - process->courses] = reported;
    return reported || skip(job, "report", error);
}

/* A satellite's dry run lasts for one call, and so begins here. */
static bool finish(void *context, const struct job *given, struct error *error)
{
    struct course *own = course_of(context, given);
    const struct job *job = job_of(own, given);
    if (job->dry_run)
        begin(context, job, error);
    if (own->failed)
        *error = own->fault;
    bool done = !own->failed && run_orbits(context, job, own, error);
    if (!done && !job->is_part)
        report_lost_archives(job);
    return done;
}

bool process_run(const struct job *job, enum process_part part, const char *input,
                 struct stage_summary *summary, struct error *error)
{
    struct job own = *job;
    own.mode = job->mode == JOB_FORCE ? JOB_FORCE : JOB_RESUME;
    own.is_part = part != PROCESS_ALL;
    size_t count = job->network->satellite_count > 0 ? job->network->satellite_count : 1;
    struct process process = {part, NULL, job->network,
                              .courses = array_create(count, sizeof *process.courses, error)};
    if (!process.courses)
        return false;
    if (!job->dry_run && !own.is_part && job->network->satellite_count > 0)
        results_sweep(job->out_dir);
    bool done = (job->dry_run || fleet_run(&own, begin, &process, error)) &&
                input_table_read(&process.input, job, input, error);
    done = done && (part == PROCESS_DAYS ? fleet_run(&own, finish, &process, error)
                                         : fleet_run_orbits(&own, process.input, finish, &process,
                                                            process.reported, error));
    for (size_t i = 0; i < count; i++) {
        for (size_t k = 0; k < STAGES; k++)
            summary->damaged += process.courses[i].summaries[k].damaged;
        day_stamps_release(&process.courses[i].recordings);
    }
    input_table_destroy(&process.input);
    free(process.courses);
    return done;
}
