#include "host/run/cluster/cluster.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "host/results/dry_run.h"
#include "host/results/tables.h"
#include "host/run/cluster/script.h"
#include "host/run/cluster/slurm.h"
#include "host/run/process.h"

/* A day's fit takes under a second, and starting a task about as long. */
enum { LEAST_ORBITS_A_TASK = 32 };

/* There is a job for each part of the process. */
enum { JOBS = PROCESS_ALL + 1 };
static const char *const job_names[JOBS] = {"days", "orbits", "report"};

struct plan {
    const struct job *job;
    const struct cluster_options *options;
    struct planned_job {
        struct day_set days;
        struct utc_span *spans;
        size_t tasks; /* 0 if the job is not needed */
        char *start;  /* of the paths of its script, logs and marks */
    } jobs[JOBS];
    struct slurm_job submitted[JOBS];
    size_t submitted_count;
    char *work_dir, *program, *folder;
};

/* Shares the days evenly, in order. A task's span may also hold days that are up to date. */
static bool share_days(struct planned_job *planned, struct utc_span within, size_t most_tasks,
                       size_t least_days, struct error *error)
{
    const struct day_set *days = &planned->days;
    size_t tasks = days->count / least_days;
    tasks = tasks < most_tasks ? tasks : most_tasks;
    planned->tasks = tasks == 0 && days->count > 0 ? 1 : tasks;
    planned->spans = array_create(planned->tasks, sizeof *planned->spans, error);
    for (size_t task = 0; planned->spans && task < planned->tasks; task++) {
        int32_t first = days->days[task * days->count / planned->tasks];
        int32_t last = days->days[(task + 1) * days->count / planned->tasks - 1];
        planned->spans[task] =
            (struct utc_span){first == within.from.day ? within.from : (struct utc){first, 0},
                              last == within.to.day ? within.to : utc_span_of_day(last).to};
    }
    return planned->spans != NULL;
}

static bool make_plan(struct plan *plan, const struct dry_run *dry_run, struct error *error)
{
    const struct cluster_options *options = plan->options;
    for (size_t i = 0; i < dry_run->count; i++) {
        const struct dry_run_item *item = &dry_run->items[i];
        bool is_orbit = strcmp(item->stage, "orbit") == 0 || strcmp(item->stage, "clocks") == 0 ||
                        strcmp(item->stage, "slot") == 0;
        enum process_part part = is_orbit ? PROCESS_ORBITS : PROCESS_DAYS;
        if (item->day != NO_DAY && strcmp(item->result, SEPARATIONS_FOLDER) != 0 &&
            !day_set_add(&plan->jobs[part].days, item->day, error))
            return false;
    }
    size_t most = 0;
    if (!slurm_array_limit(options->sbatch_options, &most, error))
        return false;
    most = most < options->most_tasks ? most : options->most_tasks;
    struct utc_span span = plan->job->span;
    struct planned_job *last = &plan->jobs[PROCESS_ALL];
    last->spans = array_create(1, sizeof *last->spans, error);
    if (!last->spans)
        return false;
    last->spans[last->tasks++] = span;
    size_t orbits_a_task =
        options->days_a_task > LEAST_ORBITS_A_TASK ? options->days_a_task : LEAST_ORBITS_A_TASK;
    return share_days(&plan->jobs[PROCESS_DAYS], span, most, options->days_a_task, error) &&
           share_days(&plan->jobs[PROCESS_ORBITS], span, most, orbits_a_task, error);
}

static bool make_folder(struct plan *plan, struct error *error)
{
    plan->work_dir = getcwd(NULL, 0);
    plan->program = realpath("/proc/self/exe", NULL);
    if (!plan->work_dir || !plan->program)
        return FAIL_SYSTEM(error, "cannot find the working folder or the program's own path");
    const char *out_dir = plan->job->out_dir;
    bool absolute = out_dir[0] == '/';
    char *parent = path_format(error, "%s%s%s/state/cluster", absolute ? "" : plan->work_dir,
                               absolute ? "" : "/", out_dir);
    bool done = parent && path_make_folders(parent, error);
    for (unsigned number = 1; done && !plan->folder; number++) {
        plan->folder = path_format(error, "%s/%u", parent, number);
        done = plan->folder != NULL;
        if (!done || mkdir(plan->folder, 0777) == 0)
            break;
        done = errno == EEXIST || FAIL_SYSTEM(error, "cannot make %s", plan->folder);
        free(plan->folder);
        plan->folder = NULL;
    }
    free(parent);
    return done;
}

/* The words are borrowed, and the array is to free(). */
static const char **command_words(const struct plan *plan, enum process_part part,
                                  struct error *error)
{
    const struct cluster_options *options = plan->options;
    const char **words = array_create(2 * options->override_count + 13, sizeof *words, error);
    if (!words)
        return NULL;
    const char **end = words;
    *end++ = plan->program;
    *end++ = "process";
    *end++ = plan->job->network->path;
    *end++ = "-o";
    *end++ = plan->job->out_dir;
    for (size_t i = 0; i < options->override_count; i++) {
        *end++ = "--set";
        *end++ = options->overrides[i];
    }
    if (plan->job->network->chosen) {
        *end++ = "--satellite";
        *end++ = plan->job->network->chosen->satellite.section;
    }
    if (part != PROCESS_ALL) {
        *end++ = "--part";
        *end++ = job_names[part];
    }
    if (part != PROCESS_ALL && plan->job->mode == JOB_FORCE)
        *end++ = "--force";
    if (plan->job->discard)
        *end++ = "--discard";
    if (part == PROCESS_ALL && options->strict)
        *end = "--strict";
    return words;
}

static bool submit(struct plan *plan, enum process_part part, struct error *error)
{
    struct planned_job *planned = &plan->jobs[part];
    planned->start = path_format(error, "%s/%s", plan->folder, job_names[part]);
    char *path = planned->start ? path_format(error, "%s.sh", planned->start) : NULL;
    const char **words = path ? command_words(plan, part, error) : NULL;
    struct script script = {plan->work_dir, words, planned->spans, planned->tasks, planned->start};
    char name[32];
    snprintf(name, sizeof name, "geotdoa-%s", job_names[part]);
    struct slurm_job *job = &plan->submitted[plan->submitted_count];
    struct slurm_request request = {name,
                                    path,
                                    planned->start,
                                    planned->tasks > 1 ? planned->tasks : 0,
                                    plan->options->at_once,
                                    plan->submitted_count > 0 ? job - 1 : NULL,
                                    plan->options->sbatch_options};
    bool done = words && script_write(path, &script, error) && slurm_submit(&request, job, error);
    plan->submitted_count += done;
    free(words);
    free(path);
    return done;
}

static void tell(const struct plan *plan, enum process_part part, const char *what)
{
    const struct planned_job *planned = &plan->jobs[part];
    if (part == PROCESS_ALL)
        note(plan->job->notes, NOTE_INFO, "cluster: %s: the merged tables and the report", what);
    else
        note(plan->job->notes, NOTE_INFO, "cluster: %s: %s of %zu day%s, in %zu task%s", what,
             part == PROCESS_DAYS ? "the tables" : "the orbits", planned->days.count,
             planned->days.count == 1 ? "" : "s", planned->tasks, planned->tasks == 1 ? "" : "s");
}

static bool submit_all(struct plan *plan, struct error *error)
{
    bool dry = plan->job->dry_run != NULL;
    if (!dry && !make_folder(plan, error))
        return false;
    for (enum process_part part = 0; part <= PROCESS_ALL; part++) {
        if (plan->jobs[part].tasks == 0)
            continue;
        char what[64] = "would submit";
        if (!dry && !submit(plan, part, error))
            return plan->submitted_count > 0 &&
                   FAIL_AT(error, "only the jobs above were submitted; run this again after them");
        if (!dry)
            snprintf(what, sizeof what, "submitted job %s",
                     plan->submitted[plan->submitted_count - 1].id);
        tell(plan, part, what);
    }
    if (!dry)
        note(plan->job->notes, NOTE_INFO, "cluster: their logs are in %s", plan->folder);
    return true;
}

/* By the tasks' own marks, since a cluster need not keep account of jobs that have ended. */
static bool check_marks(const struct plan *plan, struct error *error)
{
    for (enum process_part part = 0; part <= PROCESS_ALL; part++) {
        const struct planned_job *planned = &plan->jobs[part];
        size_t undone = 0, first = 0;
        for (size_t task = 0; task < planned->tasks; task++)
            if (!script_task_is_done(planned->start, task) && undone++ == 0)
                first = task;
        char task_text[32] = "";
        if (planned->tasks > 1)
            snprintf(task_text, sizeof task_text, "-%zu", first);
        if (undone > 0)
            return FAIL(error,
                        "%zu of %zu tasks of geotdoa-%s failed or were stopped; see %s%s.log. The "
                        "same command submits what is left",
                        undone, planned->tasks, job_names[part], planned->start, task_text);
    }
    note(plan->job->notes, NOTE_INFO, "cluster: all is done; the last messages are in %s.log",
         plan->jobs[PROCESS_ALL].start);
    return true;
}

bool cluster_run(const struct job *job, const struct cluster_options *options,
                 struct stage_summary *summary, struct error *error)
{
    struct dry_run own = {.writes_state = true};
    struct job dry = *job;
    dry.dry_run = job->dry_run ? job->dry_run : &own;
    struct plan plan = {job, .options = options};
    bool done = process_run(&dry, PROCESS_ALL, NULL, &(struct stage_summary){0}, error);
    if (done && dry.dry_run->count == 0) {
        note(job->notes, NOTE_INFO, "cluster: all is up to date, so nothing is submitted");
        /* With nothing to do, this only counts the damage that the last job would have. */
        done =
            job->dry_run || !options->strict || process_run(job, PROCESS_ALL, NULL, summary, error);
    } else if (done) {
        done = make_plan(&plan, dry.dry_run, error) && submit_all(&plan, error) &&
               (job->dry_run || !options->wait ||
                (slurm_wait(plan.submitted, plan.submitted_count, error) &&
                 check_marks(&plan, error)));
    }
    for (size_t i = 0; i < JOBS; i++) {
        day_set_release(&plan.jobs[i].days);
        free(plan.jobs[i].spans);
        free(plan.jobs[i].start);
    }
    free(plan.work_dir);
    free(plan.program);
    free(plan.folder);
    dry_run_release(&own);
    return done;
}
