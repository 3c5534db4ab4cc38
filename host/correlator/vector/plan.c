#include "host/correlator/vector/plan.h"

#include <stdio.h>
#include <stdlib.h>

#include "core/base/array.h"

extern const char kernel_common_prelude_cl[], kernel_common_complex_cl[],
    kernel_common_track_peak_cl[], kernel_vector_track_cl[], kernel_vector_lanes_cl[],
    kernel_vector_butterflies_cl[], kernel_vector_transform_cl[], kernel_vector_read_cl[],
    kernel_vector_samples_cl[], kernel_vector_interpolate_cl[], kernel_vector_survey_cl[],
    kernel_vector_search_cl[];

static void choose_sizes(struct vector_plan *plan, struct backend_shape shape)
{
    const struct device_info *info = &plan->device->info;
    plan->lanes = vector_lanes(info);
    uint32_t least_width = plan->lanes * plan->lanes;
    if (shape.shortened && shape.size / 32 >= least_width) {
        plan->height = 20;
        plan->width = shape.size / 32;
    } else {
        plan->height = 16;
        plan->width = shape.size / 16 > least_width ? shape.size / 16 : least_width;
    }
    plan->sheet_bytes = (size_t)(plan->height + 2) * (plan->width + 16) * sizeof(cl_float);
    /* Eight usual sheets and the three others fill the 512 KB second-level cache of a Zen 3. */
    plan->slots = shape.size <= 65536 ? 8 : 2;
    /* Twice a lane's share of the cores, so that none idles while other lanes read or write. */
    size_t share = (2 * info->compute_units + shape.lanes - 1) / shape.lanes;
    plan->work_items = share < info->compute_units ? share : info->compute_units;
}

static bool build(struct vector_plan *plan, struct error *error)
{
    const char *const sources[] = {
        kernel_common_prelude_cl,     kernel_vector_lanes_cl,       kernel_common_complex_cl,
        kernel_vector_butterflies_cl, kernel_vector_transform_cl,   kernel_vector_read_cl,
        kernel_vector_samples_cl,     kernel_vector_interpolate_cl, kernel_vector_survey_cl,
        kernel_vector_search_cl,      kernel_common_track_peak_cl,  kernel_vector_track_cl,
    };
    char options[256];
    /* Without signed zeros, the compiler folds the zeros out of a real column's complex DFT. */
    snprintf(options, sizeof options,
             "-cl-no-signed-zeros -DLANES=%u -DHEIGHT=%u -DWIDTH=%u -DSLOTS=%u", plan->lanes,
             plan->height, plan->width, plan->slots);
    plan->program = device_build(plan->device, sources, ARRAY_LENGTH(sources), options, error);
    return plan->program != NULL;
}

static bool fill_tables(struct vector_plan *plan, struct error *error)
{
    const struct device *device = plan->device;
    /* A sheet's worth of cotangents, and twiddles that never take two more. */
    if (!device_buffer_reserve(device, &plan->tables, 3 * plan->sheet_bytes + 4096, error))
        return false;
    cl_command_queue queue = device_queue(device, error);
    if (!queue)
        return false;
    cl_kernel kernel = device_kernel(device, plan->program, "fill_tables", error);
    const struct kernel_argument arguments[] = {KERNEL_ARGUMENT(plan->tables.memory),
                                                KERNEL_ARGUMENT(plan->interpolation)};
    bool done =
        kernel &&
        device_launch(device, queue, kernel, arguments, ARRAY_LENGTH(arguments), 1, 1, error) &&
        device_check(device, clFinish(queue), "clFinish", error);
    if (kernel)
        clReleaseKernel(kernel);
    clReleaseCommandQueue(queue);
    return done;
}

void *vector_plan_create(const struct device *device, struct backend_shape shape,
                         struct error *error)
{
    struct vector_plan *plan = array_create(1, sizeof *plan, error);
    if (!plan)
        return NULL;
    plan->device = device;
    plan->period = (cl_int)shape.size;
    plan->interpolation = (cl_int)shape.interpolation;
    choose_sizes(plan, shape);
    if (build(plan, error) && fill_tables(plan, error))
        return plan;
    vector_plan_destroy(plan);
    return NULL;
}

void vector_plan_destroy(void *opaque)
{
    struct vector_plan *plan = opaque;
    if (!plan)
        return;
    device_buffer_release(&plan->tables);
    if (plan->program)
        clReleaseProgram(plan->program);
    free(plan);
}

struct vector_source vector_source_of(const struct correlator_frame *frame, uint32_t offset,
                                      uint32_t count, uint32_t place)
{
    return (struct vector_source){frame->at + offset * sample_size(frame->type), count, frame->type,
                                  frame->scale, place};
}
