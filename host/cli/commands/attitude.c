#include "host/tools/attitude/attitude.h"

#include <stdio.h>
#include <string.h>

#include "core/geo/vec3.h"
#include "core/text/number.h"
#include "core/text/text.h"
#include "host/cli/command.h"

static bool read_path(const struct call *call, const char *name, const char *what,
                      const char **path, struct error *error)
{
    *path = call_text(call, name);
    return *path || FAIL_USAGE(error, "--%s is needed: %s", name, what);
}

static bool read_vector(const struct call *call, const char *name, double vector[3],
                        struct error *error)
{
    const char *text = call_text(call, name), *next = text;
    for (int i = 0; text && i < 3; i++) {
        char part[NUMBER_TEXT_SIZE];
        size_t length = strcspn(next, ",");
        snprintf(part, sizeof part, "%.*s", (int)length, next);
        if (length >= sizeof part || next[length] != (i < 2 ? ',' : '\0') ||
            !number_parse(text_trim(part), &vector[i]) || fabs(vector[i]) > 1e6)
            return FAIL_USAGE(error, "--%s is \"%s\"; it must be X,Y,Z, such as 0.5,0,-1.2", name,
                              text);
        next += length + 1;
    }
    return true;
}

static bool run(struct call *call, struct error *error)
{
    struct attitude_request request = {
        .orbit_path = call->operand,
        .out_dir = call->job.out_dir,
        .second_path = call_text(call, "magnetometer2"),
        .eop_path = call_text(call, "eop"),
        .satellite = call_text(call, "satellite"),
        .span = utc_span_all(),
        .options = {.most_shift_s = 600,
                    .longest_gap_s = NAN,
                    .rate_noise_rad_s = NAN,
                    .fit_mounting = call_text(call, "fit-mounting")},
        .body.axis = {1, 0, 0},
        .wants_acceleration = call_text(call, "point") || call_text(call, "ballistic"),
    };
    struct reconstruction_options *options = &request.options;
    if (!read_path(call, "rates", "a table of time,wx_rad_s,wy_rad_s,wz_rad_s", &request.rates_path,
                   error) ||
        !read_path(call, "magnetometer", "a table of time,bx_nt,by_nt,bz_nt", &request.first_path,
                   error) ||
        !read_path(call, "igrf", "IGRF's published table, such as igrf14coeffs.txt",
                   &request.igrf_path, error) ||
        !call_span(call, false, &request.span, error) ||
        !call_number(call, "max-shift", 0, UTC_DAY_S, &options->most_shift_s, error) ||
        !call_number(call, "max-gap", 0.001, 3600, &options->longest_gap_s, error) ||
        !call_number(call, "rate-noise", 0, 0.1, &options->rate_noise_rad_s, error) ||
        !call_number(call, "ballistic", 0, 100, &request.body.cd_area_over_mass_m2_kg, error) ||
        !read_vector(call, "axis", request.body.axis, error) ||
        !read_vector(call, "point", request.body.point_m, error))
        return false;
    if (vec3_norm(request.body.axis) == 0)
        return FAIL_USAGE(error, "--axis has no length; it must be a direction, such as 0,0,1");
    return attitude_run(&request, call->notes, error);
}

static const struct option_help options[] = {
    {"rates", "TABLE", "time,wx_rad_s,wy_rad_s,wz_rad_s; or deg_s, or deg_h"},
    {"magnetometer", "TABLE", "time,bx_nt,by_nt,bz_nt, in the gyros' axes; or ut, t, gauss"},
    {"magnetometer2", "TABLE", "a second one, turned in any way, with its own clock and noise"},
    {"igrf", "FILE", "IGRF's published table of coefficients, such as igrf14coeffs.txt"},
    {OPTION_OUT, "DIR", "the folder of results (default: out)"},
    {"from", "TIME", "use the rates from here, in UTC"},
    {"to", "TIME", "and to here; a bare date means that whole day"},
    {"axis", "X,Y,Z", "the body axis whose Sun and orbit angles are given (default: 1,0,0)"},
    {"point", "X,Y,Z", "give the residual acceleration here: metres from the centre of mass"},
    {"ballistic", "M2/KG", "Cd A/m, for the drag in that acceleration (default: 0)"},
    {"max-shift", "SECONDS", "how far off a magnetometer's clock may be (default: 600)"},
    {"max-gap", "SECONDS", "the longest gap in the rates to bridge (default: 120, or 5 steps)"},
    {"rate-noise", "RAD/S", "the sigma of one rate (default: found from the rates)"},
    {"fit-mounting", NULL, "also fit a small turn between the gyros and the magnetometer"},
    {"satellite", "ID", "which of the orbit file's satellites"},
    {"eop", "FILE", "Earth orientation, in place of the built-in table; or none"},
    {NULL, NULL, NULL},
};

const struct command command_attitude = {
    .name = "attitude",
    .rank = 64,
    .summary = "find a satellite's attitude from its rate gyros and magnetometers",
    .description =
        "Calibrates the magnetometers against IGRF and fits the attitude, which need not be known "
        "at the start. Writes quaternions, every parameter with its sigma, Sun and orbit angles, "
        "eclipses and a page of plots into DIR. ORBIT is any orbit that ephemeris reads.",
    .operand = "ORBIT",
    .options = options,
    .example = "geotdoa attitude orbit.tle --rates rates.csv --magnetometer field.csv --igrf "
               "igrf14coeffs.txt",
    .run = run,
};
