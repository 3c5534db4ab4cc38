#include "host/run/cluster/cluster.h"
#include "host/cli/command.h"

static bool run(struct call *call, struct error *error)
{
    int64_t most_tasks = INT32_MAX, days_a_task = 1, at_once = 0;
    if (!call_integer(call, "max-tasks", 1, INT32_MAX, &most_tasks, error) ||
        !call_integer(call, "days-per-task", 1, INT32_MAX, &days_a_task, error) ||
        !call_integer(call, "at-once", 1, INT32_MAX, &at_once, error))
        return false;
    struct cluster_options options = {.overrides = call->arguments->overrides,
                                      .override_count = call->arguments->override_count,
                                      .sbatch_options = call->passed_on,
                                      .most_tasks = (size_t)most_tasks,
                                      .days_a_task = (size_t)days_a_task,
                                      .at_once = (size_t)at_once,
                                      .strict = call_text(call, "strict"),
                                      .wait = call_text(call, "wait")};
    return cluster_run(&call->job, &options, &call->summary, error);
}

static const struct option_help options[] = {
    {"wait", NULL, "return when the jobs have ended, with status 1 if any failed"},
    {"days-per-task", "N", "give a task at least this many days (default: 1)"},
    {"max-tasks", "N", "put at most this many tasks in an array (default: Slurm's limit)"},
    {"at-once", "N", "run at most this many tasks at a time"},
    {"resume", NULL, "submit only what is out of date, as is done anyway"},
    {"strict", NULL, "let the last job fail if any input was damaged"},
    {NULL, NULL, NULL},
};

const struct command command_cluster = {
    .name = "cluster",
    .rank = 5,
    .summary = "do the work of process on a Slurm cluster",
    .description = "Submits what is out of date: an array of tasks over the days, then one over "
                   "their orbits, then a job for the merged tables and the report. All words after "
                   "-- go to sbatch, such as a partition or GPUs. The nodes must see this program, "
                   "the settings, the archives and DIR at the same paths.",
    .traits = COMMAND_NETWORK | COMMAND_FLEET | COMMAND_RESUME | COMMAND_PASSES_ON,
    .options = options,
    .example = "geotdoa cluster network.ini -o results --wait -- --partition=gpu --gpus=1",
    .run = run,
};
