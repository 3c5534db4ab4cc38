#include "host/run/process.h"
#include "host/cli/command.h"

static bool run(struct call *call, struct error *error)
{
    static const char *const parts[] = {[PROCESS_DAYS] = "days", [PROCESS_ORBITS] = "orbits", NULL};
    int part = PROCESS_ALL;
    if (!call_choice(call, "part", parts, &part, error))
        return false;
    if (part == PROCESS_ALL && call->job.shards > 1)
        return FAIL_USAGE(error, "--shard needs --part days, or after all of those --part orbits, "
                                 "since an orbit needs the days around it");
    const char *input = call_text(call, "input");
    if (input && part != PROCESS_ALL)
        return FAIL_USAGE(error, "--input cannot go with --part");
    return process_run(&call->job, (enum process_part)part, input, &call->summary, error);
}

static const struct option_help options[] = {
    {"resume", NULL, "do only what is out of date, as is done anyway"},
    {"input", "TABLE", "start from this table or TDM, as `orbit --input` does, not the archives"},
    {"part", "days|orbits",
     "as one of a scheduler's tasks: only correlate, average and locate, or only fit orbits"},
    {NULL, NULL, NULL},
};

const struct command command_process = {
    .name = "process",
    .rank = 0,
    .summary = "turn recordings into TDOA, averages, positions, orbits and a report",
    .description = "Runs correlate, average, locate, orbit and report in turn, for whatever is out "
                   "of date: a stopped run goes on where it was. A later stage that lacks the data "
                   "or the positions it needs is skipped, with the reason; the exit status is "
                   "still 0 if there is any TDOA. A malformed table counts as damage.",
    .traits = COMMAND_NETWORK | COMMAND_FLEET | COMMAND_SHARD | COMMAND_STRICT | COMMAND_RESUME,
    .options = options,
    .example = "geotdoa process network.ini -o results --from 2016-06-12 --to 2016-06-14",
    .run = run,
};
