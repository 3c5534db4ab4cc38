/* The clFFT back end's coherent kernels, kernels/clfft/iq.cl. */
#include <assert.h>

#include "core/base/array.h"
#include "host/correlator/clfft/rows.h"
#include "host/correlator/coherent/engine.h"

extern const char kernel_common_prelude_cl[], kernel_clfft_single_cl[], kernel_common_complex_cl[],
    kernel_common_iq_cl[], kernel_clfft_iq_cl[];

enum { STAGE, SUM_SEGMENTS, MULTIPLY, KEEP_TOPS, KERNELS };
static const char *const kernel_names[KERNELS] = {"stage", "sum_segments", "multiply", "keep_tops"};

/* The group's size is fixed, since it sets the order of sums. Every pass of a sweep has as many
 * rows, since clFFT bakes a plan for each count. */
enum { GROUP = 64, CPU_PASS_ROWS = 64, GPU_PASS_ROWS = 512, PASS_BYTES = 32 << 20 };

static cl_program build(const struct device *device, struct error *error)
{
    const char *const sources[] = {kernel_common_prelude_cl, kernel_clfft_single_cl,
                                   kernel_common_complex_cl, kernel_common_iq_cl,
                                   kernel_clfft_iq_cl};
    static_assert(GROUP == 64, "the options name it");
    return device_build(device, sources, ARRAY_LENGTH(sources), "-DGROUP=64", error);
}

static bool launch(const struct iq_space *space, size_t kernel,
                   const struct kernel_argument *arguments, size_t argument_count, size_t groups,
                   struct error *error)
{
    return device_launch(space->device, space->queue, space->kernels[kernel], arguments,
                         argument_count, groups, GROUP, error);
}

static bool stage(struct iq_space *space, size_t job_count, cl_uint plane, struct error *error)
{
    if (!device_buffer_reserve(space->device, &space->room,
                               job_count * 2 * plane * sizeof(cl_float2), error))
        return false;
    const struct kernel_argument arguments[] = {
        KERNEL_ARGUMENT(space->samples), KERNEL_ARGUMENT(space->jobs.memory),
        KERNEL_ARGUMENT(space->room.memory), KERNEL_ARGUMENT(plane)};
    return launch(space, STAGE, arguments, ARRAY_LENGTH(arguments), job_count, error);
}

static bool sum(struct iq_space *space, cl_uint job_count, cl_uint plane, struct error *error)
{
    if (!stage(space, job_count, plane, error))
        return false;
    const struct kernel_argument arguments[] = {
        KERNEL_ARGUMENT(space->jobs.memory), KERNEL_ARGUMENT(space->room.memory),
        KERNEL_ARGUMENT(plane), KERNEL_ARGUMENT(space->results.memory)};
    return launch(space, SUM_SEGMENTS, arguments, ARRAY_LENGTH(arguments), job_count, error);
}

static bool sweep_pass(struct iq_space *space, const struct iq_job *job, cl_uint plane,
                       struct clfft_rows *rows, cl_uint first, cl_uint count, struct error *error)
{
    cl_mem input = clfft_rows_reserve(rows, count, error);
    const struct kernel_argument multiply[] = {
        KERNEL_ARGUMENT(*job), KERNEL_ARGUMENT(space->room.memory), KERNEL_ARGUMENT(plane),
        KERNEL_ARGUMENT(first), KERNEL_ARGUMENT(input)};
    if (!input || !launch(space, MULTIPLY, multiply, ARRAY_LENGTH(multiply), count, error))
        return false;
    cl_mem output = clfft_rows_transform(rows, count, error);
    const struct kernel_argument keep[] = {KERNEL_ARGUMENT(*job), KERNEL_ARGUMENT(output),
                                           KERNEL_ARGUMENT(first), KERNEL_ARGUMENT(count),
                                           KERNEL_ARGUMENT(space->results.memory)};
    return output &&
           launch(space, KEEP_TOPS, keep, ARRAY_LENGTH(keep), 2 * job->reach / GROUP + 1, error);
}

static bool sweep(struct iq_space *space, const struct iq_job *job, cl_uint plane,
                  struct error *error)
{
    struct clfft_rows **rows = &space->rows[__builtin_ctz(job->size)];
    if (!*rows)
        *rows = clfft_rows_create(space->device, space->queue, job->size, error);
    cl_uint count = space->device->info.is_cpu ? CPU_PASS_ROWS : GPU_PASS_ROWS;
    while (count >= 2 * job->span || (size_t)count * job->size * sizeof(cl_float2) > PASS_BYTES)
        count /= 2;
    bool ok = *rows && stage(space, 1, plane, error);
    for (cl_uint first = 0; ok && first < job->span; first += count)
        ok = sweep_pass(space, job, plane, *rows, first, count, error);
    return ok;
}

const struct iq_engine iq_engine_clfft = {kernel_names, KERNELS, build, sum, sweep};
