/* The vector back end's program and tables for one transform size. kernels/vector/transform.cl
 * explains sheets, heights and widths. */
#ifndef GEOTDOA_HOST_VECTOR_PLAN_H
#define GEOTDOA_HOST_VECTOR_PLAN_H

#include "host/correlator/backend/backend.h"

/* The twin of struct source in kernels/vector/samples.cl. */
struct vector_source {
    cl_ulong at;
    cl_uint count, type;
    cl_float scale;
    cl_uint place;
};

struct vector_plan {
    struct queue *queue;
    cl_int period, interpolation;
    uint32_t lanes, height, width;
    size_t sheet_bytes;
    uint32_t slots;    /* whole frames that one task keeps */
    size_t work_items; /* of one launch */
    char options[128];
    struct device_buffer tables;
};

/* Fills a zeroed plan. */
bool vector_plan_prepare(struct vector_plan *plan, struct queue *queue, struct backend_shape shape,
                         struct error *error);
/* As queue_kernels, from the plan's program. */
bool vector_plan_kernels(const struct vector_plan *plan, const char *const names[],
                         cl_kernel kernels[], size_t count, struct error *error);

/* `count` samples of a frame from `offset`. */
struct vector_source vector_source_of(const struct correlator_frame *frame, uint32_t offset,
                                      uint32_t count, uint32_t place);

#endif
