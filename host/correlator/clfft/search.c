/* The back end for GPUs: clFFT at the definition's own size, between the kernels of kernels/clfft/.
 *
 * A batch is cut into sections whose spectra fit the device; nearly always there is one. Each frame
 * and window of a section is transformed once. Each pair then takes one transform for each phase of
 * the interpolation. Both steps go in passes of a fixed number of rows. */
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "host/correlator/clfft/space.h"

extern const char kernel_common_prelude_cl[], kernel_clfft_signal_cl[], kernel_clfft_spectra_cl[],
    kernel_clfft_peaks_cl[];

/* On a CPU a pass stays in a core's cache. It also stays below 65535 work-items, past which PoCL
 * compiles each kernel again, outside the cache's lock. On a GPU a pass has to fill the card. */
enum {
    CPU_PASS_BYTES = 1 << 20,
    CPU_PASS_ROWS = 128,
    CPU_SPECTRA_BYTES = 48 << 20,
    CPU_GROUP = 64,
    GPU_PASS_BYTES = 128 << 20,
    GPU_PASS_ROWS = 4096,
    GPU_SPECTRA_BYTES = 512 << 20,
    GPU_GROUP = 256,
    GPU_TILE_POINTS = 2048,
    /* No buffer takes more of a lane's share of the device's memory than one part in this many. */
    MEMORY_SHARE = 8,
    SUMMARY_BYTES = 6 * sizeof(cl_float),
};

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

static void plan_destroy(void *opaque)
{
    struct clfft_plan *plan = opaque;
    clReleaseProgram(plan->program);
    free(plan);
}

static void *plan_create(const struct device *device, struct backend_shape shape,
                         struct error *error)
{
    struct clfft_plan *plan = array_create(1, sizeof *plan, error);
    if (!plan)
        return NULL;
    const char *const sources[] = {kernel_common_prelude_cl, kernel_clfft_signal_cl,
                                   kernel_clfft_spectra_cl, kernel_clfft_peaks_cl};
    plan->program = device_build(device, sources, ARRAY_LENGTH(sources), "", error);
    if (!plan->program) {
        free(plan);
        return NULL;
    }
    const struct device_info *info = &device->info;
    bool cpu = info->is_cpu;
    plan->device = device;
    plan->size = shape.size;
    plan->phases = shape.interpolation;
    plan->tiles = cpu || shape.size < GPU_TILE_POINTS ? 1 : shape.size / GPU_TILE_POINTS;
    plan->group_size = shape.group_size ? shape.group_size : cpu ? CPU_GROUP : GPU_GROUP;

    size_t room = smaller((size_t)(info->memory_bytes / MEMORY_SHARE / shape.lanes),
                          (size_t)info->largest_buffer_bytes);
    size_t row_bytes = shape.size * sizeof(cl_float2);
    size_t pass_bytes = smaller(room, cpu ? CPU_PASS_BYTES : GPU_PASS_BYTES);
    plan->pass_rows = cpu ? CPU_PASS_ROWS : GPU_PASS_ROWS;
    while (plan->pass_rows > 1 && plan->pass_rows * row_bytes > pass_bytes)
        plan->pass_rows /= 2;
    plan->most_signals =
        smaller(room, cpu ? CPU_SPECTRA_BYTES : GPU_SPECTRA_BYTES) / (row_bytes / 2);
    return plan;
}

static void space_destroy(void *opaque)
{
    struct clfft_space *space = opaque;
    device_kernels_release(space->kernels, STAGES);
    clfft_rows_destroy(&space->rows);
    clfft_track_destroy(&space->track);
    struct device_buffer *buffers[] = {&space->signal_list, &space->job_list, &space->spectra,
                                       &space->summaries,   &space->hilbert,  &space->peaks};
    for (size_t i = 0; i < ARRAY_LENGTH(buffers); i++)
        device_buffer_release(buffers[i]);
    free(space->signals);
    free(space->jobs);
    free(space->latest);
    free(space);
}

static bool create_kernels(struct clfft_space *space, struct error *error)
{
    static const char *const names[STAGES] = {"load_signals", "keep_spectra", "multiply",
                                              "summarise", "locate"};
    const struct device *device = space->plan->device;
    for (size_t i = 0; i < STAGES; i++) {
        size_t largest = 0;
        space->kernels[i] = device_kernel(device, space->plan->program, names[i], error);
        if (!space->kernels[i] ||
            !device_check(device,
                          clGetKernelWorkGroupInfo(space->kernels[i], device->info.id,
                                                   CL_KERNEL_WORK_GROUP_SIZE, sizeof largest,
                                                   &largest, NULL),
                          "clGetKernelWorkGroupInfo", error))
            return false;
        space->group_size = smaller(space->group_size, largest);
    }
    return true;
}

static void *space_create(void *opaque, cl_command_queue queue, struct error *error)
{
    const struct clfft_plan *plan = opaque;
    struct clfft_space *space = array_create(1, sizeof *space, error);
    if (!space)
        return NULL;
    *space = (struct clfft_space){.plan = plan, .queue = queue, .group_size = plan->group_size};
    space->rows = clfft_rows_create(plan->device, queue, plan->size, error);
    if (space->rows && create_kernels(space, error))
        return space;
    space_destroy(space);
    return NULL;
}

/* The section's signal for `count` samples of a frame from `first`, added if it is new. */
static cl_uint signal_for(struct clfft_space *space, const struct correlator_batch *batch,
                          uint32_t index, uint32_t first, uint32_t count)
{
    const struct correlator_frame *frame = &batch->frames[index];
    cl_ulong at = frame->at + first * sample_size(frame->type);
    for (cl_uint known = space->latest[index]; known; known = space->signals[known - 1].next)
        if (space->signals[known - 1].at == at && space->signals[known - 1].count == count)
            return known - 1;
    space->signals[space->signal_count++] =
        (struct clfft_signal){at, count, frame->type, frame->scale, 0, space->latest[index]};
    space->latest[index] = (cl_uint)space->signal_count;
    return space->latest[index] - 1;
}

/* Takes pairs from `first` on, and at least one. */
static void fill_section(struct clfft_space *space, const struct correlator_batch *batch,
                         size_t first)
{
    memset(space->latest, 0, batch->frame_count * sizeof *space->latest);
    space->signal_count = space->job_count = space->stride = 0;
    do {
        const struct correlator_pair *pair = &batch->pairs[first + space->job_count];
        uint32_t count = batch->frames[pair->station].count;
        struct clfft_job *job = &space->jobs[space->job_count++];
        job->whole = signal_for(space, batch, pair->station, 0, count);
        job->part = signal_for(space, batch, pair->reference, pair->offset, pair->window);
        job->window = pair->window;
        job->last_lag = count - pair->window;
        if (job->last_lag >= space->stride)
            space->stride = job->last_lag + 1;
    } while (first + space->job_count < batch->pair_count &&
             space->signal_count + 2 <= space->plan->most_signals);
}

static bool launch(const struct clfft_space *space, enum stage stage,
                   const struct kernel_argument *arguments, size_t argument_count, size_t groups,
                   struct error *error)
{
    return device_launch(space->plan->device, space->queue, space->kernels[stage], arguments,
                         argument_count, groups, space->group_size, error);
}

static bool transform_signals(struct clfft_space *space, cl_mem samples, cl_uint first,
                              struct error *error)
{
    const struct clfft_plan *plan = space->plan;
    size_t count = smaller(plan->pass_rows, space->signal_count - first);
    cl_mem rows = clfft_rows_reserve(space->rows, count, error);
    const struct kernel_argument load[] = {
        KERNEL_ARGUMENT(samples),     KERNEL_ARGUMENT(space->signal_list.memory),
        KERNEL_ARGUMENT(first),       KERNEL_ARGUMENT(plan->size),
        KERNEL_ARGUMENT(plan->tiles), KERNEL_ARGUMENT(rows)};
    if (!rows || !launch(space, LOAD_SIGNALS, load, ARRAY_LENGTH(load), count * plan->tiles, error))
        return false;
    cl_mem output = clfft_rows_transform(space->rows, count, error);
    const struct kernel_argument keep[] = {
        KERNEL_ARGUMENT(output), KERNEL_ARGUMENT(first), KERNEL_ARGUMENT(plan->size),
        KERNEL_ARGUMENT(plan->tiles), KERNEL_ARGUMENT(space->spectra.memory)};
    return output &&
           launch(space, KEEP_SPECTRA, keep, ARRAY_LENGTH(keep), count * plan->tiles, error);
}

bool clfft_make_spectra(struct clfft_space *space, cl_mem samples, struct error *error)
{
    const struct clfft_plan *plan = space->plan;
    bool ok = device_buffer_upload(plan->device, space->queue, &space->signal_list, space->signals,
                                   space->signal_count * sizeof *space->signals, error) &&
              device_buffer_reserve(plan->device, &space->spectra,
                                    space->signal_count * plan->size * sizeof(cl_float), error);
    for (size_t first = 0; ok && first < space->signal_count; first += plan->pass_rows)
        ok = transform_signals(space, samples, (cl_uint)first, error);
    return ok;
}

/* Rows `first` to `first + count - 1` of the phases of the jobs from `first_job` on. */
static bool correlate_rows(struct clfft_space *space, cl_uint first_job, cl_uint first,
                           size_t count, struct error *error)
{
    const struct clfft_plan *plan = space->plan;
    cl_mem rows = clfft_rows_reserve(space->rows, count, error);
    const struct kernel_argument multiply[] = {KERNEL_ARGUMENT(space->spectra.memory),
                                               KERNEL_ARGUMENT(space->job_list.memory),
                                               KERNEL_ARGUMENT(first_job),
                                               KERNEL_ARGUMENT(first),
                                               KERNEL_ARGUMENT(plan->phases),
                                               KERNEL_ARGUMENT(plan->size),
                                               KERNEL_ARGUMENT(plan->tiles),
                                               KERNEL_ARGUMENT(rows)};
    if (!rows ||
        !launch(space, MULTIPLY, multiply, ARRAY_LENGTH(multiply), count * plan->tiles, error))
        return false;
    cl_mem output = clfft_rows_transform(space->rows, count, error);
    const struct kernel_argument summarise[] = {KERNEL_ARGUMENT(output),
                                                KERNEL_ARGUMENT(space->job_list.memory),
                                                KERNEL_ARGUMENT(first_job),
                                                KERNEL_ARGUMENT(first),
                                                KERNEL_ARGUMENT(plan->phases),
                                                KERNEL_ARGUMENT(plan->size),
                                                KERNEL_ARGUMENT(space->stride),
                                                KERNEL_ARGUMENT(space->summaries.memory),
                                                KERNEL_ARGUMENT(space->hilbert.memory)};
    return output && launch(space, SUMMARISE, summarise, ARRAY_LENGTH(summarise), count, error);
}

static bool correlate_jobs(struct clfft_space *space, cl_uint first_job, size_t count,
                           struct error *error)
{
    const struct clfft_plan *plan = space->plan;
    size_t rows = count * plan->phases;
    if (!device_buffer_reserve(plan->device, &space->summaries, rows * SUMMARY_BYTES, error) ||
        !device_buffer_reserve(plan->device, &space->hilbert,
                               rows * space->stride * sizeof(cl_float), error))
        return false;
    for (size_t first = 0; first < rows; first += plan->pass_rows)
        if (!correlate_rows(space, first_job, (cl_uint)first,
                            smaller(plan->pass_rows, rows - first), error))
            return false;
    const struct kernel_argument locate[] = {KERNEL_ARGUMENT(space->summaries.memory),
                                             KERNEL_ARGUMENT(space->hilbert.memory),
                                             KERNEL_ARGUMENT(space->job_list.memory),
                                             KERNEL_ARGUMENT(first_job),
                                             KERNEL_ARGUMENT(plan->phases),
                                             KERNEL_ARGUMENT(space->stride),
                                             KERNEL_ARGUMENT(space->peaks.memory)};
    return launch(space, LOCATE, locate, ARRAY_LENGTH(locate), count, error);
}

static bool run_section(struct clfft_space *space, cl_mem samples, struct backend_peak *peaks,
                        struct error *error)
{
    const struct clfft_plan *plan = space->plan;
    const struct device *device = plan->device;
    size_t peak_bytes = space->job_count * sizeof *peaks;
    bool ok = clfft_make_spectra(space, samples, error) &&
              device_buffer_upload(device, space->queue, &space->job_list, space->jobs,
                                   space->job_count * sizeof *space->jobs, error) &&
              device_buffer_reserve(device, &space->peaks, peak_bytes, error);
    size_t step = (plan->pass_rows + plan->phases - 1) / plan->phases;
    for (size_t first = 0; ok && first < space->job_count; first += step)
        ok = correlate_jobs(space, (cl_uint)first, smaller(step, space->job_count - first), error);
    return ok &&
           device_buffer_download(device, space->queue, &space->peaks, peaks, peak_bytes, error);
}

static bool run_batch(void *opaque, const struct backend_run *run, struct backend_peak *peaks,
                      struct error *error)
{
    struct clfft_space *space = opaque;
    const struct correlator_batch *batch = run->batch;
    if (!ARRAY_RESERVE(space->jobs, space->job_capacity, batch->pair_count, error) ||
        !ARRAY_RESERVE(space->signals, space->signal_capacity, 2 * batch->pair_count, error) ||
        !ARRAY_RESERVE(space->latest, space->latest_capacity, batch->frame_count, error))
        return false;
    for (size_t first = 0; first < batch->pair_count; first += space->job_count) {
        fill_section(space, batch, first);
        if (!run_section(space, run->samples, peaks + first, error))
            return false;
    }
    return true;
}

const struct backend backend_clfft = {
    .name = "clfft",
    .iq = &iq_engine_clfft,
    .plan_create = plan_create,
    .plan_destroy = plan_destroy,
    .space_create = space_create,
    .space_destroy = space_destroy,
    .run = run_batch,
    .track = clfft_track_run,
};
