/* Building programs, through the cache.
 *
 * PoCL has a cache of its own, but must preprocess a source to find it there. With PoCL 3.1 a
 * stored binary cut the processor time of a warm start from 0.10 to 0.06 s, and doubled that of the
 * one cold start, since PoCL compiles each kernel once more to make the binary. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "host/opencl/cache.h"
#include "host/opencl/headroom.h"

/* PoCL makes a binary in a buffer of 256 MiB, and compiles meanwhile. */
enum { POCL_BINARY_ROOM = 352 << 20 };
enum { OPTIONS_SIZE = 1024 };

static cl_program load(const struct device *device, struct cache_key key, const char *options)
{
    size_t size = 0;
    unsigned char *binary = cache_read(device, key, &size);
    if (!binary)
        return NULL;
    const unsigned char *binaries[] = {binary};
    cl_program program = clCreateProgramWithBinary(device->context, 1, &device->info.id, &size,
                                                   binaries, NULL, NULL);
    if (program &&
        clBuildProgram(program, 1, &device->info.id, options, NULL, NULL) != CL_SUCCESS) {
        clReleaseProgram(program);
        program = NULL;
    }
    free(binary);
    return program;
}

/* A failure costs the next run some time, and nothing else. */
static void store(const struct device *device, struct cache_key key, cl_program program)
{
    size_t size = 0;
    struct error ignored;
    if (!device->cache_dir || !headroom_for_buffer(POCL_BINARY_ROOM, &ignored) ||
        clGetProgramInfo(program, CL_PROGRAM_BINARY_SIZES, sizeof size, &size, NULL) !=
            CL_SUCCESS ||
        size == 0)
        return;
    unsigned char *binary = calloc(size, 1);
    if (binary &&
        clGetProgramInfo(program, CL_PROGRAM_BINARIES, sizeof binary, &binary, NULL) == CL_SUCCESS)
        cache_write(device, key, binary, size, &ignored);
    free(binary);
}

static void add_build_log(const struct device *device, cl_program program, struct error *error)
{
    size_t size = 0;
    if (clGetProgramBuildInfo(program, device->info.id, CL_PROGRAM_BUILD_LOG, 0, NULL, &size) !=
        CL_SUCCESS)
        return;
    char *log = calloc(size + 1, 1);
    if (log && clGetProgramBuildInfo(program, device->info.id, CL_PROGRAM_BUILD_LOG, size, log,
                                     NULL) == CL_SUCCESS) {
        struct error cause = *error;
        error_set(error, cause.kind, "%s:\n%s", cause.text, log);
    }
    free(log);
}

static cl_program compile(const struct device *device, const char *source, const char *options,
                          struct error *error)
{
    cl_int status = CL_SUCCESS;
    cl_program program = clCreateProgramWithSource(device->context, 1, &source, NULL, &status);
    if (!device_check(device, status, "clCreateProgramWithSource", error))
        return NULL;
    /* NVIDIA's compiler would count its warnings on standard error. */
    char quiet[OPTIONS_SIZE];
    snprintf(quiet, sizeof quiet, "%s%s", options, device->info.is_nvidia ? " -w" : "");
    status = clBuildProgram(program, 1, &device->info.id, quiet, NULL, NULL);
    if (device_check(device, status, "clBuildProgram", error))
        return program;
    add_build_log(device, program, error);
    clReleaseProgram(program);
    return NULL;
}

/* The device's lock is held, and it keeps the program. */
static cl_program build(struct device *device, const char *source, const char *options,
                        struct error *error)
{
    struct cache_key key = cache_key_create(device, "program");
    cache_key_add(&key, options);
    cache_key_add(&key, source);
    for (size_t i = 0; i < device->program_count; i++)
        if (device->programs[i].hash == key.hash)
            return device->programs[i].program;
    if (!headroom_for_compiler(error) || !ARRAY_RESERVE(device->programs, device->program_capacity,
                                                        device->program_count + 1, error))
        return NULL;
    cl_program program = load(device, key, options);
    if (!program) {
        program = compile(device, source, options, error);
        if (!program)
            return NULL;
        store(device, key, program);
    }
    device->programs[device->program_count++] = (struct built_program){key.hash, program};
    return program;
}

cl_program device_program(struct device *device, const char *source, const char *options,
                          struct error *error)
{
    pthread_mutex_lock(&device->lock);
    cl_program program = build(device, source, options, error);
    pthread_mutex_unlock(&device->lock);
    return program;
}
