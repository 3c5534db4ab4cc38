/* Choosing the devices, and the size of their batches. */
#include "host/correlator/correlator.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/limits.h"
#include "core/base/size.h"
#include "host/opencl/cache.h"
#include "host/opencl/choice.h"

/* On a CPU a batch is long enough to hide a launch, and short enough to stay in the last cache. A
 * GPU's has some tens of work-groups for each compute unit. */
enum { CPU_BATCH_PAIRS = 1500, GPU_UNIT_PAIRS = 64, SAMPLE_BYTES_PER_PAIR = 5600 };
/* A CPU's frames are still cached when their turn comes. A batch that stays on one core is 5%
 * quicker at the smaller size, but for tracking, which is 9% slower (two cores of an AMD EPYC). */
enum { CPU_BATCH_BYTES = 3 << 20, CORE_BATCH_BYTES = 1 << 20 };
enum { LOST_FAILURES = 3 };

struct correlator {
    struct executor *executors[MOST_DEVICES];
    size_t batch_pairs[MOST_DEVICES]; /* by tuning; 0 for the default */
    size_t count, cpu_batch_bytes;
    char description[4096];
};

static struct cache_key tuning_key(const struct executor *executor)
{
    struct cache_key key = cache_key_create(executor->device, "tuning");
    cache_key_add(&key, executor->backend->name);
    return key;
}

static struct correlator_tuning recall_tuning(const struct executor *executor)
{
    struct correlator_tuning tuning = {0};
    size_t size = 0;
    void *stored = cache_read(executor->device, tuning_key(executor), &size);
    if (stored && size == sizeof tuning)
        memcpy(&tuning, stored, size);
    free(stored);
    return tuning;
}

bool correlator_remember_tuning(const struct correlator *correlator,
                                struct correlator_tuning tuning, struct error *error)
{
    for (size_t i = 0; i < correlator->count; i++) {
        const struct executor *executor = correlator->executors[i];
        if (!cache_write(executor->device, tuning_key(executor), &tuning, sizeof tuning, error))
            return false;
    }
    return true;
}

static bool prove(struct executor *executor, const struct correlator_options *options,
                  struct error *error)
{
    struct lane *lane = lane_create(executor, error);
    if (!lane)
        return false;
    bool done = lane_begin(lane, NULL, 0, (struct lane_options){0}, error) &&
                options->method->prove(lane, options->samples, error);
    done = lane_end(lane, done, error);
    lane_destroy(&lane);
    return done;
}

static bool add_device(struct correlator *correlator, const struct device_info *info,
                       const struct correlator_options *options, bool proves, struct error *error)
{
    static const struct backend *const backends[] = {[BACKEND_VECTOR] = &backend_vector,
                                                     [BACKEND_FUSED] = &backend_fused,
                                                     [BACKEND_CLFFT] = &backend_clfft};
    const struct backend_shape shape = {.interpolation = options->interpolation,
                                        .streams = size_max(1, options->lanes),
                                        .in_bulk = options->in_bulk};
    struct executor *executor = executor_create(info, backends[options->backend], shape, error);
    if (!executor)
        return false;
    struct correlator_tuning tuning = options->tuning ? *options->tuning : recall_tuning(executor);
    executor->shape.group_size = tuning.group_size;
    if (proves && !prove(executor, options, error)) {
        executor_destroy(&executor);
        return false;
    }
    const size_t length = strlen(correlator->description);
    snprintf(correlator->description + length, sizeof correlator->description - length,
             "%s%s (%s %s), %s back end", length ? "; " : "", info->name, info->platform,
             info->driver, executor->backend->name);
    correlator->batch_pairs[correlator->count] = tuning.batch_pairs;
    correlator->executors[correlator->count++] = executor;
    return true;
}

/* A device with no other to take its place is left to be proven at its first batch, which may need
 * other kernels than were expected. */
static bool add_devices(struct correlator *correlator, const struct device_info *devices,
                        const struct device_choice *choice,
                        const struct correlator_options *options, struct error *error)
{
    correlator->cpu_batch_bytes =
        options->in_bulk && options->method != &method_track ? CORE_BATCH_BYTES : CPU_BATCH_BYTES;
    for (size_t i = 0; i < choice->count; i++) {
        const struct device_info *info = &devices[choice->numbers[i]];
        if (correlator->count > 0 && choice->rule != TAKE_EACH &&
            (choice->rule == TAKE_FIRST ||
             device_rank_of(info) != device_rank_of(&correlator->executors[0]->device->info)))
            break;
        const bool needed =
            choice->rule == TAKE_EACH || (correlator->count == 0 && i + 1 == choice->count);
        if (add_device(correlator, info, options, !needed, error))
            continue;
        if (needed || error->of_system)
            return false;
        note(options->notes, NOTE_WARNING, "device %zu is passed over: %.*s", choice->numbers[i],
             (int)strcspn(error->text, "\n"), error->text);
    }
    return true;
}

struct correlator *correlator_create(const struct correlator_options *options, struct error *error)
{
    uint32_t factor = options->interpolation;
    if (factor == 0 || factor > LIMIT_INTERPOLATION || (factor & (factor - 1))) {
        error_set(error, ERROR_USAGE, "interpolation is %u; it must be a power of two up to %d",
                  factor, LIMIT_INTERPOLATION);
        return NULL;
    }
    struct device_info *devices = NULL;
    size_t count = 0;
    struct device_choice choice;
    struct correlator *correlator = array_create(1, sizeof *correlator, error);
    if (!correlator || !device_list(&devices, &count, error) ||
        !device_choose(options->device, devices, count, &choice, error) ||
        !add_devices(correlator, devices, &choice, options, error))
        correlator_destroy(&correlator);
    free(devices);
    if (correlator && correlator->count > 0 && !correlator->executors[0]->device->cache_dir)
        note(options->notes, NOTE_WARNING,
             "built kernels cannot be kept, so each start is slow; set XDG_CACHE_HOME to a folder "
             "that you can write");
    return correlator;
}

void correlator_destroy(struct correlator **correlator)
{
    if (!*correlator)
        return;
    for (size_t i = 0; i < (*correlator)->count; i++)
        executor_destroy(&(*correlator)->executors[i]);
    free(*correlator);
    *correlator = NULL;
}

const char *correlator_describe(const struct correlator *correlator)
{
    return correlator->description;
}

bool correlator_check_devices(const struct correlator *correlator, struct error *error)
{
    for (size_t i = 0; i < correlator->count; i++) {
        const struct device *device = correlator->executors[i]->device;
        if (device->failures >= LOST_FAILURES)
            return FAIL(error, "%s has stopped working, as after a reset of its driver",
                        device->info.name);
    }
    return true;
}

size_t correlator_device_count(const struct correlator *correlator)
{
    return correlator->count;
}

struct executor *correlator_executor(const struct correlator *correlator, size_t device)
{
    return correlator->executors[device];
}

struct correlator_limits correlator_batch_limits(const struct correlator *correlator, size_t device)
{
    const struct executor *executor = correlator->executors[device];
    const struct device_info *info = &executor->device->info;
    size_t pairs = correlator->batch_pairs[device];
    if (pairs == 0)
        pairs = size_max(CPU_BATCH_PAIRS, info->is_cpu ? 0 : GPU_UNIT_PAIRS * info->compute_units);
    /* I/Q of bytes takes three times its room once it is detected, and a batch may run over. */
    size_t room = size_min(executor->shape.room_bytes, info->largest_buffer_bytes / 2) /
                  (executor->backend->detects ? 3 : 1);
    if (info->is_cpu && correlator->batch_pairs[device] == 0)
        room = size_min(room, correlator->cpu_batch_bytes);
    return (struct correlator_limits){size_min(pairs * SAMPLE_BYTES_PER_PAIR, room), pairs};
}
