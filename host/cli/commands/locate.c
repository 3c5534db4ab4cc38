#include "host/cli/command.h"
#include "host/stages/stages.h"

static bool run(struct call *call, struct error *error)
{
    return stage_locate(&call->job, &call->summary, error);
}

const struct command command_locate = {
    .name = "locate",
    .rank = 40,
    .summary = "find the satellite's position in each bin",
    .description = "Reads DIR/averages/ and writes DIR/positions/: an Earth-fixed position, with "
                   "its error, for each bin that four stations or more have measured. Baselines "
                   "that do not close with the others are named and left out.",
    .traits = COMMAND_NETWORK | COMMAND_EACH | COMMAND_SHARD | COMMAND_RESUME,
    .example = "geotdoa locate network.ini --from 2016-06-12 --to 2016-06-13",
    .run = run,
};
