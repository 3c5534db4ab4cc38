/* The vector back end's coherent kernels, kernels/vector/iq_*.cl. */
#include <stdio.h>

#include "core/base/array.h"
#include "host/correlator/vector/plan.h"

extern const char kernel_common_prelude_cl[], kernel_common_complex_cl[], kernel_common_iq_cl[],
    kernel_vector_lanes_cl[], kernel_vector_butterflies_cl[], kernel_vector_read_cl[],
    kernel_vector_iq_stage_cl[], kernel_vector_iq_sums_cl[], kernel_vector_iq_sweep_cl[];

enum { SUM_SEGMENTS, SWEEP, KERNELS };
static const char *const kernel_names[KERNELS] = {"sum_segments", "sweep"};

static cl_program build(const struct device *device, struct error *error)
{
    const char *const sources[] = {
        kernel_common_prelude_cl,  kernel_vector_lanes_cl,       kernel_common_complex_cl,
        kernel_common_iq_cl,       kernel_vector_butterflies_cl, kernel_vector_read_cl,
        kernel_vector_iq_stage_cl, kernel_vector_iq_sums_cl,     kernel_vector_iq_sweep_cl,
    };
    char options[32];
    snprintf(options, sizeof options, "-DLANES=%u", vector_lanes(&device->info));
    return device_build(device, sources, ARRAY_LENGTH(sources), options, error);
}

static bool reserve_room(struct iq_space *space, size_t work_items, cl_uint plane,
                         struct error *error)
{
    return device_buffer_reserve(space->device, &space->room,
                                 work_items * 4 * plane * sizeof(cl_float), error);
}

static bool sum(struct iq_space *space, cl_uint job_count, cl_uint plane, struct error *error)
{
    /* Waking a core costs about as much as a few jobs. */
    size_t work_items = (job_count + 31) / 32;
    if (work_items > space->device->info.compute_units)
        work_items = space->device->info.compute_units;
    if (!reserve_room(space, work_items, plane, error))
        return false;
    const struct kernel_argument arguments[] = {
        KERNEL_ARGUMENT(space->samples), KERNEL_ARGUMENT(space->jobs.memory),
        KERNEL_ARGUMENT(job_count),      KERNEL_ARGUMENT(space->room.memory),
        KERNEL_ARGUMENT(plane),          KERNEL_ARGUMENT(space->results.memory)};
    return device_launch(space->device, space->queue, space->kernels[SUM_SEGMENTS], arguments,
                         ARRAY_LENGTH(arguments), work_items, 1, error);
}

static bool sweep(struct iq_space *space, const struct iq_job *job, cl_uint plane,
                  struct error *error)
{
    size_t vector = vector_lanes(&space->device->info) * sizeof(cl_float);
    size_t bytes = job->size * (2 * vector + sizeof(cl_float2)) +
                   (2 * (size_t)job->reach + 1) * (3 * vector + sizeof(cl_uint));
    if (!reserve_room(space, 1, plane, error) ||
        !device_buffer_reserve(space->device, &space->points, bytes, error))
        return false;
    const struct kernel_argument arguments[] = {
        KERNEL_ARGUMENT(space->samples),       KERNEL_ARGUMENT(*job),
        KERNEL_ARGUMENT(space->room.memory),   KERNEL_ARGUMENT(plane),
        KERNEL_ARGUMENT(space->points.memory), KERNEL_ARGUMENT(space->results.memory)};
    return device_launch(space->device, space->queue, space->kernels[SWEEP], arguments,
                         ARRAY_LENGTH(arguments), 1, 1, error);
}

const struct iq_engine iq_engine_vector = {kernel_names, KERNELS, build, sum, sweep};
