#include "host/bench/measure.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "host/correlator/lane.h"

enum { STAGE_REPEATS = 3 };

/* The usual rate; the full search does not read it. */
static const double rate_hz = 50e6;

/* Each lane holds its own copy of one batch. */
struct rig {
    const struct bench_setup *setup;
    const struct workload *workload;
    struct correlator *correlator;
    struct correlator_lane **lanes;
    size_t seconds;
    struct correlator_frame *frames;
    struct correlator_pair *pairs;
    struct correlator_batch batch;
};

/* Every timed search goes through here. */
static bool search(void *context, size_t lane, struct correlator_peak *peaks, struct error *error)
{
    const struct rig *rig = context;
    if (rig->setup->method == METHOD_COHERENT)
        return correlator_cohere(rig->lanes[lane], &rig->batch,
                                 (struct coherent_options){.search_hz = NAN}, peaks, error);
    return rig->setup->search == SEARCH_TRACK
               ? correlator_track(rig->lanes[lane], &rig->batch, peaks, error)
               : correlator_run(rig->lanes[lane], &rig->batch, peaks, error);
}

static size_t batch_seconds(const struct rig *rig)
{
    const struct workload *workload = rig->workload;
    struct correlator_limits limits = correlator_batch_limits(rig->correlator);
    size_t asked = rig->setup->batch_pairs;
    size_t seconds = ((asked ? asked : limits.pairs) - 1) / workload->baselines + 1;
    size_t held = (limits.sample_bytes - 1) / (workload->stations * workload->frame_bytes) + 1;
    size_t unit = rig->setup->search == SEARCH_TRACK ? TRACK_PERIOD_S : 1;
    seconds = ((asked || seconds < held ? seconds : held) + unit - 1) / unit * unit;
    /* Within one period a lane stays locked from batch to batch, after the first, untimed one. */
    bool stays_locked = rig->setup->method == METHOD_COHERENT;
    return stays_locked && seconds > COHERENT_PERIOD_S ? COHERENT_PERIOD_S : seconds;
}

static bool lay_out_batch(struct rig *rig, struct error *error)
{
    const struct workload *workload = rig->workload;
    rig->seconds = batch_seconds(rig);
    size_t frame_count = rig->seconds * workload->stations, pair_count = 0;
    if (frame_count * workload->frame_bytes > rig->correlator->device->info.largest_buffer_bytes)
        return FAIL_USAGE(error, "a batch of %zu frames of %u samples does not fit %s", frame_count,
                          workload->samples, rig->correlator->device->info.name);
    rig->frames = array_create(frame_count, sizeof *rig->frames, error);
    rig->pairs = array_create(rig->seconds * workload->baselines, sizeof *rig->pairs, error);
    if (!rig->frames || !rig->pairs)
        return false;
    assert(workload->stations >= 2);
    for (uint32_t i = 0; i < frame_count; i++) {
        uint32_t station = i % workload->stations;
        rig->frames[i] = (struct correlator_frame){.at = i * workload->frame_bytes,
                                                   .count = workload->samples,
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
    rig->lanes = array_create(rig->correlator->lanes, sizeof(struct correlator_lane *), error);
    size_t bytes = rig->batch.frame_count * rig->workload->frame_bytes;
    for (size_t i = 0; rig->lanes && i < rig->correlator->lanes; i++) {
        rig->lanes[i] = correlator_lane_create(rig->correlator, error);
        int8_t *samples =
            rig->lanes[i] ? correlator_lane_samples(rig->lanes[i], bytes, error) : NULL;
        if (!samples || !workload_fill(rig->workload, rig->seconds, samples, error))
            return false;
    }
    return rig->lanes != NULL;
}

/* A search holds both transfers, so they are timed again by themselves and taken off. */
static bool time_stages(struct rig *rig, struct bench_result *result, struct error *error)
{
    struct correlator_lane *lane = rig->lanes[0];
    const struct device *device = rig->correlator->device;
    size_t bytes = rig->batch.pair_count * sizeof(struct backend_peak);
    struct correlator_peak *peaks = array_create(rig->batch.pair_count, sizeof *peaks, error);
    void *copy = array_create(bytes, 1, error);
    struct device_buffer found = {0};
    bool ok =
        peaks && copy && device_buffer_upload(device, lane->queue, &found, copy, bytes, error);
    double whole_s = INFINITY;
    result->upload_s = result->download_s = INFINITY;
    for (size_t i = 0; ok && i < STAGE_REPEATS; i++) {
        double start_s = parallel_clock_s();
        ok = search(rig, 0, peaks, error);
        double searched_s = parallel_clock_s();
        ok = ok && lane_publish(lane, &rig->batch, rig->workload->kind, error) &&
             device_check(device, clFinish(lane->queue), "clFinish", error);
        double uploaded_s = parallel_clock_s();
        ok = ok && device_buffer_download(device, lane->queue, &found, copy, bytes, error);
        result->download_s = fmin(result->download_s, parallel_clock_s() - uploaded_s);
        result->upload_s = fmin(result->upload_s, uploaded_s - searched_s);
        whole_s = fmin(whole_s, searched_s - start_s);
    }
    result->compute_s = fmax(0, whole_s - result->upload_s - result->download_s);
    clFinish(lane->queue);
    device_buffer_release(&found);
    free(copy);
    free(peaks);
    return ok;
}

static bool time_engine(struct rig *rig, struct bench_result *result, struct error *error)
{
    struct correlator_peak *peaks = array_create(rig->batch.pair_count, sizeof *peaks, error);
    bool ok = peaks != NULL;
    for (size_t i = 0; ok && i < STAGE_REPEATS; i++) {
        double engine_s = 0, tracked = 0;
        rig->lanes[0]->engine_s = &engine_s;
        ok = search(rig, 0, peaks, error);
        rig->lanes[0]->engine_s = NULL;
        for (size_t pair = 0; pair < rig->batch.pair_count; pair++)
            tracked += peaks[pair].flags == PEAK_TRACKED;
        if (engine_s > 0)
            result->engine_gflops =
                fmax(result->engine_gflops,
                     tracked * workload_engine_flops(rig->workload) / engine_s / 1e9);
    }
    free(peaks);
    return ok;
}

static bool measure(struct rig *rig, struct bench_result *result, struct error *error)
{
    if (!lay_out_batch(rig, error) || !fill_lanes(rig, error))
        return false;
    struct race race = {.workload = rig->workload,
                        .workers = rig->correlator->lanes,
                        .batch_seconds = rig->seconds,
                        .duration_s = rig->setup->duration_s,
                        .run = search,
                        .context = rig};
    if (!race_run(&race, &result->race, error) || !time_stages(rig, result, error) ||
        (rig->setup->search == SEARCH_TRACK && !time_engine(rig, result, error)))
        return false;
    result->backend = rig->correlator->backend->name;
    result->search = rig->setup->search;
    result->interpolation = rig->correlator->interpolation;
    result->lanes = race.workers;
    result->batch_pairs = rig->batch.pair_count;
    result->gflops = result->race.pairs_per_s *
                     workload_flops(rig->workload, result->search, result->interpolation) / 1e9;
    return true;
}

bool bench_measure(const struct bench_setup *setup, struct bench_result *result,
                   struct error *error)
{
    *result = (struct bench_result){.workload = workload_describe(setup->stations, setup->samples)};
    if (setup->method == METHOD_COHERENT)
        workload_make_iq(&result->workload);
    struct rig rig = {.setup = setup,
                      .workload = &result->workload,
                      .correlator = correlator_create(&setup->correlator, error)};
    bool ok = rig.correlator && measure(&rig, result, error);
    for (size_t i = 0; rig.lanes && i < rig.correlator->lanes; i++)
        correlator_lane_destroy(&rig.lanes[i]);
    correlator_destroy(&rig.correlator);
    free(rig.lanes);
    free(rig.frames);
    free(rig.pairs);
    return ok;
}
