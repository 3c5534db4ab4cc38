#include "host/correlator/executor/lane.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/size.h"
#include "core/frame/detect.h"
#include "host/correlator/backend/gpu/detector.h"

enum {
    /* Some drivers read host memory in place only if it is whole pages. */
    PAGE_BYTES = 4096,
    /* Pinning is slow, and stops the device's queues, so it is done in few steps. */
    LEAST_PINNED_BYTES = 8 << 20,
    LEAST_BYTES = 4 << 20, /* a CPU's usual batch; only the pages in use cost memory */
};

static void release_memory(const struct lane *lane)
{
    if (!lane->executor->mapping)
        free(lane->host);
    if (!lane->executor->mapping || !lane->pinned)
        return;
    cl_command_queue commands = lane->executor->mapping->commands;
    if (lane->host)
        clEnqueueUnmapMemObject(commands, lane->pinned, lane->host, 0, NULL, NULL);
    clFinish(commands);
    clReleaseMemObject(lane->pinned);
}

struct lane *lane_create(struct executor *executor, struct error *error)
{
    struct lane *lane = array_create(1, sizeof *lane, error);
    if (lane)
        lane->executor = executor;
    return lane;
}

void lane_destroy(struct lane **lane)
{
    if (!*lane)
        return;
    release_memory(*lane);
    arena_release(&(*lane)->arena);
    free(*lane);
    *lane = NULL;
}

void *lane_state(struct lane *lane, const void *key, size_t size, struct error *error)
{
    size_t i = 0;
    while (i + 1 < LANE_STATES && lane->states[i].key && lane->states[i].key != key)
        i++;
    assert(!lane->states[i].key || lane->states[i].key == key);
    lane->states[i].key = key;
    if (!lane->states[i].memory)
        lane->states[i].memory = arena_allocate(&lane->arena, size, error);
    return lane->states[i].memory;
}

static bool allocate(struct lane *lane, size_t bytes, struct error *error)
{
    const struct executor *executor = lane->executor;
    size_t whole = size_parts(bytes + CORRELATOR_ALIGNMENT, PAGE_BYTES) * PAGE_BYTES;
    lane->bytes = whole - CORRELATOR_ALIGNMENT;
    if (!executor->mapping) {
        lane->host = aligned_alloc(PAGE_BYTES, whole);
        return lane->host || FAIL_MEMORY(error);
    }
    const struct device *device = executor->device;
    cl_int status = CL_SUCCESS;
    lane->pinned = clCreateBuffer(device->context, CL_MEM_READ_ONLY | CL_MEM_ALLOC_HOST_PTR, whole,
                                  NULL, &status);
    if (!device_check(device, status, "clCreateBuffer", error))
        return false;
    lane->host = clEnqueueMapBuffer(executor->mapping->commands, lane->pinned, CL_TRUE,
                                    CL_MAP_READ | CL_MAP_WRITE, 0, whole, 0, NULL, NULL, &status);
    return device_check(device, status, "clEnqueueMapBuffer", error);
}

void *lane_samples(struct lane *lane, size_t bytes, struct error *error)
{
    if (lane->host && bytes <= lane->bytes)
        return lane->host;
    const struct executor *executor = lane->executor;
    size_t roomy = executor->mapping ? size_max(LEAST_PINNED_BYTES, 2 * lane->bytes)
                                     : size_max(LEAST_BYTES, lane->bytes + lane->bytes / 2);
    roomy = size_min(roomy, executor->device->info.largest_buffer_bytes / 4 * 3);
    struct lane grown = {.executor = lane->executor};
    if (!allocate(&grown, size_max(bytes, roomy), error)) {
        release_memory(&grown);
        return NULL;
    }
    if (lane->host)
        memcpy(grown.host, lane->host, lane->bytes);
    release_memory(lane);
    lane->host = grown.host;
    lane->bytes = grown.bytes;
    lane->pinned = grown.pinned;
    return lane->host;
}

static struct frame host_frame(const struct lane *lane, size_t index)
{
    const struct correlator_frame *frame = &lane->given[index];
    return (struct frame){.kind = frame->kind,
                          .type = frame->type,
                          .count = frame->count,
                          .samples = lane->host + frame->at};
}

/* A new buffer takes up the host's bytes at once. Mapping an old one would be a command, which
 * waits for the device's threads while they are busy with another stream. */
static bool share_in_place(struct lane *lane, size_t total, struct error *error)
{
    if (!lane_samples(lane, total, error))
        return false;
    const struct device *device = lane->executor->device;
    cl_int status = CL_SUCCESS;
    lane->samples = clCreateBuffer(device->context, CL_MEM_READ_WRITE | CL_MEM_USE_HOST_PTR,
                                   lane->bytes + CORRELATOR_ALIGNMENT, lane->host, &status);
    return device_check(device, status, "clCreateBuffer", error);
}

/* The host's `used` bytes, to a buffer of `total`. */
static bool upload(struct lane *lane, size_t used, size_t total, bool resident, struct error *error)
{
    struct stream *stream = lane->stream;
    double *upload_s = lane->meter ? &lane->meter->upload_s : NULL;
    const bool is_there = resident && stream->uploaded_bytes == used;
    if (!is_there &&
        !(queue_reserve(stream->queue, &stream->samples, total + CORRELATOR_ALIGNMENT, error) &&
          queue_add_clock(stream->queue, upload_s, -1, error) &&
          queue_upload(stream->queue, &stream->samples, lane->host, used, error) &&
          queue_add_clock(stream->queue, upload_s, 1, error) &&
          device_check(lane->executor->device, clFlush(stream->queue->commands), "clFlush", error)))
        return false;
    stream->uploaded_bytes = used;
    lane->samples = stream->samples.memory;
    return true;
}

bool lane_begin(struct lane *lane, const struct correlator_frame *frames, size_t count,
                struct lane_options options, struct error *error)
{
    if (!ARENA_RESERVE(&lane->arena, lane->frames, count, error) ||
        !ARENA_RESERVE(&lane->arena, lane->detections, count, error))
        return false;
    lane->given = frames;
    lane->frame_count = count;
    lane->meter = options.meter;
    size_t used = 0, detections = 0;
    for (size_t i = 0; i < count; i++) {
        const struct frame frame = host_frame(lane, i);
        assert(frames[i].at % CORRELATOR_ALIGNMENT == 0);
        used = size_max(used, frames[i].at + frame_bytes(&frame));
    }
    assert(used <= lane->bytes);
    size_t total = correlator_aligned(used);
    for (size_t i = 0; i < count; i++) {
        struct correlator_frame *frame = &lane->frames[i];
        *frame = frames[i];
        if (frame->kind == FRAME_DETECTED || options.keeps_iq)
            continue;
        assert(frame->type != SAMPLE_F32);
        lane->detections[detections++] =
            (struct detection){frame->at, total, frame->count, frame->type};
        frame->at = total;
        frame->kind = FRAME_DETECTED;
        frame->type = SAMPLE_F32;
        frame->scale = copysignf(1, frame->scale);
        total += correlator_aligned(frame->count * sizeof(float));
    }
    lane->spare_at = total;
    total += options.spare_bytes;
    lane->stream = stream_borrow(lane->executor, error);
    if (!lane->stream)
        return false;
    lane->stream->queue->download_s = lane->meter ? &lane->meter->download_s : NULL;
    if (count == 0)
        return true;
    if (detections == 0)
        return lane->pinned ? upload(lane, used, total, options.resident, error)
                            : share_in_place(lane, total, error);
    struct detector *detector = stream_detector(lane->stream, error);
    return detector && upload(lane, used, total, options.resident, error) &&
           detector_run(detector, lane->samples, lane->detections, detections, error);
}

bool lane_end(struct lane *lane, bool done, struct error *error)
{
    if (!lane->stream)
        return done;
    struct error later;
    done = queue_finish(lane->stream->queue, done ? error : &later) && done;
    if (lane->samples && lane->samples != lane->stream->samples.memory)
        clReleaseMemObject(lane->samples);
    lane->samples = NULL;
    stream_return(&lane->stream);
    return done;
}

bool lane_is_constant(const struct lane *lane, uint32_t frame, uint32_t first, uint32_t count)
{
    if (frame >= lane->frame_count)
        return false;
    const struct frame own = host_frame(lane, frame);
    if (own.kind == FRAME_IQ)
        return detect_is_constant(&own, first, count);
    const size_t size = sample_size(own.type);
    const char *start = (const char *)own.samples + first * size;
    return memcmp(start, start + size, (count - 1) * size) == 0;
}
