/* Choosing the device, the back end and the batch size. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/limits.h"
#include "host/correlator/lane.h"
#include "host/opencl/cache.h"

/* On a CPU a batch is long enough to hide a launch, and short enough to stay in the last cache. A
 * GPU wants some hundreds of work-groups for each compute unit. */
enum {
    CPU_BATCH_PAIRS = 1500,
    GPU_BATCH_PAIRS = 8192,
    SAMPLE_BYTES_PER_PAIR = 5600,
    /* Each lane's samples take at most this share of the device's memory. */
    MEMORY_SHARE = 8,
};

static const struct backend *choose_backend(const struct device_info *device,
                                            enum backend_choice choice)
{
    bool vector = choice == BACKEND_AUTO ? device->is_cpu : choice == BACKEND_VECTOR;
    return vector ? &backend_vector : &backend_clfft;
}

static struct cache_key tuning_key(const struct correlator *correlator)
{
    struct cache_key key = cache_key_create(correlator->device, "tuning");
    cache_key_add(&key, correlator->backend->name);
    return key;
}

static struct correlator_tuning recall_tuning(const struct correlator *correlator)
{
    struct correlator_tuning tuning = {0};
    size_t size = 0;
    void *stored = cache_read(correlator->device, tuning_key(correlator), &size);
    if (stored && size == sizeof tuning)
        memcpy(&tuning, stored, size);
    free(stored);
    return tuning;
}

bool correlator_remember_tuning(const struct correlator *correlator,
                                struct correlator_tuning tuning, struct error *error)
{
    return cache_write(correlator->device, tuning_key(correlator), &tuning, sizeof tuning, error);
}

struct correlator *correlator_create(const struct correlator_options *options, struct error *error)
{
    uint32_t factor = options->interpolation;
    if (factor == 0 || factor > LIMIT_INTERPOLATION || (factor & (factor - 1))) {
        error_set(error, ERROR_USAGE, "interpolation is %u; it must be a power of two up to %d",
                  factor, LIMIT_INTERPOLATION);
        return NULL;
    }
    struct correlator *correlator = array_create(1, sizeof *correlator, error);
    if (!correlator)
        return NULL;
    pthread_mutex_init(&correlator->lock, NULL);
    correlator->device = device_open(options->device, error);
    if (!correlator->device) {
        correlator_destroy(&correlator);
        return NULL;
    }
    const struct device_info *info = &correlator->device->info;
    correlator->backend = choose_backend(info, options->backend);
    correlator->interpolation = factor;
    correlator->lanes = options->lanes ? options->lanes : 1;
    correlator->tuning = options->tuning ? *options->tuning : recall_tuning(correlator);
    snprintf(correlator->description, sizeof correlator->description, "%s (%s %s), %s back end",
             info->name, info->platform, info->driver, correlator->backend->name);
    if (!correlator->device->cache_dir)
        note(options->notes, NOTE_WARNING,
             "built kernels cannot be kept, so each start is slow; set XDG_CACHE_HOME to a folder "
             "that you can write");
    return correlator;
}

void correlator_destroy(struct correlator **correlator)
{
    struct correlator *self = *correlator;
    if (!self)
        return;
    for (size_t slot = 0; slot < PLAN_SLOTS; slot++)
        if (self->plans[slot])
            self->backend->plan_destroy(self->plans[slot]);
    if (self->iq_program)
        clReleaseProgram(self->iq_program);
    device_close(&self->device);
    pthread_mutex_destroy(&self->lock);
    free(self);
    *correlator = NULL;
}

const char *correlator_describe(const struct correlator *correlator)
{
    return correlator->description;
}

struct correlator_limits correlator_batch_limits(const struct correlator *correlator)
{
    const struct device_info *info = &correlator->device->info;
    size_t pairs = correlator->tuning.batch_pairs;
    if (pairs == 0)
        pairs = info->is_cpu ? CPU_BATCH_PAIRS : GPU_BATCH_PAIRS;
    uint64_t room = info->memory_bytes / MEMORY_SHARE / correlator->lanes;
    if (room > info->largest_buffer_bytes / 2)
        room = info->largest_buffer_bytes / 2;
    uint64_t bytes = (uint64_t)pairs * SAMPLE_BYTES_PER_PAIR;
    return (struct correlator_limits){(size_t)(bytes < room ? bytes : room), pairs};
}
