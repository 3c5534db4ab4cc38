#include <math.h>
#include <string.h>
#include <unistd.h>

#include "core/base/array.h"
#include "core/text/text.h"
#include "host/cli/command.h"
#include "host/results/migrate.h"
#include "host/tools/calibrate/calibrate.h"

enum { DELAY, RATE, ORBIT };
static const char *const KINDS[] = {"delay", "rate", "orbit", NULL};
static const char *const RUN_OPTIONS[] = {"wired", "antennas-swapped", "cables-swapped"};

static bool check_options(const struct call *call, struct error *error)
{
    enum { D = 1 << DELAY, R = 1 << RATE, O = 1 << ORBIT };
    static const struct {
        const char *name;
        int taken_by, needed_by;
    } uses[] = {{"wired", D, D},          {"antennas-swapped", D, D},
                {"cables-swapped", D, 0}, {"interval-us", R, R},
                {"orbit", O, O},          {"reference", D | O, 0},
                {"input", R | O, 0},      {"satellite", O, 0}};
    for (size_t i = 0; i < ARRAY_LENGTH(uses); i++) {
        bool given = call_text(call, uses[i].name) != NULL;
        if (given ? !(uses[i].taken_by & 1 << call->kind) : uses[i].needed_by & 1 << call->kind)
            return FAIL_USAGE(error, "calibrate %s %s --%s; see geotdoa calibrate --help",
                              KINDS[call->kind], given ? "does not take" : "needs", uses[i].name);
    }
    return true;
}

/* Leaves `index` alone if the option was not given. */
static bool read_station(const struct call *call, const char *option, int *index,
                         struct error *error)
{
    const struct network *network = call->job.network;
    struct nearest nearest = {.wrong = call_text(call, option)};
    if (!nearest.wrong || (*index = network_find_station(network, nearest.wrong)) >= 0)
        return true;
    for (size_t i = 0; i < network->station_count; i++)
        nearest_offer(&nearest, network->stations[i].name);
    return FAIL_USAGE(error, "--%s: there is no station \"%s\" in %s%s%s", option, nearest.wrong,
                      network->path, nearest.name ? "; the nearest known is " : "",
                      nearest.name ? nearest.name : "");
}

static bool read_stations(const struct call *call, struct calibrate_options *options,
                          struct error *error)
{
    size_t count = call->job.network->station_count;
    options->station = -1;
    if (!read_station(call, "station", &options->station, error))
        return false;
    options->reference = options->station == 0 && count == 2;
    if (!read_station(call, "reference", &options->reference, error))
        return false;
    if (options->station < 0 && call->kind == RATE && count == 1)
        options->station = 0;
    if (options->station < 0 && call->kind == DELAY && count == 2)
        options->station = 1 - options->reference;
    if (options->station < 0 && call->kind != ORBIT)
        return FAIL_USAGE(error, "calibrate %s needs --station NAME", KINDS[call->kind]);
    if (call->kind != RATE && count < 2)
        return FAIL_USAGE(error, "%s: a delay is measured between two stations",
                          call->job.network->path);
    return call->kind == RATE || options->station != options->reference ||
           FAIL_USAGE(error, "%s is the reference, whose delay is kept; --reference names another",
                      call->job.network->stations[options->station].name);
}

/* FROM/TO, or a bare date. Dates may hold slashes of their own. */
static bool parse_span(const char *text, struct utc_span *span)
{
    bool date_only = false, found = utc_parse(text, &span->from, &date_only) && date_only;
    span->to = span->from;
    for (const char *slash = strchr(text, '/'); !found && slash; slash = strchr(slash + 1, '/')) {
        char from[2 * UTC_TEXT_SIZE];
        snprintf(from, sizeof from, "%.*s", (int)(slash - text), text);
        found = utc_parse(from, &span->from, NULL) && utc_parse(slash + 1, &span->to, &date_only);
    }
    if (found && date_only)
        span->to = utc_span_of_day(span->to.day).to;
    return found && utc_compare(span->from, span->to) <= 0;
}

static bool read_runs(const struct call *call, struct calibrate_options *options,
                      struct error *error)
{
    for (size_t i = 0; i < SIDE_RUNS && call_text(call, RUN_OPTIONS[i]); i++) {
        const char *text = call_text(call, RUN_OPTIONS[i]);
        struct side_run_place *run = &options->runs[options->run_count++];
        *run = (struct side_run_place){text, call->job.span};
        if (access(text, F_OK) != 0) {
            run->path = call->job.out_dir;
            if (!parse_span(text, &run->span))
                return FAIL_USAGE(error,
                                  "--%s is \"%s\", which is no file or folder, nor a span such as "
                                  "2014-12-03T09:00/2014-12-03T09:30",
                                  RUN_OPTIONS[i], text);
        }
        for (size_t k = 0; k < i; k++)
            if (strcmp(options->runs[k].path, run->path) == 0 &&
                utc_compare(options->runs[k].span.from, run->span.to) < 0 &&
                utc_compare(run->span.from, options->runs[k].span.to) < 0)
                return FAIL_USAGE(error, "--%s and --%s share measurements", RUN_OPTIONS[k],
                                  RUN_OPTIONS[i]);
    }
    return true;
}

static bool run(struct call *call, struct error *error)
{
    struct calibrate_options options = {
        .input = call_text(call, "input"),
        .orbit = {call_text(call, "orbit"), call_text(call, "satellite")}};
    double interval_us = NAN;
    if (!check_options(call, error) || !read_stations(call, &options, error) ||
        !read_runs(call, &options, error) ||
        !call_number(call, "interval-us", 0.1, 1e6, &interval_us, error))
        return false;
    options.interval_s = interval_us * 1e-6;
    struct utc since;
    const char *since_text = call_text(call, "since");
    if (since_text && !utc_parse(since_text, &since, NULL))
        return FAIL_USAGE(
            error, "--since is \"%s\"; it must be a time such as 2014-12-03T12:35:31Z", since_text);
    options.since = since_text ? &since : NULL;
    if (call->kind != RATE && !options.input && !results_migrate(&call->job, error))
        return false;
    if (call->kind == DELAY)
        return calibrate_delay(&call->job, &options, stdout, error);
    return call->kind == RATE ? calibrate_rate(&call->job, &options, stdout, error)
                              : calibrate_orbit(&call->job, &options, stdout, error);
}

const struct command command_calibrate = {
    .name = "calibrate",
    .rank = 64,
    .summary = "measure the stations' delays and sample rates",
    .description = "Prints whole lines for the settings file, with their errors.\n"
                   "  delay   delay_m, from two or three runs of two stations side by side\n"
                   "  rate    rate_ratio, from an I/Q recording with a pulse on each channel\n"
                   "  orbit   every delay_m, from the measurements in DIR and an outside orbit\n"
                   "A RUN is a span FROM/TO of the results in DIR, a result folder, or a table.",
    .operand = "delay|rate|orbit network.ini",
    .kinds = KINDS,
    .traits = COMMAND_NETWORK,
    .options =
        (const struct option_help[]){
            {"station", "NAME", "the station to calibrate"},
            {"reference", "NAME", "the station whose delay is kept (default: the first)"},
            {"since", "TIME", "write the result as a change at this time, keeping earlier values"},
            {"wired", "RUN", "delay: the run as wired"},
            {"antennas-swapped", "RUN", "delay: the run with the antennas swapped"},
            {"cables-swapped", "RUN", "delay: the run with only the cables swapped; optional"},
            {"interval-us", "US", "rate: the true time between the pulses"},
            {"orbit", "ORBIT", "orbit: anything that `ephemeris` reads"},
            {"satellite", "ID",
             "orbit: which of that file's satellites (default: satellite.norad)"},
            {"input", "PATH", "rate: the recording, not the archive; orbit: a table, not DIR"},
            {NULL, NULL, NULL},
        },
    .example = "geotdoa calibrate delay pair.ini --wired run1 --antennas-swapped run2\n"
               "geotdoa calibrate rate network.ini --station rivne --interval-us 90\n"
               "geotdoa calibrate orbit network.ini --orbit operator.oem",
    .run = run,
};
