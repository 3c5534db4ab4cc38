#include "host/bench/measure.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

#include "core/base/parallel.h"
#include "core/base/size.h"

enum { STAGE_REPEATS = 3 };

/* The usual rate; the full search does not read it. */
static const double rate_hz = 50e6;

/* Each lane holds its own copy of one batch. */
struct measurement {
    const struct bench_setup *setup;
    const struct workload *workload;
    struct correlator *correlator;
    struct lane **lanes; /* which take the devices in turn */
    size_t lane_count;
    struct correlator_task task;
    size_t seconds;
    struct correlator_frame *frames;
    struct correlator_pair *pairs;
    struct correlator_batch batch;
};

/* Every timed search goes through here. */
static bool search(void *context, size_t lane, struct correlator_peak *peaks, struct error *error)
{
    const struct measurement *run = context;
    return correlator_run(run->lanes[lane], &run->task, &run->batch, peaks, error);
}

static size_t batch_seconds(const struct measurement *run)
{
    const struct workload *workload = run->workload;
    struct correlator_limits limits = correlator_batch_limits(run->correlator, 0);
    size_t asked = run->setup->batch_pairs;
    size_t seconds = ((asked ? asked : limits.pairs) - 1) / workload->baselines + 1;
    size_t held = (limits.sample_bytes - 1) / (workload->stations * workload->frame_bytes) + 1;
    const struct method *method = run->task.method;
    size_t period = (size_t)method->period_s, unit = method->remembers ? 1 : period;
    seconds = ((asked || seconds < held ? seconds : held) + unit - 1) / unit * unit;
    /* Within one period a lane stays locked from batch to batch, after the first, untimed one. */
    return method->remembers && seconds > period ? period : seconds;
}

static bool lay_out_batch(struct measurement *run, struct error *error)
{
    const struct workload *workload = run->workload;
    run->seconds = batch_seconds(run);
    size_t frame_count = run->seconds * workload->stations, pair_count = 0;
    const struct device_info *info = &correlator_executor(run->correlator, 0)->device->info;
    if (frame_count * workload->frame_bytes > info->largest_buffer_bytes)
        return FAIL_USAGE(error, "a batch of %zu frames of %u samples does not fit %s", frame_count,
                          workload->samples, info->name);
    run->frames = array_create(frame_count, sizeof *run->frames, error);
    run->pairs = array_create(run->seconds * workload->baselines, sizeof *run->pairs, error);
    if (!run->frames || !run->pairs)
        return false;
    assert(workload->stations >= 2);
    for (uint32_t i = 0; i < frame_count; i++) {
        uint32_t station = i % workload->stations;
        run->frames[i] = (struct correlator_frame){.at = i * workload->frame_bytes,
                                                   .count = workload->samples,
                                                   .kind = workload->kind,
                                                   .type = SAMPLE_I8,
                                                   .scale = workload->scale,
                                                   .station = station,
                                                   .second = (int32_t)(i / workload->stations),
                                                   .rate_hz = rate_hz};
        if (workload->is_beam)
            run->pairs[pair_count++] =
                (struct correlator_pair){i, i, workload->offset, workload->window};
        for (uint32_t later = 1; !workload->is_beam && station + later < workload->stations;
             later++)
            run->pairs[pair_count++] =
                (struct correlator_pair){i + later, i, workload->offset, workload->window};
    }
    run->batch = (struct correlator_batch){run->frames, frame_count, run->pairs, pair_count};
    return true;
}

static bool fill_lanes(struct measurement *run, struct error *error)
{
    run->lanes = array_create(run->lane_count, sizeof(struct lane *), error);
    size_t bytes = run->batch.frame_count * run->workload->frame_bytes;
    for (size_t i = 0; run->lanes && i < run->lane_count; i++) {
        run->lanes[i] = lane_create(
            correlator_executor(run->correlator, i % correlator_device_count(run->correlator)),
            error);
        int8_t *samples = run->lanes[i] ? lane_samples(run->lanes[i], bytes, error) : NULL;
        if (!samples || !workload_fill(run->workload, run->seconds, samples, error))
            return false;
    }
    return run->lanes != NULL;
}

/* The times of one batch, alone on the first device. */
static bool time_stages(struct measurement *run, struct bench_result *result, struct error *error)
{
    const size_t pairs = run->batch.pair_count;
    struct correlator_peak *peaks = array_create(pairs, sizeof *peaks, error);
    bool ok = peaks != NULL;
    for (size_t i = 0; ok && i < STAGE_REPEATS; i++) {
        struct lane_meter meter = {0};
        run->task.meter = &meter;
        double start_s = parallel_clock_s(), tracked = 0;
        ok = search(run, 0, peaks, error);
        double whole_s = parallel_clock_s() - start_s;
        run->task.meter = NULL;
        spread_add(&result->upload_s, meter.upload_s);
        spread_add(&result->download_s, meter.download_s);
        spread_add(&result->compute_s, whole_s - meter.upload_s - meter.download_s);
        result->rough_share = (double)meter.rough_pairs / (double)pairs;
        for (size_t pair = 0; pair < pairs; pair++)
            tracked += peaks[pair].flags == PEAK_TRACKED;
        if (meter.engine_s > 0 && tracked > 0)
            spread_add(&result->engine_gflops,
                       tracked * workload_engine_flops(run->workload) / meter.engine_s / 1e9);
    }
    free(peaks);
    return ok;
}

static bool measure(struct measurement *run, struct bench_result *result, struct error *error)
{
    const struct executor *executor = correlator_executor(run->correlator, 0);
    result->device = executor->device->info;
    if (run->setup->correlator.lanes == 0 && !result->device.is_cpu)
        run->lane_count = size_min(run->lane_count, executor->shape.streams *
                                                        correlator_device_count(run->correlator));
    if (!lay_out_batch(run, error) || !fill_lanes(run, error))
        return false;
    struct race race = {.workload = run->workload,
                        .workers = run->lane_count,
                        .batch_seconds = run->seconds,
                        .duration_s = run->setup->duration_s,
                        .run = search,
                        .context = run};
    if (!race_run(&race, &result->race, error) || !time_stages(run, result, error))
        return false;
    result->backend = executor->backend->name;
    result->interpolation = run->setup->correlator.interpolation;
    result->lanes = race.workers;
    result->batch_pairs = run->batch.pair_count;
    result->gflops = result->race.pairs_per_s *
                     workload_flops(run->workload, result->method, result->interpolation) / 1e9;
    return true;
}

bool bench_measure(const struct bench_setup *setup, struct bench_result *result,
                   struct error *error)
{
    const struct method *method = setup->correlator.method;
    *result = (struct bench_result){
        .workload = workload_describe(setup->stations, setup->correlator.samples),
        .method = method,
        .resident = setup->resident};
    if (method->takes_iq)
        workload_make_iq(&result->workload);
    if (method == &method_beam || method == &method_beam_iq)
        workload_make_beam(&result->workload);
    struct correlator_options options = setup->correlator;
    options.lanes = options.lanes ? options.lanes : parallel_cores();
    options.in_bulk = true;
    parallel_work_in_bulk();
    struct measurement run = {
        .setup = setup,
        .lane_count = options.lanes,
        .workload = &result->workload,
        .task = {.method = method, .search_hz = NAN, .resident = setup->resident},
        .correlator = correlator_create(&options, error)};
    bool ok = run.correlator && measure(&run, result, error);
    for (size_t i = 0; run.lanes && i < run.lane_count; i++)
        lane_destroy(&run.lanes[i]);
    correlator_destroy(&run.correlator);
    free(run.lanes);
    free(run.frames);
    free(run.pairs);
    return ok;
}
