#include "host/opencl/queue.h"

#include <stdlib.h>

#include "core/base/parallel.h"
#include "core/base/size.h"
#include "host/opencl/headroom.h"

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
    arena_release(&self->arena);
    free(self);
    *queue = NULL;
}

static void release_kernel(void *kernel)
{
    clReleaseKernel(kernel);
}

bool queue_kernels(struct queue *queue, const char *source, const char *options,
                   const char *const names[], cl_kernel kernels[], size_t count,
                   struct error *error)
{
    cl_program program = device_program(queue->device, source, options, error);
    for (size_t i = 0; program && i < count; i++) {
        cl_int status = CL_SUCCESS;
        cl_kernel kernel = clCreateKernel(program, names[i], &status);
        if (!device_check(queue->device, status, "clCreateKernel", error) ||
            !arena_own(&queue->arena, release_kernel, kernel, error))
            return FAIL_AT(error, "kernel %s", names[i]);
        kernels[i] = kernel;
    }
    return program != NULL;
}

static void release_buffer(void *address)
{
    struct device_buffer *buffer = address;
    if (buffer->memory)
        clReleaseMemObject(buffer->memory);
    *buffer = (struct device_buffer){0};
}

bool queue_reserve(struct queue *queue, struct device_buffer *buffer, size_t bytes,
                   struct error *error)
{
    if (buffer->memory && bytes <= buffer->bytes)
        return true;
    const struct device *device = queue->device;
    const size_t largest = (size_t)device->info.largest_buffer_bytes;
    if (bytes > largest)
        return FAIL(error,
                    "a buffer of %.1f MiB is needed, and %s allows %.1f MiB; choose another "
                    "device, or search = full if it is track",
                    (double)bytes / (1 << 20), device->info.name, (double)largest / (1 << 20));
    /* Freeing stops a GPU's other queues, so one that has grown before gets room to spare. */
    if (buffer->memory && !device->info.is_cpu)
        bytes = size_min(bytes + bytes / 2, largest);
    if (!buffer->memory && !arena_own(&queue->arena, release_buffer, buffer, error))
        return false;
    release_buffer(buffer);
    if (device->info.is_cpu && !headroom_for_buffer(bytes, error))
        return false;
    cl_int status = CL_SUCCESS;
    buffer->memory =
        clCreateBuffer(device->context, CL_MEM_READ_WRITE, bytes ? bytes : 1, NULL, &status);
    if (!device_check(device, status, "clCreateBuffer", error))
        return false;
    buffer->bytes = bytes;
    return true;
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
    return queue_reserve(queue, buffer, bytes, error) &&
           (bytes == 0 ||
            device_check(queue->device,
                         clEnqueueWriteBuffer(queue->commands, buffer->memory, CL_FALSE, 0, bytes,
                                              data, 0, NULL, NULL),
                         "clEnqueueWriteBuffer", error));
}

cl_mem queue_upload_trial(struct queue *queue, const void *data, size_t bytes, struct error *error)
{
    return queue_upload(queue, &queue->trial, data, bytes, error) && queue_finish(queue, error)
               ? queue->trial.memory
               : NULL;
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
