#include "host/cli/command.h"
#include "host/stages/stages.h"

static bool run(struct call *call, struct error *error)
{
    return stage_correlate(&call->job, &call->summary, error);
}

const struct command command_correlate = {
    .name = "correlate",
    .rank = 20,
    .summary = "measure the TDOA of every baseline in every second",
    .description = "Reads each station's archive and writes DIR/tdoa/DATE.csv, a row for each\n"
                   "baseline and second, whatever its Q. What cannot be used is listed with its\n"
                   "reason in DIR/skipped/. A run over part of a day replaces only those rows.",
    .traits = COMMAND_NETWORK | COMMAND_EACH | COMMAND_SHARD | COMMAND_RESUME | COMMAND_STRICT,
    .example = "geotdoa correlate network.ini -o out --from 2016-06-12 --to 2016-06-13",
    .run = run,
};
