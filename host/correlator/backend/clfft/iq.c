/* The coherent method on a GPU: the sums of kernels/gpu/iq_sums.cl, and sweeps through clFFT. */
#include <stdlib.h>
#include <string.h>

#include "core/base/size.h"
#include "host/correlator/backend/clfft/rows.h"
#include "host/correlator/backend/iq_engine.h"

extern const char kernel_programs_gpu_iq_cl[];

enum { STAGE, SUM_SEGMENTS, MULTIPLY, KEEP_TOPS, KERNELS };
enum { STAGE_GROUP = 256, GROUP = 64, SIZE_EXPONENTS = 32 };
/* Every pass of a sweep has as many rows, since clFFT bakes a plan for each count. */
enum { CPU_PASS_ROWS = 64, GPU_PASS_ROWS = 1024, PASS_BYTES = 32 << 20 };

struct space {
    struct queue *queue;
    size_t room_bytes;
    cl_kernel kernels[KERNELS];
    struct clfft_rows *rows[SIZE_EXPONENTS]; /* by the exponent of their size */
    struct device_buffer source_list, job_list, planes, results;
    /* Of one launch: */
    cl_uint plane;
    struct iq_job *jobs; /* whose sources have their places */
    struct iq_source *sources, **uses;
};

static void *create(struct queue *queue, size_t room_bytes, struct error *error)
{
    static const char *const names[KERNELS] = {"stage", "sum_segments", "multiply", "keep_tops"};
    struct space *space = arena_allocate(&queue->arena, sizeof *space, error);
    if (!space)
        return NULL;
    *space = (struct space){.queue = queue, .room_bytes = room_bytes};
    return queue_kernels(queue, kernel_programs_gpu_iq_cl, "", names, space->kernels, KERNELS,
                         error)
               ? space
               : NULL;
}

/* Any order will do that brings equal sources together. */
static int compare_sources(const void *a, const void *b)
{
    return memcmp(*(struct iq_source *const *)a, *(struct iq_source *const *)b,
                  offsetof(struct iq_source, place));
}

/* Copies the jobs, and queues the staging of each different source that they have. */
static bool stage(struct space *space, cl_mem samples, const struct iq_job *jobs, size_t count,
                  struct error *error)
{
    if (!ARENA_RESERVE(&space->queue->arena, space->jobs, count, error) ||
        !ARENA_RESERVE(&space->queue->arena, space->sources, 2 * count, error) ||
        !ARENA_RESERVE(&space->queue->arena, space->uses, 2 * count, error))
        return false;
    for (size_t i = 0; i < count; i++) {
        space->jobs[i] = jobs[i];
        space->uses[2 * i] = &space->jobs[i].whole;
        space->uses[2 * i + 1] = &space->jobs[i].window;
    }
    qsort(space->uses, 2 * count, sizeof(struct iq_source *), compare_sources);
    size_t sources = 0;
    for (size_t i = 0; i < 2 * count; i++) {
        if (i == 0 || compare_sources(&space->uses[i - 1], &space->uses[i]) != 0)
            space->sources[sources++] = *space->uses[i];
        space->uses[i]->place = (cl_uint)sources - 1;
    }
    space->plane = iq_plane(jobs, count);
    const struct kernel_argument arguments[] = {
        KERNEL_ARGUMENT(samples), KERNEL_ARGUMENT(space->source_list.memory),
        KERNEL_ARGUMENT(space->plane), KERNEL_ARGUMENT(space->planes.memory)};
    return queue_upload(space->queue, &space->source_list, space->sources,
                        sources * sizeof *space->sources, error) &&
           queue_reserve(space->queue, &space->planes, sources * space->plane * sizeof(cl_float2),
                         error) &&
           QUEUE_LAUNCH(space->queue, space->kernels[STAGE], arguments, sources, STAGE_GROUP,
                        error);
}

static bool sum(void *opaque, cl_mem samples, const struct iq_job *jobs, size_t count,
                struct iq_sums *sums, struct error *error)
{
    struct space *space = opaque;
    struct queue *queue = space->queue;
    const size_t job_bytes = size_max(2 * sizeof(cl_float2) * iq_plane(jobs, count), sizeof *sums);
    const size_t most = size_min(size_max(1, space->room_bytes / job_bytes),
                                 queue->device->info.most_items / IQ_SEGMENTS / GROUP);
    const struct kernel_argument arguments[] = {
        KERNEL_ARGUMENT(space->job_list.memory), KERNEL_ARGUMENT(space->plane),
        KERNEL_ARGUMENT(space->planes.memory), KERNEL_ARGUMENT(space->results.memory)};
    for (size_t first = 0; first < count; first += most) {
        const size_t some = size_min(most, count - first);
        if (!stage(space, samples, jobs + first, some, error) ||
            !queue_upload(queue, &space->job_list, space->jobs, some * sizeof *jobs, error) ||
            !queue_reserve(space->queue, &space->results, some * sizeof *sums, error) ||
            !QUEUE_LAUNCH(queue, space->kernels[SUM_SEGMENTS], arguments, some * IQ_SEGMENTS, GROUP,
                          error) ||
            !queue_download(queue, &space->results, sums + first, some * sizeof *sums, error))
            return false;
    }
    return true;
}

static bool sweep_pass(struct space *space, struct clfft_rows *rows, cl_uint first, cl_uint count,
                       struct error *error)
{
    const struct iq_job *job = space->jobs;
    cl_mem input = clfft_rows_reserve(rows, count, error);
    const struct kernel_argument multiply[] = {KERNEL_ARGUMENT(*job), KERNEL_ARGUMENT(space->plane),
                                               KERNEL_ARGUMENT(space->planes.memory),
                                               KERNEL_ARGUMENT(first), KERNEL_ARGUMENT(input)};
    if (!input ||
        !QUEUE_LAUNCH(space->queue, space->kernels[MULTIPLY], multiply, count, GROUP, error))
        return false;
    cl_mem output = clfft_rows_transform(rows, count, error);
    const struct kernel_argument keep[] = {KERNEL_ARGUMENT(*job), KERNEL_ARGUMENT(output),
                                           KERNEL_ARGUMENT(first), KERNEL_ARGUMENT(count),
                                           KERNEL_ARGUMENT(space->results.memory)};
    return output && QUEUE_LAUNCH(space->queue, space->kernels[KEEP_TOPS], keep,
                                  2 * job->reach / GROUP + 1, GROUP, error);
}

static bool sweep(void *opaque, cl_mem samples, const struct iq_job *job, struct iq_top *tops,
                  struct error *error)
{
    struct space *space = opaque;
    const struct device *device = space->queue->device;
    struct clfft_rows **rows = &space->rows[__builtin_ctz(job->size)];
    if (!*rows)
        *rows = clfft_rows_create(space->queue, job->size, error);
    const size_t bytes = (2 * job->reach + 1) * sizeof *tops;
    const cl_uint count = (cl_uint)clfft_rows_within(
        job->size,
        size_min(2 * (size_t)job->span, device->info.is_cpu ? CPU_PASS_ROWS : GPU_PASS_ROWS),
        size_min(space->room_bytes, PASS_BYTES));
    bool ok = *rows && stage(space, samples, job, 1, error) &&
              queue_reserve(space->queue, &space->results, bytes, error);
    for (cl_uint first = 0; ok && first < job->span; first += count)
        ok = sweep_pass(space, *rows, first, count, error);
    return ok && queue_download(space->queue, &space->results, tops, bytes, error);
}

const struct iq_engine iq_engine_gpu = {create, sum, sweep};
