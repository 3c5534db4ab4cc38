#include "host/correlator/executor/executor.h"

#include <assert.h>
#include <stdlib.h>

#include "core/base/limits.h"
#include "core/base/size.h"
#include "host/correlator/backend/beamformer.h"
#include "host/correlator/backend/gpu/detector.h"
#include "host/correlator/executor/known_answer.h"
#include "host/opencl/cache.h"
#include "host/opencl/choice.h"

enum {
    /* A GPU has a stream for each GiB of its memory, within these. With two, one copies while the
     * other computes; more cover the host's work between launches, which for the coherent method is
     * most. */
    LEAST_STREAMS = 2,
    MOST_STREAMS = 16,
    /* A buffer aims at one part in this many of a stream's share of the memory. */
    MEMORY_SHARE = 8,
    CPU_ROOM_BYTES = 48 << 20,
    GPU_ROOM_BYTES = 512 << 20,
};

static bool fits(const struct backend *backend, const struct device_info *info, struct error *error)
{
    if (info->largest_group < backend->least_group)
        return FAIL(
            error,
            "the work-groups of %s are too small for backend = %s: %zu work-items, where it "
            "needs %zu. backend = vector works with any",
            info->name, backend->name, info->largest_group, backend->least_group);
    return info->local_bytes >= backend->least_local_bytes ||
           FAIL(error,
                "the local memory of %s is too small for backend = %s: %zu bytes, where it needs "
                "%zu. backend = vector works with any",
                info->name, backend->name, (size_t)info->local_bytes, backend->least_local_bytes);
}

static const struct backend *quickest_backend(const struct device_info *info)
{
    struct error ignored;
    if (device_rank_of(info) == RANK_VECTOR_CPU || !fits(&backend_clfft, info, &ignored))
        return &backend_vector;
    return fits(&backend_fused, info, &ignored) ? &backend_fused : &backend_clfft;
}

struct executor *executor_create(const struct device_info *info, const struct backend *backend,
                                 struct backend_shape shape, struct error *error)
{
    if (backend && !fits(backend, info, error))
        return NULL;
    struct executor *executor = array_create(1, sizeof *executor, error);
    if (!executor)
        return NULL;
    if (!info->is_cpu)
        shape.streams = size_max(LEAST_STREAMS, size_min(MOST_STREAMS, info->memory_bytes >> 30));
    shape.room_bytes = size_min(
        size_min(info->memory_bytes / MEMORY_SHARE / shape.streams, info->largest_buffer_bytes),
        info->is_cpu ? CPU_ROOM_BYTES : GPU_ROOM_BYTES);
    *executor = (struct executor){.backend = backend ? backend : quickest_backend(info),
                                  .shape = shape,
                                  .first_use = PTHREAD_MUTEX_INITIALIZER,
                                  .pool_lock = PTHREAD_MUTEX_INITIALIZER,
                                  .returned = PTHREAD_COND_INITIALIZER,
                                  .spare_streams = info->is_cpu ? SIZE_MAX : shape.streams,
                                  .device = device_open(info, error)};
    if (executor->device && !info->is_cpu)
        executor->mapping = queue_create(executor->device, error);
    if (!executor->device || (!info->is_cpu && !executor->mapping))
        executor_destroy(&executor);
    return executor;
}

void executor_destroy(struct executor **executor)
{
    struct executor *self = *executor;
    if (!self)
        return;
    while (self->idle) {
        struct stream *stream = self->idle;
        self->idle = stream->next;
        queue_destroy(&stream->queue);
        free(stream);
    }
    queue_destroy(&self->mapping);
    device_close(&self->device);
    pthread_cond_destroy(&self->returned);
    pthread_mutex_destroy(&self->pool_lock);
    pthread_mutex_destroy(&self->first_use);
    free(self);
    *executor = NULL;
}

static uint32_t short_cut(const struct executor *executor, uint32_t size)
{
    const struct backend *backend = executor->backend;
    return backend->short_cut ? backend->short_cut(size, executor->shape.interpolation) : 0;
}

uint8_t executor_variant(const struct executor *executor, uint32_t count)
{
    assert(count > 2 && count <= LIMIT_FRAME_SAMPLES);
    unsigned exponent = 32 - (unsigned)__builtin_clz(count - 1);
    return (uint8_t)(2 * exponent + (count <= short_cut(executor, UINT32_C(1) << exponent)));
}

void executor_lock(struct executor *executor)
{
    pthread_mutex_lock(&executor->first_use);
    executor->cache_lock = cache_lock(executor->device);
}

void executor_unlock(struct executor *executor)
{
    file_lock_release(&executor->cache_lock);
    pthread_mutex_unlock(&executor->first_use);
}

static struct stream *stream_create(struct executor *executor, struct error *error)
{
    struct stream *stream = array_create(1, sizeof *stream, error);
    if (!stream)
        return NULL;
    stream->executor = executor;
    stream->queue = queue_create(executor->device, error);
    if (stream->queue)
        return stream;
    free(stream);
    return NULL;
}

struct stream *stream_borrow(struct executor *executor, struct error *error)
{
    pthread_mutex_lock(&executor->pool_lock);
    while (!executor->idle && executor->spare_streams == 0)
        pthread_cond_wait(&executor->returned, &executor->pool_lock);
    struct stream *stream = executor->idle;
    if (stream) {
        executor->idle = stream->next;
    } else {
        stream = stream_create(executor, error);
        executor->spare_streams -= stream != NULL;
    }
    pthread_mutex_unlock(&executor->pool_lock);
    return stream;
}

void stream_return(struct stream **stream)
{
    struct executor *executor = (*stream)->executor;
    pthread_mutex_lock(&executor->pool_lock);
    (*stream)->next = executor->idle;
    executor->idle = *stream;
    pthread_cond_signal(&executor->returned);
    pthread_mutex_unlock(&executor->pool_lock);
    *stream = NULL;
}

const struct backend *stream_backend(const struct stream *stream, size_t variant)
{
    const struct backend *backend = stream->executor->backend;
    return variant & VARIANT_SHORT_CUT ? backend : backend->exact;
}

/* Passes `made` on. If that is NULL, the queue drops what it has gained since `before`, so that a
 * service which tries again and again does not grow. */
static void *keep_if_made(struct queue *queue, struct arena before, void *made)
{
    if (!made) {
        clFinish(queue->commands);
        arena_rewind(&queue->arena, before);
    }
    return made;
}

/* The executor is locked. */
static bool make_ready(struct stream *stream, size_t variant, enum operation operation,
                       struct error *error)
{
    struct executor *executor = stream->executor;
    struct known_answer trial = {stream->queue, stream_backend(stream, variant), NULL,
                                 executor->shape};
    trial.shape.size = UINT32_C(1) << variant / 2;
    trial.shape.short_cut = variant & VARIANT_SHORT_CUT ? short_cut(executor, trial.shape.size) : 0;
    const struct arena before = stream->queue->arena;
    if (!stream->spaces[variant])
        stream->spaces[variant] = keep_if_made(
            stream->queue, before, trial.backend->create(stream->queue, trial.shape, error));
    trial.space = stream->spaces[variant];
    if (!trial.space)
        return false;
    for (enum operation *proven = &executor->proven[variant]; *proven < operation; ++*proven)
        if (!(*proven == OPERATION_NONE ? known_answer_search : known_answer_track)(&trial, error))
            return false;
    stream->ready[variant] = executor->proven[variant];
    return true;
}

void *stream_space(struct stream *stream, size_t variant, enum operation operation,
                   struct error *error)
{
    if (stream->ready[variant] >= operation)
        return stream->spaces[variant];
    executor_lock(stream->executor);
    bool ready = make_ready(stream, variant, operation, error);
    executor_unlock(stream->executor);
    return ready ? stream->spaces[variant] : NULL;
}

void *stream_iq_space(struct stream *stream, struct error *error)
{
    struct executor *executor = stream->executor;
    if (!stream->iq_space) {
        executor_lock(executor);
        const struct arena before = stream->queue->arena;
        stream->iq_space = keep_if_made(
            stream->queue, before,
            executor->backend->iq->create(stream->queue, executor->shape.room_bytes, error));
        executor_unlock(executor);
    }
    return stream->iq_space;
}

struct detector *stream_detector(struct stream *stream, struct error *error)
{
    if (!stream->detector) {
        executor_lock(stream->executor);
        const struct arena before = stream->queue->arena;
        stream->detector =
            keep_if_made(stream->queue, before, detector_create(stream->queue, error));
        executor_unlock(stream->executor);
    }
    return stream->detector;
}

struct beamformer *stream_beamformer(struct stream *stream, struct error *error)
{
    if (!stream->beamformer) {
        executor_lock(stream->executor);
        const struct arena before = stream->queue->arena;
        stream->beamformer =
            keep_if_made(stream->queue, before,
                         beamformer_create(stream->queue, stream->executor->backend, error));
        executor_unlock(stream->executor);
    }
    return stream->beamformer;
}
