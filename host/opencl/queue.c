/* Queues, launches and transfers. */
#include "host/opencl/device.h"

cl_command_queue device_queue(const struct device *device, struct error *error)
{
    cl_int status = CL_SUCCESS;
    cl_command_queue queue = clCreateCommandQueue(device->context, device->info.id, 0, &status);
    return device_check(device, status, "clCreateCommandQueue", error) ? queue : NULL;
}

bool device_launch(const struct device *device, cl_command_queue queue, cl_kernel kernel,
                   const struct kernel_argument *arguments, size_t argument_count, size_t groups,
                   size_t group_size, struct error *error)
{
    bool ok = true;
    for (cl_uint i = 0; ok && i < argument_count; i++)
        ok = device_check(device, clSetKernelArg(kernel, i, arguments[i].size, arguments[i].value),
                          "clSetKernelArg", error);
    size_t items = groups * group_size;
    if (ok && device_check(device,
                           clEnqueueNDRangeKernel(queue, kernel, 1, NULL, &items, &group_size, 0,
                                                  NULL, NULL),
                           "clEnqueueNDRangeKernel", error))
        return true;
    char name[128] = "";
    if (clGetKernelInfo(kernel, CL_KERNEL_FUNCTION_NAME, sizeof name, name, NULL) == CL_SUCCESS)
        error_prefix(error, "kernel %s", name);
    return false;
}

bool device_buffer_reserve(const struct device *device, struct device_buffer *buffer, size_t bytes,
                           struct error *error)
{
    if (buffer->memory && bytes <= buffer->bytes)
        return true;
    if (bytes > device->info.largest_buffer_bytes)
        return FAIL(error, "a buffer of %zu MiB is needed, and %s allows %zu MiB", bytes >> 20,
                    device->info.name, (size_t)(device->info.largest_buffer_bytes >> 20));
    device_buffer_release(buffer);
    cl_int status = CL_SUCCESS;
    buffer->memory =
        clCreateBuffer(device->context, CL_MEM_READ_WRITE, bytes ? bytes : 1, NULL, &status);
    if (!device_check(device, status, "clCreateBuffer", error))
        return false;
    buffer->bytes = bytes;
    return true;
}

bool device_buffer_upload(const struct device *device, cl_command_queue queue,
                          struct device_buffer *buffer, const void *data, size_t bytes,
                          struct error *error)
{
    return device_buffer_reserve(device, buffer, bytes, error) &&
           (bytes == 0 || device_check(device,
                                       clEnqueueWriteBuffer(queue, buffer->memory, CL_FALSE, 0,
                                                            bytes, data, 0, NULL, NULL),
                                       "clEnqueueWriteBuffer", error));
}

bool device_buffer_download(const struct device *device, cl_command_queue queue,
                            const struct device_buffer *buffer, void *data, size_t bytes,
                            struct error *error)
{
    return device_check(
        device, clEnqueueReadBuffer(queue, buffer->memory, CL_TRUE, 0, bytes, data, 0, NULL, NULL),
        "clEnqueueReadBuffer", error);
}

void device_buffer_release(struct device_buffer *buffer)
{
    if (buffer->memory)
        clReleaseMemObject(buffer->memory);
    *buffer = (struct device_buffer){0};
}
