/* OpenCL devices: listing and opening them, and their programs. */
#ifndef GEOTDOA_HOST_DEVICE_H
#define GEOTDOA_HOST_DEVICE_H

#include <CL/cl.h>
#include <pthread.h>
#include <stdatomic.h>

#include "core/base/notes.h"

enum { MOST_DEVICES = 64 };

struct device_info {
    cl_platform_id platform_id;
    cl_device_id id;
    char name[256], platform[256], driver[256];
    bool is_cpu, is_gpu, is_nvidia;
    size_t compute_units;
    size_t float_lanes; /* native vector width */
    size_t largest_group;
    /* The work-items that a launch should stay within. Past them PoCL compiles a kernel once more,
     * outside the cache's lock. */
    size_t most_items;
    uint64_t memory_bytes, largest_buffer_bytes, local_bytes;
};

/* The next function does this too. Adding a variable is not safe while another thread reads one, so
 * call it before starting threads beside which a device is opened. */
void device_prepare_environment(void);

/* Every device, to free(), in the order of their numbers (from 0). With none it fails, saying what
 * to install. */
bool device_list(struct device_info **devices, size_t *count, struct error *error);

struct device {
    struct device_info info;
    cl_context context;
    char *cache_dir;      /* NULL if there is nowhere to write */
    atomic_uint failures; /* of its queues' waits, since the last download that was sound */
    pthread_mutex_t lock; /* over the programs that have been built */
    struct built_program {
        uint64_t hash;
        cl_program program;
    } * programs;
    size_t program_count, program_capacity;
};

struct device *device_open(const struct device_info *info, struct error *error);
void device_close(struct device **device);

/* Built once for the device, which keeps it, or taken from the cache. A failure carries the build
 * log. */
cl_program device_program(struct device *device, const char *source, const char *options,
                          struct error *error);

/* True for CL_SUCCESS; otherwise fails with the call, the status by name and the device. */
bool device_check(const struct device *device, cl_int status, const char *call,
                  struct error *error);

#endif
