/* The clFFT back end: clFFT at the definition's own size, between the kernels of kernels/clfft/.
 *
 * Each signal of a section is transformed once. Each pair then takes one transform for each phase
 * of the interpolation. Both steps go in passes of a fixed number of rows. */

#include "core/base/size.h"
#include "host/correlator/backend/clfft/rows.h"
#include "host/correlator/backend/gpu/section.h"

extern const char kernel_programs_clfft_cl[], kernel_programs_clfft_track_cl[];

/* On a CPU a pass stays in a core's cache, and within the device's `most_items`. On a GPU a pass
 * has to fill the card. */
enum {
    CPU_PASS_BYTES = 1 << 20,
    CPU_PASS_ROWS = 128,
    CPU_GROUP = 64,
    GPU_PASS_BYTES = 128 << 20,
    GPU_PASS_ROWS = 4096,
    GPU_GROUP = 256,
    GPU_TILE_POINTS = 2048,
    SUMMARY_BYTES = 6 * sizeof(cl_float),
};

enum stage { LOAD_SIGNALS, KEEP_SPECTRA, MULTIPLY, SUMMARISE, LOCATE, STAGES };

struct space {
    struct section section;
    cl_uint size, phases, tiles;
    size_t group_size, pass_rows;
    cl_kernel kernels[STAGES];
    struct clfft_rows *rows;
    cl_uint stride; /* the most lags of any of its jobs */
    struct device_buffer job_list, summaries, hilbert, peaks;
};

static bool create_kernels(struct space *space, struct error *error)
{
    static const char *const names[STAGES] = {"load_signals", "keep_spectra", "multiply",
                                              "summarise", "locate"};
    struct device *device = space->section.queue->device;
    if (!queue_kernels(space->section.queue, kernel_programs_clfft_cl, "", names, space->kernels,
                       STAGES, error))
        return false;
    for (size_t i = 0; i < STAGES; i++) {
        size_t largest = 0;
        if (!device_check(device,
                          clGetKernelWorkGroupInfo(space->kernels[i], device->info.id,
                                                   CL_KERNEL_WORK_GROUP_SIZE, sizeof largest,
                                                   &largest, NULL),
                          "clGetKernelWorkGroupInfo", error))
            return false;
        space->group_size = size_min(space->group_size, largest);
    }
    return true;
}

#define LAUNCH(space, stage, arguments, groups, error)                                             \
    QUEUE_LAUNCH((space)->section.queue, (space)->kernels[stage], arguments, groups,               \
                 (space)->group_size, error)

static bool transform_signals(struct space *space, cl_mem samples, cl_uint first,
                              struct error *error)
{
    size_t count = size_min(space->pass_rows, space->section.signal_count - first);
    cl_mem rows = clfft_rows_reserve(space->rows, count, error);
    const struct kernel_argument load[] = {
        KERNEL_ARGUMENT(samples),      KERNEL_ARGUMENT(space->section.signal_list.memory),
        KERNEL_ARGUMENT(first),        KERNEL_ARGUMENT(space->size),
        KERNEL_ARGUMENT(space->tiles), KERNEL_ARGUMENT(rows)};
    if (!rows || !LAUNCH(space, LOAD_SIGNALS, load, count * space->tiles, error))
        return false;
    cl_mem output = clfft_rows_transform(space->rows, count, error);
    const struct kernel_argument keep[] = {
        KERNEL_ARGUMENT(output), KERNEL_ARGUMENT(first), KERNEL_ARGUMENT(space->size),
        KERNEL_ARGUMENT(space->tiles), KERNEL_ARGUMENT(space->section.spectra.memory)};
    return output && LAUNCH(space, KEEP_SPECTRA, keep, count * space->tiles, error);
}

static bool make_spectra(void *opaque, cl_mem samples, struct error *error)
{
    struct space *space = opaque;
    const size_t count = space->section.signal_count;
    bool ok = queue_reserve(space->section.queue, &space->section.spectra,
                            count * space->size * sizeof(cl_float), error);
    for (size_t first = 0; ok && first < count; first += space->pass_rows)
        ok = transform_signals(space, samples, (cl_uint)first, error);
    return ok;
}

/* Rows `first` to `first + count - 1` of the phases of the jobs from `first_job` on. */
static bool correlate_rows(struct space *space, cl_uint first_job, cl_uint first, size_t count,
                           struct error *error)
{
    cl_mem rows = clfft_rows_reserve(space->rows, count, error);
    const struct kernel_argument multiply[] = {KERNEL_ARGUMENT(space->section.spectra.memory),
                                               KERNEL_ARGUMENT(space->job_list.memory),
                                               KERNEL_ARGUMENT(first_job),
                                               KERNEL_ARGUMENT(first),
                                               KERNEL_ARGUMENT(space->phases),
                                               KERNEL_ARGUMENT(space->size),
                                               KERNEL_ARGUMENT(space->tiles),
                                               KERNEL_ARGUMENT(rows)};
    if (!rows || !LAUNCH(space, MULTIPLY, multiply, count * space->tiles, error))
        return false;
    cl_mem output = clfft_rows_transform(space->rows, count, error);
    const struct kernel_argument summarise[] = {KERNEL_ARGUMENT(output),
                                                KERNEL_ARGUMENT(space->job_list.memory),
                                                KERNEL_ARGUMENT(first_job),
                                                KERNEL_ARGUMENT(first),
                                                KERNEL_ARGUMENT(space->phases),
                                                KERNEL_ARGUMENT(space->size),
                                                KERNEL_ARGUMENT(space->stride),
                                                KERNEL_ARGUMENT(space->summaries.memory),
                                                KERNEL_ARGUMENT(space->hilbert.memory)};
    return output && LAUNCH(space, SUMMARISE, summarise, count, error);
}

static bool correlate_jobs(struct space *space, cl_uint first_job, size_t count,
                           struct error *error)
{
    size_t rows = count * space->phases;
    if (!queue_reserve(space->section.queue, &space->summaries, rows * SUMMARY_BYTES, error) ||
        !queue_reserve(space->section.queue, &space->hilbert,
                       rows * space->stride * sizeof(cl_float), error))
        return false;
    for (size_t first = 0; first < rows; first += space->pass_rows)
        if (!correlate_rows(space, first_job, (cl_uint)first,
                            size_min(space->pass_rows, rows - first), error))
            return false;
    const struct kernel_argument locate[] = {
        KERNEL_ARGUMENT(space->summaries.memory), KERNEL_ARGUMENT(space->hilbert.memory),
        KERNEL_ARGUMENT(space->job_list.memory),  KERNEL_ARGUMENT(first_job),
        KERNEL_ARGUMENT(space->phases),           KERNEL_ARGUMENT(space->stride),
        KERNEL_ARGUMENT(space->peaks.memory)};
    return LAUNCH(space, LOCATE, locate, count, error);
}

static bool find_peaks(void *opaque, struct backend_peak *peaks, struct error *error)
{
    struct space *space = opaque;
    const struct section *section = &space->section;
    const size_t jobs = section->job_count, step = size_max(1, space->pass_rows / space->phases);
    space->stride = 0;
    for (size_t i = 0; i < jobs; i++)
        space->stride = (cl_uint)size_max(space->stride, section->jobs[i].last_lag + 1);
    bool ok = queue_upload(space->section.queue, &space->job_list, section->jobs,
                           jobs * sizeof *section->jobs, error) &&
              queue_reserve(space->section.queue, &space->peaks, jobs * sizeof *peaks, error);
    for (size_t first = 0; ok && first < jobs; first += step)
        ok = correlate_jobs(space, (cl_uint)first, size_min(step, jobs - first), error);
    return ok &&
           queue_download(space->section.queue, &space->peaks, peaks, jobs * sizeof *peaks, error);
}

static void *create(struct queue *queue, struct backend_shape shape, struct error *error)
{
    struct space *space = arena_allocate(&queue->arena, sizeof *space, error);
    if (!space)
        return NULL;
    const bool cpu = queue->device->info.is_cpu;
    const size_t pass_bytes = size_min(shape.room_bytes, cpu ? CPU_PASS_BYTES : GPU_PASS_BYTES);
    *space = (struct space){
        .section = {queue, shape.room_bytes / (shape.size * sizeof(cl_float)), SIZE_MAX,
                    make_spectra, find_peaks,
                    .tracking = {kernel_programs_clfft_track_cl, "", shape.size,
                                 shape.interpolation}},
        .size = shape.size,
        .phases = shape.interpolation,
        .tiles = cpu || shape.size < GPU_TILE_POINTS ? 1 : shape.size / GPU_TILE_POINTS,
        .group_size = shape.group_size ? shape.group_size
                      : cpu            ? CPU_GROUP
                                       : GPU_GROUP,
        .pass_rows = clfft_rows_within(shape.size, cpu ? CPU_PASS_ROWS : GPU_PASS_ROWS, pass_bytes),
        .rows = clfft_rows_create(queue, shape.size, error)};
    return space->rows && create_kernels(space, error) ? space : NULL;
}

const struct backend backend_clfft = {
    .name = "clfft",
    .exact = &backend_clfft,
    /* With smaller groups clFFT aborts while it makes its kernels. */
    .least_group = GPU_GROUP,
    .least_local_bytes = 16 << 10,
    .detects = true,
    .iq = &iq_engine_gpu,
    .create = create,
    .search = section_search,
    .track = section_track,
};
