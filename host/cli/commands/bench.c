#include "host/bench/bench.h"
#include "host/bench/sizing.h"
#include "host/cli/command.h"

enum { MOST_BATCH_PAIRS = 1000000, MOST_LANES = 1024 };

static bool read_size(const struct call *call, const char *name, int64_t least, int64_t most,
                      uint32_t *size, struct error *error)
{
    int64_t value = *size;
    if (!call_integer(call, name, least, most, &value, error))
        return false;
    *size = (uint32_t)value;
    return true;
}

static bool refuse_options(const struct call *call, const char *const names[], const char *why,
                           struct error *error)
{
    for (; *names; names++)
        if (call_text(call, *names))
            return FAIL_USAGE(error, "--%s %s", *names, why);
    return true;
}

static bool size_network(const struct call *call, struct error *error)
{
    static const char *const unwanted[] = {
        "device", "backend", "method",   "search", "stations", "samples", "interpolation",
        "batch",  "lanes",   "resident", "sweep",  "tune",     NULL};
    bool quick = call_text(call, "quick");
    struct sizing_options options = {quick ? 0.3 : 2, quick ? 2 : 3, call_text(call, OPTION_OUT)};
    struct sizing sizing;
    if (!refuse_options(
            call, unwanted,
            "does not go with a network, whose settings decide; change those with --set", error) ||
        !call_number(call, "seconds", 0.001, 3600, &options.duration_s, error) ||
        !sizing_measure(&call->job, &options, &sizing, error))
        return false;
    if (call_text(call, "json"))
        return sizing_print_json(&sizing, call->job.network, error);
    sizing_print(&sizing, call->job.network);
    return true;
}

static bool measure_device(const struct call *call, struct error *error)
{
    static const char *const backends[] = {[BACKEND_AUTO] = "auto",
                                           [BACKEND_VECTOR] = "vector",
                                           [BACKEND_FUSED] = "fused",
                                           [BACKEND_CLFFT] = "clfft",
                                           NULL};
    static const char *const searches[] = {
        [SEARCH_FULL] = "full", [SEARCH_TRACK] = "track", [SEARCH_BEAM] = "beam", NULL};
    static const char *const methods[] = {
        [METHOD_DIFFERENTIAL] = "differential", [METHOD_COHERENT] = "coherent", NULL};
    const char *device = call_text(call, "device");
    struct bench_options options = {
        .setup = {.correlator = {.device = device ? device : "auto",
                                 .interpolation = WORKLOAD_INTERPOLATION,
                                 .samples = WORKLOAD_SAMPLES,
                                 .notes = call->notes},
                  .stations = WORKLOAD_STATIONS,
                  .resident = call_text(call, "resident"),
                  .duration_s = 2},
        .sweep = call_text(call, "sweep"),
        .tune = call_text(call, "tune"),
        .json = call_text(call, "json"),
        .quick = call_text(call, "quick"),
    };
    struct bench_setup *setup = &options.setup;
    int backend = BACKEND_AUTO, method = METHOD_DIFFERENTIAL, search = SEARCH_FULL;
    uint32_t lanes = 0;
    if (!call_choice(call, "backend", backends, &backend, error) ||
        !call_choice(call, "method", methods, &method, error) ||
        !call_choice(call, "search", searches, &search, error) ||
        !read_size(call, "stations", 2, LIMIT_STATIONS, &setup->stations, error) ||
        !read_size(call, "samples", WORKLOAD_LEAST_SAMPLES, LIMIT_FRAME_SAMPLES,
                   &setup->correlator.samples, error) ||
        !read_size(call, "interpolation", 1, LIMIT_INTERPOLATION, &setup->correlator.interpolation,
                   error) ||
        !read_size(call, "batch", 1, MOST_BATCH_PAIRS, &setup->batch_pairs, error) ||
        !read_size(call, "lanes", 1, MOST_LANES, &lanes, error) ||
        !call_number(call, "seconds", 0.001, 3600, &setup->duration_s, error))
        return false;
    if (options.tune && setup->batch_pairs)
        return FAIL_USAGE(error, "--tune chooses the batch size, so it does not go with --batch");
    setup->correlator.backend = (enum backend_choice)backend;
    setup->correlator.method =
        correlator_method((enum correlation_method)method, (enum search_mode)search);
    setup->correlator.lanes = lanes;
    return bench_run(&options, error);
}

static bool run(struct call *call, struct error *error)
{
    if (!refuse_options(call, (const char *const[]){"from", "to", NULL},
                        "means nothing to bench, which simulates its own frames", error))
        return false;
    if (call->operand)
        return size_network(call, error);
    return refuse_options(call, (const char *const[]){"set", OPTION_OUT, NULL},
                          "needs a network.ini", error) &&
           measure_device(call, error);
}

static const struct option_help options[] = {
    {"device", "DEVICE", "auto (the default), all, cpu, gpu, or numbers from `devices`"},
    {"backend", "NAME", "auto (the default), vector, fused or clfft"},
    {"method", "NAME", "differential (the default), or coherent once it is locked"},
    {"search", "MODE", "full (the default), track, or beam, where a pair is a station"},
    {"stations", "N", "2 to 1024; 5 by default"},
    {"samples", "N", "frame length, 1024 to 1048576; 10240 by default"},
    {"interpolation", "N", "1, 2, 4 and so on to 64; 2 by default"},
    {"batch", "PAIRS", "pairs in a batch; by default what suits the device"},
    {"lanes", "N", "batches at a time; by default one a core, and on a GPU one a stream"},
    {"seconds", "S", "how long each measurement runs; 2 by default"},
    {"resident", NULL, "keep the frames on the device, to leave their transfer out"},
    {"sweep", NULL, "measure several station counts and frame lengths"},
    {"tune", NULL, "first find the best batch and work-group sizes, and keep them for later runs"},
    {"quick", NULL, "leave out the FMA peak and the cost of reading; of a network, shorter runs"},
    {"json", NULL, "print JSON"},
    {NULL, NULL, NULL},
};

const struct command command_bench = {
    .name = "bench",
    .rank = 210,
    .summary = "measure a device, or what a network costs on this machine",
    .description =
        "Correlates synthetic frames that are already in memory, checks every answer, "
        "and reports the speed, the share of the device's peak, and how many cores it "
        "takes to read frames that fast. With network.ini it times every stage on a simulation of "
        "that network instead, for each search, and gives the cores, memory, disk and link that a "
        "day takes; it then works in a passing folder within DIR, or TMPDIR.",
    .traits = COMMAND_NETWORK | COMMAND_OPTIONAL_NETWORK,
    .options = options,
    .example = "geotdoa bench --stations 64 --json",
    .run = run,
};
