#include "host/opencl/queue.h"

#include <stdlib.h>

#include "core/base/parallel.h"

struct queue *queue_create(struct device *device, struct error *error)
{
    static const cl_uint none = 0;
    struct queue *queue = array_create(1, sizeof *queue, error);
    if (!queue)
        return NULL;
    cl_int status = CL_SUCCESS;
    queue->device = device;
    queue->commands = clCreateCommandQueue(device->context, device->info.id, 0, &status);
    if (!device_check(device, status, "clCreateCommandQueue", error) ||
        !queue_upload(queue, &queue->groups_run, &none, sizeof none, error))
        queue_destroy(&queue);
    return queue;
}

void queue_destroy(struct queue **queue)
{
    struct queue *self = *queue;
    if (!self)
        return;
    if (self->commands) {
        clFinish(self->commands);
        clReleaseCommandQueue(self->commands);
    }
    device_buffer_release(&self->groups_run);
    free(self);
    *queue = NULL;
}

bool queue_launch(struct queue *queue, cl_kernel kernel, const struct kernel_argument *arguments,
                  size_t argument_count, size_t groups, size_t group_size, struct error *error)
{
    cl_int status = clSetKernelArg(kernel, 0, sizeof(cl_mem), &queue->groups_run.memory);
    for (cl_uint i = 0; status == CL_SUCCESS && i < argument_count; i++)
        status = clSetKernelArg(kernel, i + 1, arguments[i].size, arguments[i].value);
    size_t items = groups * group_size;
    if (device_check(queue->device, status, "clSetKernelArg", error) &&
        device_check(queue->device,
                     clEnqueueNDRangeKernel(queue->commands, kernel, 1, NULL, &items, &group_size,
                                            0, NULL, NULL),
                     "clEnqueueNDRangeKernel", error)) {
        queue->groups_launched += (cl_uint)groups;
        return true;
    }
    char name[128] = "";
    if (clGetKernelInfo(kernel, CL_KERNEL_FUNCTION_NAME, sizeof name, name, NULL) == CL_SUCCESS)
        error_prefix(error, "kernel %s", name);
    return false;
}

bool queue_upload(struct queue *queue, struct device_buffer *buffer, const void *data, size_t bytes,
                  struct error *error)
{
    return device_buffer_reserve(queue->device, buffer, bytes, error) &&
           (bytes == 0 ||
            device_check(queue->device,
                         clEnqueueWriteBuffer(queue->commands, buffer->memory, CL_FALSE, 0, bytes,
                                              data, 0, NULL, NULL),
                         "clEnqueueWriteBuffer", error));
}

static bool read_back(struct queue *queue, const struct device_buffer *buffer, cl_bool waits,
                      void *data, size_t bytes, struct error *error)
{
    return device_check(
        queue->device,
        clEnqueueReadBuffer(queue->commands, buffer->memory, waits, 0, bytes, data, 0, NULL, NULL),
        "clEnqueueReadBuffer", error);
}

bool queue_download(struct queue *queue, const struct device_buffer *buffer, void *data,
                    size_t bytes, struct error *error)
{
    const cl_uint launched = queue->groups_launched;
    cl_uint run = ~launched;
    if (!queue_add_clock(queue, queue->download_s, -1, error) ||
        !read_back(queue, buffer, CL_FALSE, data, bytes, error) ||
        !read_back(queue, &queue->groups_run, CL_TRUE, &run, sizeof run, error) ||
        !queue_add_clock(queue, queue->download_s, 1, error))
        return false;
    queue->groups_launched = run;
    queue->device->failures = run == launched ? 0 : queue->device->failures + 1;
    return run == launched ||
           FAIL(error,
                "%s reported success for a kernel that it did not run, as after a reset of its "
                "driver. Nothing of that batch is used; run again, or choose another device",
                queue->device->info.name);
}

bool queue_finish(struct queue *queue, struct error *error)
{
    const cl_int status = clFinish(queue->commands);
    queue->device->failures += status != CL_SUCCESS;
    return device_check(queue->device, status, "clFinish", error);
}

bool queue_add_clock(struct queue *queue, double *total_s, double sign, struct error *error)
{
    if (!total_s)
        return true;
    bool finished = queue_finish(queue, error);
    *total_s += sign * parallel_clock_s();
    return finished;
}
