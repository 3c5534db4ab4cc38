#include "core/settings/fleet.h"
#include "host/cli/command.h"
#include "host/run/fleet.h"
#include "host/stages/orbit/hindcast.h"
#include "host/stages/stages.h"
#include "host/tools/fixes/fixes.h"

struct fitting {
    struct call *call;
    struct input_table *input;
};

static bool run_hindcast(const struct call *call, const struct input_table *input, const char *text,
                         struct error *error)
{
    static const char *const others[] = {"fixes",  "satellite", "from",    "to", "shard",
                                         "resume", "discard",   "dry-run", NULL};
    for (const char *const *other = others; *other; other++)
        if (call_text(call, *other))
            return FAIL_USAGE(error, "--as-of cannot go with --%s", *other);
    struct utc as_of;
    bool date_only = false;
    if (!utc_parse(text, &as_of, &date_only))
        return FAIL_USAGE(error, "--as-of is \"%s\"; it must be a time such as 2016-06-12T18:00:00",
                          text);
    as_of.day += date_only;
    return hindcast_write(&call->job, input, as_of, error);
}

static bool run_one(struct call *call, const struct input_table *input, struct error *error)
{
    const char *fixes = call_text(call, "fixes");
    const char *satellite = call_text(call, "satellite");
    if (call_text(call, "as-of") && (call->operand || fixes))
        return run_hindcast(call, input, call_text(call, "as-of"), error);
    const struct network *fleet = call->job.network->satellite.fleet;
    if (fixes && fleet && fleet_size(fleet) > 1)
        return FAIL_USAGE(error, "--fixes are of one satellite: choose it with --satellite");
    if (fixes)
        return stage_fixes(&call->job, fixes, satellite, &call->summary, error);
    if (!call->operand)
        return FAIL_USAGE(error, "network.ini is missing, which only --fixes can do without; see "
                                 "geotdoa orbit --help");
    if (satellite)
        return FAIL_USAGE(error, "--satellite is for a fleet, or for --fixes");
    return stage_orbit(&call->job, input, &call->summary, error);
}

static bool run_satellite(void *context, const struct job *job, struct error *error)
{
    const struct fitting *fitting = context;
    struct call *whole = fitting->call, call = *whole;
    call.job = *job;
    call.summary = (struct stage_summary){0};
    bool done = run_one(&call, fitting->input, error);
    whole->summary.damaged += call.summary.damaged;
    return done;
}

static bool run(struct call *call, struct error *error)
{
    const char *input = call_text(call, "input"), *fixes = call_text(call, "fixes");
    if (fixes && input)
        return FAIL_USAGE(error, "--fixes cannot go with --input");
    struct fitting fitting = {.call = call};
    bool done =
        input_table_read(&fitting.input, &call->job, call->operand ? input : NULL, error) &&
        (call_text(call, "as-of") || fixes
             ? fleet_run(&call->job, run_satellite, &fitting, error)
             : fleet_run_orbits(&call->job, fitting.input, run_satellite, &fitting, NULL, error));
    input_table_destroy(&fitting.input);
    return done;
}

static const struct option_help options[] = {
    {"input", "TABLE",
     "fit this table of time,station,reference,tdoa_ns,sigma_ns, or TDM, not averages/"},
    {"fixes", "TABLE",
     "fit Earth-fixed time,x_m,y_m,z_m[,vx_m_s,vy_m_s,vz_m_s], an SP3 or an OEM instead"},
    {"satellite", "ID",
     "only this [satellite NAME] of a fleet; else which of the SP3's or OEM's, such as C01"},
    {"as-of", "TIME", "only predict, from the measurements up to then, into DIR/hindcasts/"},
    {NULL, NULL, NULL},
};

const struct command command_orbit = {
    .name = "orbit",
    .rank = 50,
    .summary = "fit an orbit to each day's averaged TDOA, or to navigation fixes",
    .description =
        "Fits a numerical orbit for noon of each UTC day that --from and --to touch, and "
        "writes orbits.csv, elements.csv, orbits/DATE.opm, .oem, .tle and .omm, and residuals/. "
        "The [orbit] settings choose the measurements. --fixes needs no network.ini.",
    .traits = COMMAND_NETWORK | COMMAND_FLEET | COMMAND_OPTIONAL_NETWORK | COMMAND_SHARD |
              COMMAND_STRICT | COMMAND_RESUME,
    .options = options,
    .example = "geotdoa orbit network.ini --set orbit.arc_days=3\n"
               "geotdoa orbit --fixes fixes.csv --set orbit.gravity=EIGEN-6S.gfc",
    .run = run,
};
