#include "host/correlator/backend/vector/track.h"

#include "core/base/size.h"
#include "host/correlator/backend/tiling.h"

enum {
    /* The sums of this many tiles take 64 KB with 8 lanes: they stay in the second-level cache. */
    TILE_RUN = 256,
    PEAK_RUN = 64,
};

enum { TRANSFORM, MULTIPLY, PEAKS, KERNELS };
enum { SOURCES, PACKED, NORMS, SUMS, BUFFERS };

struct vector_track {
    const struct vector_plan *plan;
    cl_kernel kernels[KERNELS];
    struct device_buffer buffers[BUFFERS];
    struct tiling tiling;
    struct vector_source *sources;
};

struct vector_track *vector_track_create(const struct vector_plan *plan, struct error *error)
{
    static const char *const names[KERNELS] = {"track_transform", "track_multiply", "track_peaks"};
    struct vector_track *track = arena_allocate(&plan->queue->arena, sizeof *track, error);
    if (!track)
        return NULL;
    track->plan = plan;
    track->tiling = (struct tiling){.wholes = plan->lanes / 4, .windows = 2};
    return vector_plan_kernels(plan, names, track->kernels, KERNELS, error) ? track : NULL;
}

static void describe_sources(struct vector_track *track, const struct track_run *run)
{
    const int32_t size = (int32_t)(track->plan->height * track->plan->width);
    for (size_t i = 0; i < run->signal_count; i++) {
        const struct track_signal *signal = &run->signals[i];
        uint32_t start = (uint32_t)((signal->start % size + size) % size);
        track->sources[i] = vector_source_of(signal->frame, signal->offset, signal->count, start);
    }
}

static bool launch_all(struct vector_track *track, const struct track_run *run, cl_mem scratch,
                       struct error *error)
{
    const struct vector_plan *plan = track->plan;
    const struct device_buffer *buffers = track->buffers;
    const cl_uint tiles = (cl_uint)track->tiling.tile_count;
    const cl_uint signals = (cl_uint)run->signal_count, vectors = tiles / 2, peak_run = PEAK_RUN;
    const size_t runs = size_parts(tiles, TILE_RUN);
    const cl_uint tile_run = (cl_uint)size_parts(tiles, runs);
    const struct kernel_argument transform[] = {KERNEL_ARGUMENT(plan->tables.memory),
                                                KERNEL_ARGUMENT(run->samples),
                                                KERNEL_ARGUMENT(buffers[SOURCES].memory),
                                                KERNEL_ARGUMENT(signals),
                                                KERNEL_ARGUMENT(scratch),
                                                KERNEL_ARGUMENT(buffers[PACKED].memory),
                                                KERNEL_ARGUMENT(buffers[NORMS].memory)};
    const struct kernel_argument multiply[] = {KERNEL_ARGUMENT(buffers[PACKED].memory),
                                               KERNEL_ARGUMENT(signals),
                                               KERNEL_ARGUMENT(track->tiling.tiles.memory),
                                               KERNEL_ARGUMENT(tiles),
                                               KERNEL_ARGUMENT(tile_run),
                                               KERNEL_ARGUMENT(buffers[SUMS].memory)};
    const struct kernel_argument peaks[] = {KERNEL_ARGUMENT(plan->tables.memory),
                                            KERNEL_ARGUMENT(buffers[SOURCES].memory),
                                            KERNEL_ARGUMENT(buffers[NORMS].memory),
                                            KERNEL_ARGUMENT(track->tiling.tiles.memory),
                                            KERNEL_ARGUMENT(buffers[SUMS].memory),
                                            KERNEL_ARGUMENT(vectors),
                                            KERNEL_ARGUMENT(peak_run),
                                            KERNEL_ARGUMENT(track->tiling.found.memory)};
    return QUEUE_LAUNCH(plan->queue, track->kernels[TRANSFORM], transform, plan->work_items, 1,
                        error) &&
           queue_add_clock(plan->queue, run->engine_s, -1, error) &&
           QUEUE_LAUNCH(plan->queue, track->kernels[MULTIPLY], multiply,
                        runs * TRACK_BANDS / plan->lanes, 1, error) &&
           queue_add_clock(plan->queue, run->engine_s, 1, error) &&
           QUEUE_LAUNCH(plan->queue, track->kernels[PEAKS], peaks, size_parts(vectors, PEAK_RUN), 1,
                        error);
}

bool vector_track_run(struct vector_track *track, const struct track_run *run, cl_mem scratch,
                      struct backend_peak *peaks, struct error *error)
{
    const struct vector_plan *plan = track->plan;
    struct device_buffer *buffers = track->buffers;
    const size_t signals = run->signal_count;
    if (!ARENA_RESERVE(&plan->queue->arena, track->sources, signals, error))
        return false;
    describe_sources(track, run);
    const size_t band_bytes = TRACK_BANDS * sizeof(cl_float);
    return tiling_prepare(&track->tiling, plan->queue, run, error) &&
           queue_upload(plan->queue, &buffers[SOURCES], track->sources,
                        signals * sizeof *track->sources, error) &&
           queue_reserve(plan->queue, &buffers[PACKED], signals * plan->sheet_bytes / 2, error) &&
           queue_reserve(plan->queue, &buffers[NORMS], signals * band_bytes, error) &&
           queue_reserve(plan->queue, &buffers[SUMS], track->tiling.place_count * 2 * band_bytes,
                         error) &&
           launch_all(track, run, scratch, error) &&
           tiling_collect(&track->tiling, plan->queue, run, peaks, error);
}
