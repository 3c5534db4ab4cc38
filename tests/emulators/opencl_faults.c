/* Loaded ahead of OpenCL, this makes PoCL's first device misbehave as the environment says:
 *
 *   TEST_GPU_MIB      it is a GPU with so much memory, a quarter of it in one buffer
 *   TEST_LOCAL_KIB    it has so much local memory
 *   TEST_ZEROS        what is read from it is zeros, but for its count of work-groups
 *   TEST_NO_BUILD     it builds no program
 *   TEST_LOSE         it reports success for its launch of this number, from 1, and drops it
 *   TEST_DIE          the same for all launches from this one on
 *   TEST_LOG          every device's launches and buffers are written to standard error */
#include <CL/cl.h>
#include <dlfcn.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REAL(name) (__extension__(__typeof__(&(name))) dlsym(RTLD_NEXT, #name))

static size_t setting(const char *name)
{
    const char *text = getenv(name);
    return text ? strtoul(text, NULL, 10) : 0;
}

static bool is_first(cl_device_id device)
{
    cl_platform_id platform = NULL;
    cl_device_id first = NULL;
    clGetPlatformIDs(1, &platform, NULL);
    clGetDeviceIDs(platform, CL_DEVICE_TYPE_ALL, 1, &first, NULL);
    return device == first;
}

cl_int clGetDeviceInfo(cl_device_id device, cl_device_info what, size_t size, void *value,
                       size_t *written)
{
    const cl_int status = REAL(clGetDeviceInfo)(device, what, size, value, written);
    const cl_ulong bytes = setting("TEST_GPU_MIB") << 20;
    if (status != CL_SUCCESS || !value || !bytes || !is_first(device))
        return status;
    if (what == CL_DEVICE_LOCAL_MEM_SIZE && setting("TEST_LOCAL_KIB"))
        *(cl_ulong *)value = setting("TEST_LOCAL_KIB") << 10;
    if (what == CL_DEVICE_TYPE)
        *(cl_device_type *)value = CL_DEVICE_TYPE_GPU;
    if (what == CL_DEVICE_GLOBAL_MEM_SIZE || what == CL_DEVICE_MAX_MEM_ALLOC_SIZE)
        *(cl_ulong *)value = what == CL_DEVICE_GLOBAL_MEM_SIZE ? bytes : bytes / 4;
    return status;
}

cl_mem clCreateBuffer(cl_context context, cl_mem_flags flags, size_t size, void *host,
                      cl_int *status)
{
    if (setting("TEST_LOG"))
        fprintf(stderr, "buffer %s %zu\n", flags & CL_MEM_ALLOC_HOST_PTR ? "pinned" : "device",
                size);
    return REAL(clCreateBuffer)(context, flags, size, host, status);
}

cl_int clBuildProgram(cl_program program, cl_uint count, const cl_device_id *devices,
                      const char *options, void (*notify)(cl_program, void *), void *context)
{
    if (setting("TEST_NO_BUILD") && is_first(devices[0]))
        return CL_BUILD_PROGRAM_FAILURE;
    return REAL(clBuildProgram)(program, count, devices, options, notify, context);
}

static cl_device_id device_of(cl_command_queue queue)
{
    cl_device_id device = NULL;
    clGetCommandQueueInfo(queue, CL_QUEUE_DEVICE, sizeof(cl_device_id), &device, NULL);
    return device;
}

cl_int clEnqueueReadBuffer(cl_command_queue queue, cl_mem buffer, cl_bool blocking, size_t offset,
                           size_t size, void *to, cl_uint wait_count, const cl_event *waits,
                           cl_event *event)
{
    if (!setting("TEST_ZEROS") || size == sizeof(cl_uint) || !is_first(device_of(queue)))
        return REAL(clEnqueueReadBuffer)(queue, buffer, blocking, offset, size, to, wait_count,
                                         waits, event);
    memset(to, 0, size);
    return CL_SUCCESS;
}

cl_int clEnqueueNDRangeKernel(cl_command_queue queue, cl_kernel kernel, cl_uint dimensions,
                              const size_t *offset, const size_t *items, const size_t *group,
                              cl_uint wait_count, const cl_event *waits, cl_event *event)
{
    static atomic_size_t launches;
    cl_device_id device = device_of(queue);
    char name[128] = "";
    clGetKernelInfo(kernel, CL_KERNEL_FUNCTION_NAME, sizeof name, name, NULL);
    if (setting("TEST_LOG"))
        fprintf(stderr, "launch %s %s %p\n", is_first(device) ? "first" : "other", name,
                (void *)queue);
    const size_t number = is_first(device) ? ++launches : 0, last = setting("TEST_DIE");
    if (number > 0 && (number == setting("TEST_LOSE") || (last > 0 && number >= last)))
        return clEnqueueMarkerWithWaitList(queue, wait_count, waits, event);
    return REAL(clEnqueueNDRangeKernel)(queue, kernel, dimensions, offset, items, group, wait_count,
                                        waits, event);
}
