#include <math.h>
#include <stdlib.h>

#include "core/table/table_cell.h"
#include "host/cli/command.h"
#include "host/run/fleet.h"
#include "host/simulate/simulate.h"
#include "host/tools/plan/plan.h"

struct planning {
    const struct call *call;
    struct plan_options options;
    bool headed;
};

static bool plan_table(const struct planning *planning, struct job job, FILE *out,
                       struct error *error)
{
    const struct plan_options *options = &planning->options;
    struct network then = *job.network;
    then.satellite.longitude_deg = dated_at(&then.satellite.slot_deg, options->time);
    job.network = &then;
    const char *candidates = call_text(planning->call, "candidates");
    if (!network_require_geometry(&then, error))
        return false;
    if (candidates)
        return plan_candidates(&job, options, candidates, out, error);
    if (call_text(planning->call, "errors"))
        return plan_errors(&job, options, out, error);
    return plan_stations(&job, options, out, error) && plan_errors(&job, options, NULL, error);
}

/* A fleet's tables become one, with the satellite in a last column. */
static void print_with_satellite(struct planning *planning, const char *table, const char *cell)
{
    bool in_header = true, in_quotes = false;
    for (const char *at = table; *at; at++) {
        in_quotes ^= *at == '"';
        bool ends_row = *at == '\n' && !in_quotes, shown = !in_header || !planning->headed;
        if (shown && ends_row)
            printf(",%s", in_header ? "satellite" : cell);
        if (shown)
            putchar(*at);
        in_header &= !ends_row;
    }
    planning->headed |= !in_header;
}

static bool plan_satellite(void *planning, const struct job *job, struct error *error)
{
    if (!job->network->satellite.section)
        return plan_table(planning, *job, stdout, error);
    char *table = NULL, *cell = table_cell_create(job->network->satellite.section, error);
    size_t size;
    FILE *out = cell ? open_memstream(&table, &size) : NULL;
    bool done = out ? plan_table(planning, *job, out, error) : FAIL_MEMORY(error);
    if (out && fclose(out) != 0)
        done = FAIL_MEMORY(error);
    if (done)
        print_with_satellite(planning, table, cell);
    free(table);
    free(cell);
    return done;
}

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
        !call_number(call, "jitter-ns", 0.01, 1e6, &options.jitter_ns, error))
        return false;
    if (call_text(call, "candidates") && call_text(call, "errors"))
        return FAIL_USAGE(error, "--errors and --candidates print different tables; give one");
    return fleet_run(job, plan_satellite, &(struct planning){call, options, false}, error);
}

const struct command command_plan = {
    .name = "plan",
    .rank = 66,
    .summary = "dish angles, PPS offsets and expected errors, before anything is built",
    .description =
        "Prints a CSV table from the settings alone: each station's azimuth, elevation,\n"
        "skew and PPS offset, and whether the window holds the satellite's motion.\n"
        "Dated settings have their last values, or those at --from.",
    .traits = COMMAND_NETWORK | COMMAND_FLEET,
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
