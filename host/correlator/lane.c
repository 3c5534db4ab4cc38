/* Lanes and their sample memory. */
#include "host/correlator/lane.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"

/* Some drivers read host memory in place only if it is whole pages. */
enum { PAGE_BYTES = 4096 };

struct correlator_lane *correlator_lane_create(struct correlator *correlator, struct error *error)
{
    struct correlator_lane *lane = array_create(1, sizeof *lane, error);
    if (!lane)
        return NULL;
    lane->correlator = correlator;
    lane->queue = device_queue(correlator->device, error);
    if (!lane->queue)
        correlator_lane_destroy(&lane);
    return lane;
}

static void release_samples(cl_command_queue queue, struct lane_samples *samples)
{
    device_buffer_release(&samples->visible);
    if (!samples->pinned) {
        free(samples->host);
        return;
    }
    if (samples->host)
        clEnqueueUnmapMemObject(queue, samples->pinned, samples->host, 0, NULL, NULL);
    clFinish(queue);
    clReleaseMemObject(samples->pinned);
}

void correlator_lane_destroy(struct correlator_lane **lane)
{
    struct correlator_lane *self = *lane;
    if (!self)
        return;
    if (self->queue)
        clFinish(self->queue);
    pthread_mutex_lock(&self->correlator->lock);
    for (size_t slot = 0; slot < PLAN_SLOTS; slot++)
        if (self->spaces[slot])
            self->correlator->backend->space_destroy(self->spaces[slot]);
    pthread_mutex_unlock(&self->correlator->lock);
    chain_destroy(&self->chain);
    release_samples(self->queue, &self->samples);
    if (self->queue)
        clReleaseCommandQueue(self->queue);
    tracker_destroy(&self->tracker);
    free(self->slots);
    free(self->pairs);
    free(self->found);
    free(self);
    *lane = NULL;
}

static bool allocate_samples(const struct correlator_lane *lane, size_t bytes,
                             struct lane_samples *samples, struct error *error)
{
    const struct device *device = lane->correlator->device;
    size_t whole = (bytes + CORRELATOR_ALIGNMENT + PAGE_BYTES - 1) / PAGE_BYTES * PAGE_BYTES;
    samples->bytes = whole - CORRELATOR_ALIGNMENT;
    if (device->info.is_cpu) {
        samples->host = aligned_alloc(PAGE_BYTES, whole);
        return samples->host || FAIL_MEMORY(error);
    }
    cl_int status = CL_SUCCESS;
    samples->pinned = clCreateBuffer(device->context, CL_MEM_READ_ONLY | CL_MEM_ALLOC_HOST_PTR,
                                     whole, NULL, &status);
    if (!device_check(device, status, "clCreateBuffer", error))
        return false;
    samples->host =
        clEnqueueMapBuffer(lane->queue, samples->pinned, CL_TRUE, CL_MAP_READ | CL_MAP_WRITE, 0,
                           whole, 0, NULL, NULL, &status);
    return device_check(device, status, "clEnqueueMapBuffer", error);
}

void *correlator_lane_samples(struct correlator_lane *lane, size_t bytes, struct error *error)
{
    struct lane_samples *samples = &lane->samples;
    if (samples->host && bytes <= samples->bytes)
        return samples->host;
    size_t roomy = samples->bytes + samples->bytes / 2;
    if (roomy < bytes || roomy + PAGE_BYTES > lane->correlator->device->info.largest_buffer_bytes)
        roomy = bytes;
    struct lane_samples grown = {0};
    if (!allocate_samples(lane, roomy, &grown, error)) {
        release_samples(lane->queue, &grown);
        return NULL;
    }
    if (samples->host)
        memcpy(grown.host, samples->host, samples->bytes);
    release_samples(lane->queue, samples);
    *samples = grown;
    return samples->host;
}

cl_mem lane_publish(struct correlator_lane *lane, const struct correlator_batch *batch,
                    enum frame_kind kind, struct error *error)
{
    const struct device *device = lane->correlator->device;
    struct lane_samples *samples = &lane->samples;
    size_t used = 0;
    for (size_t i = 0; i < batch->frame_count; i++) {
        const struct correlator_frame *frame = &batch->frames[i];
        size_t end =
            frame->at + frame->count * sample_size(frame->type) * (kind == FRAME_IQ ? 2 : 1);
        assert(frame->at % CORRELATOR_ALIGNMENT == 0 && end <= samples->bytes);
        used = end > used ? end : used;
    }
    if (samples->pinned) {
        bool ok = device_buffer_upload(device, lane->queue, &samples->visible, samples->host,
                                       used + CORRELATOR_ALIGNMENT, error);
        return ok ? samples->visible.memory : NULL;
    }
    /* A new buffer takes up the host's bytes at once. Mapping an old one would be a command, which
     * waits for the device's threads while they are busy with another lane. */
    device_buffer_release(&samples->visible);
    cl_int status = CL_SUCCESS;
    samples->visible.memory =
        clCreateBuffer(device->context, CL_MEM_READ_ONLY | CL_MEM_USE_HOST_PTR,
                       samples->bytes + CORRELATOR_ALIGNMENT, samples->host, &status);
    return device_check(device, status, "clCreateBuffer", error) ? samples->visible.memory : NULL;
}

bool lane_is_constant(const struct correlator_lane *lane, const struct correlator_frame *frame,
                      size_t first, size_t count)
{
    size_t size = sample_size(frame->type);
    const unsigned char *start = lane->samples.host + frame->at + first * size;
    return memcmp(start, start + size, (count - 1) * size) == 0;
}
