#include "host/cli/command.h"

static bool run(struct call *call, struct error *error)
{
    return stage_orbit(&call->job, call_text(call, "input"), &call->summary, error);
}

static const struct option_help options[] = {
    {"input", "TABLE",
     "fit this table of time,station,reference,tdoa_ns,sigma_ns, or TDM, not averages/"},
    {NULL, NULL, NULL},
};

const struct command command_orbit = {
    .name = "orbit",
    .rank = 50,
    .summary = "fit an orbit to each day's averaged TDOA",
    .description =
        "Fits a numerical orbit for noon of each UTC day that --from and --to touch, and "
        "writes orbits.csv, orbits/DATE.opm, orbits/DATE.oem and residuals/DATE.csv. "
        "The [orbit] settings choose the measurements.",
    .traits = COMMAND_NETWORK | COMMAND_SHARD | COMMAND_STRICT,
    .options = options,
    .example = "geotdoa orbit network.ini --set orbit.arc_days=3",
    .run = run,
};
