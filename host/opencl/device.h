/* OpenCL devices: finding one, and building programs for it. */
#ifndef GEOTDOA_HOST_DEVICE_H
#define GEOTDOA_HOST_DEVICE_H

#include <CL/cl.h>

#include "core/base/notes.h"

struct device_info {
    cl_platform_id platform_id;
    cl_device_id id;
    char name[256], platform[256], driver[256];
    bool is_cpu, is_gpu;
    size_t compute_units;
    size_t float_lanes; /* native vector width */
    size_t largest_group;
    uint64_t memory_bytes, largest_buffer_bytes, local_bytes;
};

/* Every device, to free(), in the order of their numbers (from 0). With none it fails, saying what
 * to install. */
bool device_list(struct device_info **devices, size_t *count, struct error *error);

/* The number of the device that `auto` chooses: the first GPU, or else the first device. */
size_t device_automatic(const struct device_info *devices, size_t count);

struct device {
    struct device_info info;
    cl_context context;
    char *cache_dir; /* NULL if there is nowhere to write */
};

/* `choice` is auto (a GPU if there is one), cpu, gpu or a number. */
struct device *device_open(const char *choice, struct error *error);
void device_close(struct device **device);

/* Builds the `count` texts as one program, or takes it from the cache. The caller releases it.
 * A failure carries the build log. */
cl_program device_build(const struct device *device, const char *const sources[], size_t count,
                        const char *options, struct error *error);

/* The caller releases these. */
cl_kernel device_kernel(const struct device *device, cl_program program, const char *name,
                        struct error *error);
cl_command_queue device_queue(const struct device *device, struct error *error);
/* One kernel for each name, into a zeroed array, which is to be released after a failure too. */
bool device_kernels(const struct device *device, cl_program program, const char *const names[],
                    cl_kernel kernels[], size_t count, struct error *error);
void device_kernels_release(cl_kernel kernels[], size_t count);

/* True for CL_SUCCESS; otherwise fails with the call, the status by name and the device. */
bool device_check(const struct device *device, cl_int status, const char *call,
                  struct error *error);

struct kernel_argument {
    size_t size;
    const void *value; /* NULL for local memory */
};
#define KERNEL_ARGUMENT(lvalue) ((struct kernel_argument){sizeof(__typeof__(lvalue)), &(lvalue)})

/* Sets the arguments and queues `groups` work-groups of `group_size` items, in one dimension. */
bool device_launch(const struct device *device, cl_command_queue queue, cl_kernel kernel,
                   const struct kernel_argument *arguments, size_t argument_count, size_t groups,
                   size_t group_size, struct error *error);

/* Device memory that is kept from batch to batch. Zeroed, it is empty. */
struct device_buffer {
    cl_mem memory;
    size_t bytes;
};

/* Growing loses the contents. */
bool device_buffer_reserve(const struct device *device, struct device_buffer *buffer, size_t bytes,
                           struct error *error);
/* Reserves and queues the copy; `data` must stay until the queue has finished. */
bool device_buffer_upload(const struct device *device, cl_command_queue queue,
                          struct device_buffer *buffer, const void *data, size_t bytes,
                          struct error *error);
/* Waits for the queue and the copy. */
bool device_buffer_download(const struct device *device, cl_command_queue queue,
                            const struct device_buffer *buffer, void *data, size_t bytes,
                            struct error *error);
void device_buffer_release(struct device_buffer *buffer);

#endif
