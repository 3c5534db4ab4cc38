/* Device memory. */
#include "core/base/size.h"
#include "host/opencl/device.h"
#include "host/opencl/headroom.h"

bool device_buffer_reserve(const struct device *device, struct device_buffer *buffer, size_t bytes,
                           struct error *error)
{
    if (buffer->memory && bytes <= buffer->bytes)
        return true;
    const size_t largest = (size_t)device->info.largest_buffer_bytes;
    if (bytes > largest)
        return FAIL(error,
                    "a buffer of %.1f MiB is needed, and %s allows %.1f MiB; choose another "
                    "device, or search = full if it is track",
                    (double)bytes / (1 << 20), device->info.name, (double)largest / (1 << 20));
    /* Freeing stops a GPU's other queues, so one that has grown before gets room to spare. */
    if (buffer->memory && !device->info.is_cpu)
        bytes = size_min(bytes + bytes / 2, largest);
    device_buffer_release(buffer);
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

void device_buffer_release(struct device_buffer *buffer)
{
    if (buffer->memory)
        clReleaseMemObject(buffer->memory);
    *buffer = (struct device_buffer){0};
}

void device_buffers_release(struct device_buffer *const buffers[], size_t count)
{
    for (size_t i = 0; i < count; i++)
        device_buffer_release(buffers[i]);
}
