/* Rows of complex numbers on the device, which clFFT transforms forward. */
#ifndef GEOTDOA_HOST_CLFFT_ROWS_H
#define GEOTDOA_HOST_CLFFT_ROWS_H

#include "host/opencl/queue.h"

/* `size` is a power of two. The queue owns them. */
struct clfft_rows *clfft_rows_create(struct queue *queue, uint32_t size, struct error *error);

/* The most rows, under `limit` and within `bytes` but at least one, that waste no room. */
size_t clfft_rows_within(uint32_t size, size_t limit, size_t bytes);

/* The input, with room for `count` rows. Growing loses the contents. */
cl_mem clfft_rows_reserve(struct clfft_rows *rows, size_t count, struct error *error);

/* Queues the transform of the first `count` rows, which were reserved. Returns the output. */
cl_mem clfft_rows_transform(struct clfft_rows *rows, size_t count, struct error *error);

#endif
