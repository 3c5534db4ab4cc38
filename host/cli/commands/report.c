#include "core/settings/fleet.h"
#include "host/cli/command.h"
#include "host/results/migrate.h"
#include "host/run/fleet.h"
#include "host/run/report_update.h"

struct reporting {
    struct stage_summary *summary;
    bool reported[LIMIT_SATELLITES];
};

static bool run_one(void *context, const struct job *job, struct error *error)
{
    struct reporting *reporting = context;
    bool done = results_migrate(job, error) && report_run(job, reporting->summary, error);
    if (job->fleet_dir)
        reporting->reported[fleet_place(job->network)] = done;
    return done;
}

static bool run(struct call *call, struct error *error)
{
    struct reporting reporting = {.summary = &call->summary};
    return fleet_run(&call->job, run_one, &reporting, error) &&
           fleet_run_report(&call->job, reporting.reported, error);
}

const struct command command_report = {
    .name = "report",
    .rank = 55,
    .summary = "write the results as one page, with a verdict and plots",
    .description =
        "Reads the results in DIR and writes DIR/report.html, which needs no other file "
        "and no network. It opens with the latest orbit, its error and what needs "
        "attention. A result file that cannot be read is left out, and counts as damage.",
    .traits = COMMAND_NETWORK | COMMAND_FLEET | COMMAND_STRICT,
    .example = "geotdoa report network.ini -o results --from 2016-06-01 --to 2016-06-30",
    .run = run,
};
