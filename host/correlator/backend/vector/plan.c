#include "host/correlator/backend/vector/plan.h"

#include <stdio.h>

#include "core/base/size.h"

extern const char kernel_programs_vector_cl[];

static void choose_sizes(struct vector_plan *plan, struct backend_shape shape)
{
    const struct device_info *info = &plan->queue->device->info;
    plan->lanes = vector_lanes(info);
    uint32_t least_width = plan->lanes * plan->lanes;
    if (shape.short_cut && shape.size / 32 >= least_width) {
        plan->height = 20;
        plan->width = shape.size / 32;
    } else {
        plan->height = 16;
        plan->width = shape.size / 16 > least_width ? shape.size / 16 : least_width;
    }
    plan->sheet_bytes = (size_t)(plan->height + 2) * (plan->width + 16) * sizeof(cl_float);
    /* Eight usual sheets and the three others fill the 512 KB second-level cache of a Zen 3. */
    plan->slots = shape.size <= 65536 ? 8 : 2;
    /* A stream's share of the cores. Twice that answers sooner, but in bulk is a tenth slower. */
    const size_t shares = shape.in_bulk ? 1 : 2;
    plan->work_items =
        size_min(size_parts(shares * info->compute_units, shape.streams), info->compute_units);
}

bool vector_plan_kernels(const struct vector_plan *plan, const char *const names[],
                         cl_kernel kernels[], size_t count, struct error *error)
{
    return queue_kernels(plan->queue, kernel_programs_vector_cl, plan->options, names, kernels,
                         count, error);
}

bool vector_plan_prepare(struct vector_plan *plan, struct queue *queue, struct backend_shape shape,
                         struct error *error)
{
    plan->queue = queue;
    plan->period = (cl_int)shape.size;
    plan->interpolation = (cl_int)shape.interpolation;
    choose_sizes(plan, shape);
    /* Without signed zeros, the compiler folds the zeros out of a real column's complex DFT. */
    snprintf(plan->options, sizeof plan->options,
             "-cl-no-signed-zeros -DLANES=%u -DHEIGHT=%u -DWIDTH=%u -DSLOTS=%u", plan->lanes,
             plan->height, plan->width, plan->slots);
    cl_kernel kernel = NULL;
    const struct kernel_argument arguments[] = {KERNEL_ARGUMENT(plan->tables.memory),
                                                KERNEL_ARGUMENT(plan->interpolation)};
    cl_uint first_word = 0;
    /* A sheet's worth of cotangents, and twiddles that never take two more. The download shows that
     * they were made. */
    return queue_reserve(queue, &plan->tables, 3 * plan->sheet_bytes + 4096, error) &&
           vector_plan_kernels(plan, (const char *const[]){"fill_tables"}, &kernel, 1, error) &&
           QUEUE_LAUNCH(queue, kernel, arguments, 1, 1, error) &&
           queue_download(queue, &plan->tables, &first_word, sizeof first_word, error);
}

struct vector_source vector_source_of(const struct correlator_frame *frame, uint32_t offset,
                                      uint32_t count, uint32_t place)
{
    return (struct vector_source){frame->at + offset * sample_size(frame->type), count, frame->type,
                                  frame->scale, place};
}
