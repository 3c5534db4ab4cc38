#include "host/cli/command.h"
#include "host/stages/stages.h"
#include "host/tools/fixes/fixes.h"

static bool run(struct call *call, struct error *error)
{
    const char *input = call_text(call, "input"), *fixes = call_text(call, "fixes");
    const char *satellite = call_text(call, "satellite");
    if (fixes && input)
        return FAIL_USAGE(error, "--fixes cannot go with --input");
    if (fixes)
        return stage_fixes(&call->job, fixes, satellite, &call->summary, error);
    if (!call->operand)
        return FAIL_USAGE(error, "network.ini is missing, which only --fixes can do without; see "
                                 "geotdoa orbit --help");
    if (satellite)
        return FAIL_USAGE(error, "--satellite is for --fixes");
    return stage_orbit(&call->job, input, &call->summary, error);
}

static const struct option_help options[] = {
    {"input", "TABLE",
     "fit this table of time,station,reference,tdoa_ns,sigma_ns, or TDM, not averages/"},
    {"fixes", "TABLE",
     "fit Earth-fixed time,x_m,y_m,z_m[,vx_m_s,vy_m_s,vz_m_s], an SP3 or an OEM instead"},
    {"satellite", "ID", "which of the SP3's or OEM's satellites, such as C01"},
    {NULL, NULL, NULL},
};

const struct command command_orbit = {
    .name = "orbit",
    .rank = 50,
    .summary = "fit an orbit to each day's averaged TDOA, or to navigation fixes",
    .description =
        "Fits a numerical orbit for noon of each UTC day that --from and --to touch, and "
        "writes orbits.csv, orbits/DATE.opm, .oem, .tle and .omm, and residuals/. "
        "The [orbit] settings choose the measurements. --fixes needs no network.ini.",
    .traits = COMMAND_NETWORK | COMMAND_OPTIONAL_NETWORK | COMMAND_SHARD | COMMAND_STRICT |
              COMMAND_RESUME,
    .options = options,
    .example = "geotdoa orbit network.ini --set orbit.arc_days=3\n"
               "geotdoa orbit --fixes fixes.csv --set orbit.gravity=EIGEN-6S.gfc",
    .run = run,
};
