/* Detecting I/Q of whole numbers on the device, by kernels/gpu/detect.cl. */
#ifndef GEOTDOA_HOST_GPU_DETECTOR_H
#define GEOTDOA_HOST_GPU_DETECTOR_H

#include "host/opencl/queue.h"

/* A frame that has variance once it is detected, and where its floats go. Both places are bytes
 * into one buffer. */
struct detection {
    cl_ulong from, to;
    cl_uint count, type;
};

/* It fails unless the kernel gives what the host's detect_iq gives. The queue owns it. */
struct detector *detector_create(struct queue *queue, struct error *error);

/* Queues the work; `detections` must stay until the queue has finished. */
bool detector_run(struct detector *detector, cl_mem samples, const struct detection *detections,
                  size_t count, struct error *error);

#endif
