/* Finding and opening devices. */
#include "host/opencl/device.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "host/opencl/cache.h"
#include "host/opencl/headroom.h"

enum { MOST_PLATFORMS = 16, POCL_SMALL_GRID = 65534 };

/* PoCL starts a thread for each core of the machine, even when the process may use only a few.
 * The variable was renamed in PoCL 4; a value that the user has set stays. */
static void fit_pocl_to_affinity(void)
{
    size_t cores = parallel_cores();
    if ((long)cores >= sysconf(_SC_NPROCESSORS_ONLN) || getenv("POCL_MAX_PTHREAD_COUNT") ||
        getenv("POCL_CPU_MAX_CU_COUNT"))
        return;
    char text[24];
    snprintf(text, sizeof text, "%zu", cores);
    setenv("POCL_MAX_PTHREAD_COUNT", text, 0);
    setenv("POCL_CPU_MAX_CU_COUNT", text, 0);
}

static bool ask(cl_device_id id, cl_device_info what, void *value, size_t size)
{
    return clGetDeviceInfo(id, what, size, value, NULL) == CL_SUCCESS;
}

/* False for a device that does not answer, is switched off or has no compiler. */
static bool describe(cl_platform_id platform, cl_device_id id, struct device_info *info)
{
    *info = (struct device_info){.platform_id = platform, .id = id};
    cl_device_type type = 0;
    cl_bool available = CL_FALSE, compiles = CL_FALSE;
    cl_uint units = 0, lanes = 0;
    bool answered =
        clGetPlatformInfo(platform, CL_PLATFORM_NAME, sizeof info->platform, info->platform,
                          NULL) == CL_SUCCESS &&
        ask(id, CL_DEVICE_NAME, info->name, sizeof info->name) &&
        ask(id, CL_DRIVER_VERSION, info->driver, sizeof info->driver) &&
        ask(id, CL_DEVICE_TYPE, &type, sizeof type) &&
        ask(id, CL_DEVICE_AVAILABLE, &available, sizeof available) &&
        ask(id, CL_DEVICE_COMPILER_AVAILABLE, &compiles, sizeof compiles) &&
        ask(id, CL_DEVICE_MAX_COMPUTE_UNITS, &units, sizeof units) &&
        ask(id, CL_DEVICE_NATIVE_VECTOR_WIDTH_FLOAT, &lanes, sizeof lanes) &&
        ask(id, CL_DEVICE_MAX_WORK_GROUP_SIZE, &info->largest_group, sizeof info->largest_group) &&
        ask(id, CL_DEVICE_GLOBAL_MEM_SIZE, &info->memory_bytes, sizeof(cl_ulong)) &&
        ask(id, CL_DEVICE_MAX_MEM_ALLOC_SIZE, &info->largest_buffer_bytes, sizeof(cl_ulong)) &&
        ask(id, CL_DEVICE_LOCAL_MEM_SIZE, &info->local_bytes, sizeof(cl_ulong));
    /* A simulator claims every type; it then takes the GPU's path. */
    info->is_gpu = type & CL_DEVICE_TYPE_GPU;
    info->is_cpu = (type & CL_DEVICE_TYPE_CPU) && !info->is_gpu;
    /* Mesa and PoCL drive those cards too, and know none of NVIDIA's options. */
    info->is_nvidia = strstr(info->platform, "NVIDIA") != NULL;
    info->most_items = info->is_cpu ? POCL_SMALL_GRID : SIZE_MAX;
    info->compute_units = units;
    info->float_lanes = lanes;
    return answered && available && compiles;
}

void device_prepare_environment(void)
{
    headroom_share_heap();
    fit_pocl_to_affinity();
    cache_house_pocl();
    /* Or PoCL would count the warnings in clFFT's kernels on standard error. */
    setenv("POCL_EXTRA_BUILD_FLAGS", "-w", 0);
    /* PoCL would add this as it starts. */
    setenv("HWLOC_PLUGINS_PATH", "/dev/null", 0);
}

bool device_list(struct device_info **devices, size_t *count, struct error *error)
{
    device_prepare_environment();
    if (!headroom_for_driver(error))
        return false;
    cl_platform_id platforms[MOST_PLATFORMS];
    cl_uint platform_count = 0;
    if (clGetPlatformIDs(MOST_PLATFORMS, platforms, &platform_count) != CL_SUCCESS)
        platform_count = 0;
    struct device_info *found = array_create(MOST_DEVICES, sizeof *found, error);
    if (!found)
        return false;
    *count = 0;
    for (cl_uint p = 0; p < platform_count && p < MOST_PLATFORMS; p++) {
        cl_device_id ids[MOST_DEVICES];
        cl_uint id_count = 0;
        if (clGetDeviceIDs(platforms[p], CL_DEVICE_TYPE_ALL, MOST_DEVICES, ids, &id_count) !=
            CL_SUCCESS)
            continue;
        for (cl_uint d = 0; d < id_count && d < MOST_DEVICES && *count < MOST_DEVICES; d++)
            *count += describe(platforms[p], ids[d], &found[*count]);
    }
    if (*count == 0) {
        free(found);
        return FAIL(error,
                    "no OpenCL device was found. Install PoCL to use the processor "
                    "(sudo apt install pocl-opencl-icd), or your graphics card's OpenCL driver. "
                    "If PoCL is installed, set POCL_CACHE_DIR to a folder that it can write");
    }
    *devices = found;
    return true;
}

struct device *device_open(const struct device_info *info, struct error *error)
{
    struct device *device = array_create(1, sizeof *device, error);
    if (!device)
        return NULL;
    device->info = *info;
    pthread_mutex_init(&device->lock, NULL);
    cl_context_properties properties[] = {CL_CONTEXT_PLATFORM,
                                          (cl_context_properties)device->info.platform_id, 0};
    cl_int status = CL_SUCCESS;
    device->context = clCreateContext(properties, 1, &device->info.id, NULL, NULL, &status);
    device->cache_dir = cache_folder_create();
    if (!device_check(device, status, "clCreateContext", error))
        device_close(&device);
    return device;
}

void device_close(struct device **device)
{
    struct device *self = *device;
    if (!self)
        return;
    for (size_t i = 0; i < self->program_count; i++)
        clReleaseProgram(self->programs[i].program);
    if (self->context)
        clReleaseContext(self->context);
    pthread_mutex_destroy(&self->lock);
    free(self->programs);
    free(self->cache_dir);
    free(self);
    *device = NULL;
}
