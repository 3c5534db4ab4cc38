#include "host/bench/measure.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/base/parallel.h"

enum { STAGE_REPEATS = 3 };

/* The usual rate; the full search does not read it. */
static const double rate_hz = 50e6;

/* Each lane holds its own copy of one batch. */
struct rig {
    const struct bench_setup *setup;
    const struct workload *workload;
    struct correlator *correlator;
    struct correlator_lane **lanes; /* which take the devices in turn */
    struct correlator_task task;
    size_t seconds;
    struct correlator_frame *frames;
    struct correlator_pair *pairs;
    struct correlator_batch batch;
};

/* Every timed search goes through here. */
static bool search(void *context, size_t lane, struct correlator_peak *peaks, struct error *error)
{
    const struct rig *rig = context;
    return correlator_run(rig->lanes[lane], &rig->task, &rig->batch, peaks, error);
}

static size_t batch_seconds(const struct rig *rig)
{
    const struct workload *workload = rig->workload;
    struct correlator_limits limits = correlator_batch_limits(rig->correlator, 0);
    size_t asked = rig->setup->batch_pairs;
    size_t seconds = ((asked ? asked : limits.pairs) - 1) / workload->baselines + 1;
    size_t held = (limits.sample_bytes - 1) / (workload->stations * workload->frame_bytes) + 1;
    const struct method *method = rig->task.method;
    size_t period = (size_t)method->period_s, unit = method->remembers ? 1 : period;
    seconds = ((asked || seconds < held ? seconds : held) + unit - 1) / unit * unit;
    /* Within one period a lane stays locked from batch to batch, after the first, untimed one. */
    return method->remembers && seconds > period ? period : seconds;
}

static bool lay_out_batch(struct rig *rig, struct error *error)
{
    const struct workload *workload = rig->workload;
    rig->seconds = batch_seconds(rig);
    size_t frame_count = rig->seconds * workload->stations, pair_count = 0;
    const struct device_info *info = &correlator_executor(rig->correlator, 0)->device->info;
    if (frame_count * workload->frame_bytes > info->largest_buffer_bytes)
        return FAIL_USAGE(error, "a batch of %zu frames of %u samples does not fit %s", frame_count,
                          workload->samples, info->name);
    rig->frames = array_create(frame_count, sizeof *rig->frames, error);
    rig->pairs = array_create(rig->seconds * workload->baselines, sizeof *rig->pairs, error);
    if (!rig->frames || !rig->pairs)
        return false;
    assert(workload->stations >= 2);
    for (uint32_t i = 0; i < frame_count; i++) {
        uint32_t station = i % workload->stations;
        rig->frames[i] = (struct correlator_frame){.at = i * workload->frame_bytes,
                                                   .count = workload->samples,
                                                   .kind = workload->kind,
                                                   .type = SAMPLE_I8,
                                                   .scale = workload->scale,
                                                   .station = station,
                                                   .second = (int32_t)(i / workload->stations),
                                                   .rate_hz = rate_hz};
        for (uint32_t later = 1; station + later < workload->stations; later++)
            rig->pairs[pair_count++] =
                (struct correlator_pair){i + later, i, workload->offset, workload->window};
    }
    rig->batch = (struct correlator_batch){rig->frames, frame_count, rig->pairs, pair_count};
    return true;
}

static bool fill_lanes(struct rig *rig, struct error *error)
{
    rig->lanes =
        array_create(rig->setup->correlator.lanes, sizeof(struct correlator_lane *), error);
    size_t bytes = rig->batch.frame_count * rig->workload->frame_bytes;
    for (size_t i = 0; rig->lanes && i < rig->setup->correlator.lanes; i++) {
        rig->lanes[i] = correlator_lane_create(rig->correlator,
                                               i % correlator_device_count(rig->correlator), error);
        int8_t *samples =
            rig->lanes[i] ? correlator_lane_samples(rig->lanes[i], bytes, error) : NULL;
        if (!samples || !workload_fill(rig->workload, rig->seconds, samples, error))
            return false;
    }
    return rig->lanes != NULL;
}

/* The best times of one batch, alone on the first device. */
static bool time_stages(struct rig *rig, struct bench_result *result, struct error *error)
{
    const size_t pairs = rig->batch.pair_count;
    struct correlator_peak *peaks = array_create(pairs, sizeof *peaks, error);
    bool ok = peaks != NULL;
    result->upload_s = result->compute_s = result->download_s = INFINITY;
    for (size_t i = 0; ok && i < STAGE_REPEATS; i++) {
        struct lane_meter meter = {0};
        rig->task.meter = &meter;
        double start_s = parallel_clock_s(), tracked = 0;
        ok = search(rig, 0, peaks, error);
        double whole_s = parallel_clock_s() - start_s;
        rig->task.meter = NULL;
        result->upload_s = fmin(result->upload_s, meter.upload_s);
        result->download_s = fmin(result->download_s, meter.download_s);
        result->compute_s = fmin(result->compute_s, whole_s - meter.upload_s - meter.download_s);
        result->rough_share = (double)meter.rough_pairs / (double)pairs;
        for (size_t pair = 0; pair < pairs; pair++)
            tracked += peaks[pair].flags == PEAK_TRACKED;
        if (meter.engine_s > 0)
            result->engine_gflops =
                fmax(result->engine_gflops,
                     tracked * workload_engine_flops(rig->workload) / meter.engine_s / 1e9);
    }
    free(peaks);
    return ok;
}

static bool measure(struct rig *rig, struct bench_result *result, struct error *error)
{
    if (!lay_out_batch(rig, error) || !fill_lanes(rig, error))
        return false;
    struct race race = {.workload = rig->workload,
                        .workers = rig->setup->correlator.lanes,
                        .batch_seconds = rig->seconds,
                        .duration_s = rig->setup->duration_s,
                        .run = search,
                        .context = rig};
    if (!race_run(&race, &result->race, error) || !time_stages(rig, result, error))
        return false;
    result->backend = correlator_executor(rig->correlator, 0)->backend->name;
    result->interpolation = rig->setup->correlator.interpolation;
    result->lanes = race.workers;
    result->batch_pairs = rig->batch.pair_count;
    result->gflops = result->race.pairs_per_s *
                     workload_flops(rig->workload, result->method, result->interpolation) / 1e9;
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
    struct rig rig = {.setup = setup,
                      .workload = &result->workload,
                      .task = {.method = method, .search_hz = NAN, .resident = setup->resident},
                      .correlator = correlator_create(&setup->correlator, error)};
    bool ok = rig.correlator && measure(&rig, result, error);
    for (size_t i = 0; rig.lanes && i < setup->correlator.lanes; i++)
        correlator_lane_destroy(&rig.lanes[i]);
    correlator_destroy(&rig.correlator);
    free(rig.lanes);
    free(rig.frames);
    free(rig.pairs);
    return ok;
}
