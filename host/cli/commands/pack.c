#include "host/tools/pack/pack.h"
#include "host/cli/command.h"

static bool run(struct call *call, struct error *error)
{
    return stage_pack(&call->job, &call->summary, error);
}

const struct command command_pack = {
    .name = "pack",
    .rank = 110,
    .summary = "copy the archives into frame logs, which are smaller and quicker to read",
    .description = "Writes every frame of the stations' archives, with its header, into DIR/logs/, "
                   "and DIR/network.ini to go with them. Correlating those gives the same tables. "
                   "A continuous recording is cut into frames first. The archives are not changed.",
    .traits = COMMAND_NETWORK | COMMAND_EACH | COMMAND_STRICT,
    .example = "geotdoa pack network.ini -o packed && geotdoa process packed/network.ini",
    .run = run,
};
