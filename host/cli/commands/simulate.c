#include <math.h>
#include <stdlib.h>

#include "host/cli/command.h"
#include "host/simulate/simulate.h"

enum { LONGEST_PERIOD_S = 366 * UTC_DAY_S };

static bool read_duty(const char *text, struct simulate_options *options, struct error *error)
{
    char *end = NULL;
    options->on_s = strtol(text, &end, 10);
    options->period_s = *end == '/' ? strtol(end + 1, &end, 10) : 0;
    if (*end || options->on_s < 1 || options->on_s > options->period_s ||
        options->period_s > LONGEST_PERIOD_S)
        return FAIL_USAGE(
            error,
            "--duty %s: give whole seconds as ON/PERIOD, such as 10/600, with ON from "
            "1 to PERIOD and PERIOD within a year",
            text);
    return true;
}

static bool read_options(const struct call *call, struct simulate_options *options,
                         struct error *error)
{
    static const char *const levels[] = {"frames", "averages", NULL};
    static const char *const for_frames[] = {"esn0", "rate-hz", "carrier-hz", "raw-iq", NULL};
    static const char *const kinds[] = {"chemical", "electric", "inclined", NULL};
    const char *keeping = call_text(call, "station-keeping");
    int kind = 0;
    int level = SIMULATE_FRAMES;
    int64_t seed = (int64_t)options->seed;
    const char *duty = call_text(call, "duty");
    const struct orbit_settings *orbit = &call->job.network->orbit;
    options->wander_ns = orbit->clock_sigma_given ? orbit->clock_sigma_ns : 0;
    if (!call_choice(call, "level", levels, &level, error) ||
        (keeping && *keeping && !call_choice(call, "station-keeping", kinds, &kind, error)) ||
        !call_integer(call, "seed", 0, INT64_MAX, &seed, error) ||
        !call_number(call, "esn0", -40, 100, &options->esn0_db, error) ||
        !call_number(call, "jitter-ns", 0, 1e6, &options->jitter_ns, error) ||
        !call_number(call, "bias-ns", 0, 1e4, &options->bias_ns, error) ||
        !call_number(call, "wander-ns", 0, 1e4, &options->wander_ns, error) ||
        !call_number(call, "transponder-ns", 0, 1e4, &options->transponder_ns, error) ||
        !call_number(call, "rate-hz", 10e6, 250e6, &options->rate_hz, error) ||
        !call_number(call, "carrier-hz", 0, 5e6, &options->carrier_hz, error) ||
        (duty && !read_duty(duty, options, error)))
        return false;
    options->level = (enum simulate_level)level;
    options->seed = (uint64_t)seed;
    options->burns.unannounced = call_text(call, "burns");
    options->burns.keeping = keeping ? (enum keeping)(KEEPING_CHEMICAL + kind) : KEEPING_NONE;
    options->raw_iq = call_text(call, "raw-iq") != NULL;
    for (size_t i = 0; level == SIMULATE_AVERAGES && for_frames[i]; i++) {
        if (call_text(call, for_frames[i]))
            return FAIL_USAGE(error, "--%s describes frames, and --level averages makes none",
                              for_frames[i]);
    }
    return true;
}

/* A missing end lies a minute of frames, or a day of averages, from the other. */
static void complete_span(const struct call *call, enum simulate_level level, struct utc_span *span)
{
    double length_s = level == SIMULATE_FRAMES ? 59 : UTC_DAY_S - 1;
    bool has_to = call_text(call, "to") != NULL;
    if (!call_text(call, "from")) {
        struct utc last = {span->to.day, fmin(floor(span->to.second), UTC_DAY_S - 1)};
        span->from = has_to ? utc_add_s(last, -length_s) : (struct utc){SIMULATE_USUAL_DAY, 0};
    }
    if (!has_to)
        span->to = utc_add_s(span->from, length_s);
}

static bool run(struct call *call, struct error *error)
{
    struct simulate_options options = simulate_defaults();
    if (!read_options(call, &options, error))
        return false;
    complete_span(call, options.level, &call->job.span);
    return simulate(&call->job, &options, error);
}

const struct command command_simulate = {
    .name = "simulate",
    .rank = 70,
    .summary = "write a simulated archive, with the true TDOA and orbit",
    .description = "Simulates what the stations of network.ini record, and writes DIR/archive/ in\n"
                   "the original's format, a DIR/network.ini for it, truth.csv and truth.oem.\n"
                   "Without both --from and --to the span is a minute, or a day of averages.\n"
                   "It replaces an earlier simulation in DIR, and nothing else.",
    .traits = COMMAND_NETWORK | COMMAND_FLEET,
    .options =
        (const struct option_help[]){
            {"seed", "N", "chooses the symbols and the noise (default 1)"},
            {"duty", "ON/PERIOD", "record only the first ON seconds of every PERIOD"},
            {"level", "LEVEL", "frames (default), or averages to write averages/ instead"},
            {"esn0", "DB", "Es/N0 at every station (default 8)"},
            {"jitter-ns", "NS", "each station's clock error in one second (default 6)"},
            {"bias-ns", "NS", "sigma of each station's constant bias (default 0)"},
            {"wander-ns", "NS",
             "sigma of each clock's wander (default: orbit.clock_sigma_ns if set, else 0)"},
            {"transponder-ns", "NS",
             "in a fleet, sigma of a station's own delay for each satellite (default 0.5)"},
            {"burns", "TABLE", "burns that the satellite makes unannounced, as in manoeuvres.csv"},
            {"station-keeping", "[KIND]",
             "chemical (default), electric or inclined; writes truth-burns.csv"},
            {"carrier-hz", "HZ", "the most that a station's tuner is off (default 300e3)"},
            {"rate-hz", "HZ", "nominal sample rate (default 51.2e6)"},
            {"raw-iq", NULL, "store I/Q instead of detected frames"},
            {NULL, NULL, NULL},
        },
    .example = "geotdoa simulate examples/network.ini -o sim --from 2016-06-12 --to 2016-06-12 "
               "--duty 20/600",
    .run = run,
};
