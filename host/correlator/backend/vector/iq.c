/* The vector back end's coherent kernels, kernels/vector/iq_*.cl. */
#include <stdio.h>

#include "core/base/size.h"
#include "host/correlator/backend/vector/plan.h"

extern const char kernel_programs_vector_iq_cl[];

enum { SUM_SEGMENTS, SWEEP, KERNELS };

struct space {
    struct queue *queue;
    cl_kernel kernels[KERNELS];
    struct device_buffer job_list, room, points, results;
};

static void *create(struct queue *queue, size_t room_bytes, struct error *error)
{
    (void)room_bytes;
    static const char *const names[KERNELS] = {"sum_segments", "sweep"};
    struct space *space = arena_allocate(&queue->arena, sizeof *space, error);
    if (!space)
        return NULL;
    space->queue = queue;
    char options[32];
    snprintf(options, sizeof options, "-DLANES=%u", vector_lanes(&queue->device->info));
    return queue_kernels(queue, kernel_programs_vector_iq_cl, options, names, space->kernels,
                         KERNELS, error)
               ? space
               : NULL;
}

static bool reserve(struct space *space, size_t work_items, cl_uint plane, size_t result_bytes,
                    struct error *error)
{
    return queue_reserve(space->queue, &space->room, work_items * 4 * plane * sizeof(cl_float),
                         error) &&
           queue_reserve(space->queue, &space->results, result_bytes, error);
}

static bool sum(void *opaque, cl_mem samples, const struct iq_job *jobs, size_t count,
                struct iq_sums *sums, struct error *error)
{
    struct space *space = opaque;
    struct queue *queue = space->queue;
    /* Waking a core costs about as much as a few jobs. */
    const size_t work_items = size_min(size_parts(count, 32), queue->device->info.compute_units);
    const cl_uint job_count = (cl_uint)count, plane = iq_plane(jobs, count);
    const struct kernel_argument arguments[] = {
        KERNEL_ARGUMENT(samples),   KERNEL_ARGUMENT(space->job_list.memory),
        KERNEL_ARGUMENT(job_count), KERNEL_ARGUMENT(space->room.memory),
        KERNEL_ARGUMENT(plane),     KERNEL_ARGUMENT(space->results.memory)};
    return queue_upload(queue, &space->job_list, jobs, count * sizeof *jobs, error) &&
           reserve(space, work_items, plane, count * sizeof *sums, error) &&
           QUEUE_LAUNCH(queue, space->kernels[SUM_SEGMENTS], arguments, work_items, 1, error) &&
           queue_download(queue, &space->results, sums, count * sizeof *sums, error);
}

static bool sweep(void *opaque, cl_mem samples, const struct iq_job *job, struct iq_top *tops,
                  struct error *error)
{
    struct space *space = opaque;
    struct queue *queue = space->queue;
    const size_t vector = vector_lanes(&queue->device->info) * sizeof(cl_float);
    const size_t bins = 2 * (size_t)job->reach + 1;
    const size_t bytes =
        job->size * (2 * vector + sizeof(cl_float2)) + bins * (3 * vector + sizeof(cl_uint));
    const cl_uint plane = iq_plane(job, 1);
    const struct kernel_argument arguments[] = {KERNEL_ARGUMENT(samples),
                                                KERNEL_ARGUMENT(*job),
                                                KERNEL_ARGUMENT(space->room.memory),
                                                KERNEL_ARGUMENT(plane),
                                                KERNEL_ARGUMENT(space->points.memory),
                                                KERNEL_ARGUMENT(space->results.memory)};
    return reserve(space, 1, plane, bins * sizeof *tops, error) &&
           queue_reserve(queue, &space->points, bytes, error) &&
           QUEUE_LAUNCH(queue, space->kernels[SWEEP], arguments, 1, 1, error) &&
           queue_download(queue, &space->results, tops, bins * sizeof *tops, error);
}

const struct iq_engine iq_engine_vector = {create, sum, sweep};
