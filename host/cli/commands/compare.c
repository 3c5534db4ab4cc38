#include "host/tools/compare/compare.h"
#include "host/cli/command.h"

static bool run(struct call *call, struct error *error)
{
    struct compare_options options = {
        .orbit = {call_text(call, "orbit"), call_text(call, "satellite")},
        .input = call_text(call, "input"),
        .step_s = 600,
        .summary = call_text(call, "summary") != NULL};
    bool tdoa = call_text(call, "tdoa") || options.input;
    bool overlap = call_text(call, "overlap") != NULL;
    if (!call_number(call, "step", 1, UTC_DAY_S, &options.step_s, error))
        return false;
    if (overlap && (options.orbit.path || tdoa))
        return FAIL_USAGE(error, "--overlap compares the results with each other, and goes with "
                                 "none of --orbit, --tdoa and --input");
    if (overlap)
        return compare_overlap(&call->job, &options, stdout, error);
    if (!options.orbit.path)
        return FAIL_USAGE(error, "name an outside orbit with --orbit FILE%s",
                          tdoa ? "" : ", or ask for --overlap");
    if (tdoa && call_text(call, "step"))
        return FAIL_USAGE(error, "--step does not go with --tdoa, whose times are those measured");
    return tdoa ? compare_tdoa(&call->job, &options, stdout, error)
                : compare_orbit(&call->job, &options, stdout, error);
}

const struct command command_compare = {
    .name = "compare",
    .rank = 62,
    .summary = "compare the results with an outside orbit, or neighbouring arcs",
    .description = "Prints a CSV table. With --orbit: the orbits in DIR minus the outside one,\n"
                   "radially, along the track and normal to it. With --tdoa too: the measured\n"
                   "TDOA minus that of the outside orbit. With --overlap: how each day's arc\n"
                   "differs from that of the day before.",
    .traits = COMMAND_NETWORK,
    .options =
        (const struct option_help[]){
            {"orbit", "ORBIT", "the outside orbit: anything that `ephemeris` reads"},
            {"satellite", "ID", "which of that file's satellites (default: satellite.norad)"},
            {"tdoa", NULL, "compare the measurements in averages/, not the orbits"},
            {"input", "TABLE", "as --tdoa, for a table that `orbit --input` reads"},
            {"overlap", NULL, "compare the arcs of neighbouring days"},
            {"summary", NULL, "print the mean and scatter instead of every row"},
            {"step", "SECONDS", "between the times at which orbits are compared (default 600)"},
            {NULL, NULL, NULL},
        },
    .example = "geotdoa compare network.ini --orbit public.tle --tdoa --summary\n"
               "geotdoa compare network.ini --overlap",
    .run = run,
};
