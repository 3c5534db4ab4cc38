#include <math.h>

#include "host/cli/command.h"
#include "host/simulate/simulate.h"
#include "host/tools/plan/plan.h"

static bool run(struct call *call, struct error *error)
{
    const struct job *job = &call->job;
    bool dated = call_text(call, "from") || call_text(call, "to");
    struct utc time = call_text(call, "from") ? job->span.from : job->span.to;
    struct plan_options options = {.time = time,
                                   .day = dated ? time.day : SIMULATE_USUAL_DAY,
                                   .box_deg = 0.1,
                                   .inclination_deg = 0.03,
                                   .rate_hz = NAN,
                                   .jitter_ns = simulate_defaults().jitter_ns};
    if (!call_number(call, "box-deg", 0, 10, &options.box_deg, error) ||
        !call_number(call, "inclination-deg", 0, 20, &options.inclination_deg, error) ||
        !call_number(call, "rate-hz", 1, 1e10, &options.rate_hz, error) ||
        !call_number(call, "jitter-ns", 0.01, 1e6, &options.jitter_ns, error) ||
        !network_require_geometry(job->network, error))
        return false;
    const char *candidates = call_text(call, "candidates");
    if (candidates && call_text(call, "errors"))
        return FAIL_USAGE(error, "--errors and --candidates print different tables; give one");
    if (candidates)
        return plan_candidates(job, &options, candidates, stdout, error);
    if (call_text(call, "errors"))
        return plan_errors(job, &options, stdout, error);
    return plan_stations(job, &options, stdout, error) && plan_errors(job, &options, NULL, error);
}

const struct command command_plan = {
    .name = "plan",
    .rank = 66,
    .summary = "dish angles, PPS offsets and expected errors, before anything is built",
    .description =
        "Prints a CSV table from the settings alone: each station's azimuth, elevation,\n"
        "skew and PPS offset, and whether the window holds the satellite's motion.\n"
        "Dated settings have their last values, or those at --from.",
    .traits = COMMAND_NETWORK,
    .options =
        (const struct option_help[]){
            {"errors", NULL, "print the expected errors of positions and orbits instead"},
            {"candidates", "TABLE", "rank the sites of a table of name,latitude_deg,longitude_deg"},
            {"box-deg", "DEG", "how far the satellite strays to each side (default 0.1)"},
            {"inclination-deg", "DEG", "of its orbit (default 0.03)"},
            {"rate-hz", "HZ", "nominal sample rate (default: rate_hz, or else 51.2e6)"},
            {"jitter-ns", "NS", "each station's timing error in one second (default 6)"},
            {NULL, NULL, NULL},
        },
    .example = "geotdoa plan network.ini\n"
               "geotdoa plan network.ini --candidates sites.csv --set orbit.arc_days=3",
    .run = run,
};
