#include "host/cli/command.h"
#include "host/stages/stages.h"

static bool run(struct call *call, struct error *error)
{
    return stage_average(&call->job, &call->summary, error);
}

const struct command command_average = {
    .name = "average",
    .rank = 30,
    .summary = "average each baseline's TDOA over bins of time",
    .description = "Reads DIR/tdoa/ and writes DIR/averages/: for each baseline and bin, the value "
                   "at the bin's centre of a line that ignores false peaks, with its error. The "
                   "settings are in [average]. A bin that --from or --to cuts is done whole.",
    .traits = COMMAND_NETWORK | COMMAND_EACH | COMMAND_SHARD | COMMAND_RESUME,
    .example = "geotdoa average network.ini --set average.bin_s=10 --set average.min_count=5",
    .run = run,
};
