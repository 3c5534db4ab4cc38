#include "host/tools/check/check.h"
#include "core/settings/fleet.h"
#include "host/cli/choice.h"

static bool run(struct call *call, struct error *error)
{
    struct check_options options = {.read_all = call_text(call, "all") != NULL,
                                    .long_lists = call_text(call, "long") != NULL,
                                    .day_table = call_text(call, "days") != NULL};
    const struct satellite_settings *satellite = &call->job.network->satellite;
    if (satellite->fleet && options.day_table && fleet_size(satellite->fleet) > 1)
        return FAIL_USAGE(error, "--days is one satellite's table: choose it with --satellite");
    if (!options.day_table)
        choice_print_heading(call);
    return check_network(&call->job, &options, stdout, &call->summary, error);
}

const struct command command_check = {
    .name = "check",
    .rank = 62,
    .summary = "say what the archives hold, and what is wrong with them or the settings",
    .description =
        "Prints coverage, gaps, repeats, damage, transponders, and changes of rate and\n"
        "PPS offset. It tries the signal, and names settings that cannot be right, such\n"
        "as a wrong position, a window that misses the peak or an inverted station;\n"
        "the exit status is then 2. It needs no earlier run, and writes no file.",
    .traits = COMMAND_NETWORK | COMMAND_EACH | COMMAND_STRICT,
    .options =
        (const struct option_help[]){
            {"all", NULL, "read every frame of a large archive, not a sample"},
            {"long", NULL, "list every gap, change and damaged file, not the chief ones"},
            {"days", NULL, "print a CSV table of each station's coverage by day instead"},
            {NULL, NULL, NULL},
        },
    .example = "geotdoa check network.ini --from 2016-06-01 --to 2016-06-30",
    .run = run,
};
