#include "host/correlator/vector/track.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"

enum {
    BANDS = 32,
    TILE_WINDOWS = 2,
    /* The sums of this many tiles take 64 KB with 8 lanes: they stay in the second-level cache. */
    TILE_RUN = 256,
    PEAK_RUN = 64,
};

/* The twin of struct tile in the kernel. A seat that no pair needs holds signal 0. */
struct vector_tile {
    cl_uint wholes[4], windows[TILE_WINDOWS];
};

enum { TRANSFORM, MULTIPLY, PEAKS, KERNELS };
enum { SOURCES, TILES, PACKED, POWERS, SUMS, FOUND, BUFFERS };

struct vector_track {
    const struct vector_plan *plan;
    cl_kernel kernels[KERNELS];
    struct device_buffer buffers[BUFFERS];
    struct vector_source *sources;
    struct vector_tile *tiles;
    uint32_t *seats;  /* for each signal, its latest seat among the tiles' wholes, plus 1 */
    uint32_t *places; /* for each pair */
    struct backend_peak *found; /* for each place */
    size_t source_capacity, tile_capacity, seat_capacity, place_capacity, found_capacity;
};

struct vector_track *vector_track_create(const struct vector_plan *plan, struct error *error)
{
    static const char *const names[KERNELS] = {"track_transform", "track_multiply", "track_peaks"};
    struct vector_track *track = array_create(1, sizeof *track, error);
    if (track)
        track->plan = plan;
    for (size_t i = 0; track && i < KERNELS; i++) {
        track->kernels[i] = device_kernel(plan->device, plan->program, names[i], error);
        if (!track->kernels[i])
            vector_track_destroy(&track);
    }
    return track;
}

void vector_track_destroy(struct vector_track **track)
{
    struct vector_track *self = *track;
    if (!self)
        return;
    for (size_t i = 0; i < KERNELS; i++)
        if (self->kernels[i])
            clReleaseKernel(self->kernels[i]);
    for (size_t i = 0; i < BUFFERS; i++)
        device_buffer_release(&self->buffers[i]);
    free(self->sources);
    free(self->tiles);
    free(self->seats);
    free(self->places);
    free(self->found);
    free(self);
    *track = NULL;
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

/* Each two windows make a strip of tiles, with a seat for every whole that either is paired with.
 * Returns the number of tiles, which is even, so that their places fill whole vectors. */
static cl_uint lay_tiles(struct vector_track *track, const struct track_run *run)
{
    const unsigned shift = track->plan->lanes / 8; /* of the wholes in a tile */
    const uint32_t last_seat = (1U << shift) - 1;
    memset(track->seats, 0, run->signal_count * sizeof *track->seats);
    uint32_t seats = 0;
    for (size_t i = 0; i < run->pair_count; seats = (seats + last_seat) & ~last_seat) {
        const uint32_t first_seat = seats;
        struct vector_tile model = {0};
        for (uint32_t y = 0; y < TILE_WINDOWS && i < run->pair_count; y++) {
            model.windows[y] = run->pairs[i].window;
            for (; i < run->pair_count && run->pairs[i].window == model.windows[y]; i++) {
                uint32_t *seat = &track->seats[run->pairs[i].whole];
                if (*seat <= first_seat) {
                    if ((seats & last_seat) == 0)
                        track->tiles[seats >> shift] = model;
                    track->tiles[seats >> shift].wholes[seats & last_seat] = run->pairs[i].whole;
                    *seat = ++seats;
                }
                uint32_t tile = (*seat - 1) >> shift;
                track->tiles[tile].windows[y] = model.windows[y];
                track->places[i] = ((tile * TILE_WINDOWS + y) << shift) + ((*seat - 1) & last_seat);
            }
        }
    }
    cl_uint tiles = seats >> shift;
    track->tiles[tiles] = (struct vector_tile){0};
    return tiles + tiles % 2;
}

static size_t parts(size_t count, size_t each)
{
    return (count + each - 1) / each;
}

static bool launch_all(struct vector_track *track, const struct track_run *run, cl_mem scratch,
                       cl_uint tiles, struct error *error)
{
    const struct vector_plan *plan = track->plan;
    const struct device_buffer *buffers = track->buffers;
    const cl_uint signals = (cl_uint)run->signal_count, vectors = tiles / 2, peak_run = PEAK_RUN;
    const size_t runs = parts(tiles, TILE_RUN);
    const cl_uint tile_run = (cl_uint)parts(tiles, runs);
    const struct kernel_argument transform[] = {KERNEL_ARGUMENT(plan->tables.memory),
                                                KERNEL_ARGUMENT(run->samples),
                                                KERNEL_ARGUMENT(buffers[SOURCES].memory),
                                                KERNEL_ARGUMENT(signals),
                                                KERNEL_ARGUMENT(scratch),
                                                KERNEL_ARGUMENT(buffers[PACKED].memory),
                                                KERNEL_ARGUMENT(buffers[POWERS].memory)};
    const struct kernel_argument multiply[] = {KERNEL_ARGUMENT(buffers[PACKED].memory),
                                               KERNEL_ARGUMENT(signals),
                                               KERNEL_ARGUMENT(buffers[TILES].memory),
                                               KERNEL_ARGUMENT(tiles),
                                               KERNEL_ARGUMENT(tile_run),
                                               KERNEL_ARGUMENT(buffers[SUMS].memory)};
    const struct kernel_argument peaks[] = {KERNEL_ARGUMENT(plan->tables.memory),
                                            KERNEL_ARGUMENT(buffers[SOURCES].memory),
                                            KERNEL_ARGUMENT(buffers[POWERS].memory),
                                            KERNEL_ARGUMENT(buffers[TILES].memory),
                                            KERNEL_ARGUMENT(buffers[SUMS].memory),
                                            KERNEL_ARGUMENT(vectors),
                                            KERNEL_ARGUMENT(peak_run),
                                            KERNEL_ARGUMENT(buffers[FOUND].memory)};
    return device_launch(plan->device, run->queue, track->kernels[TRANSFORM], transform,
                         ARRAY_LENGTH(transform), plan->work_items, 1, error) &&
           device_launch(plan->device, run->queue, track->kernels[MULTIPLY], multiply,
                         ARRAY_LENGTH(multiply), runs * BANDS / plan->lanes, 1, error) &&
           device_launch(plan->device, run->queue, track->kernels[PEAKS], peaks,
                         ARRAY_LENGTH(peaks), parts(vectors, PEAK_RUN), 1, error);
}

bool vector_track_run(struct vector_track *track, const struct track_run *run, cl_mem scratch,
                      struct backend_peak *peaks, struct error *error)
{
    const struct vector_plan *plan = track->plan;
    const struct device *device = plan->device;
    struct device_buffer *buffers = track->buffers;
    const size_t signals = run->signal_count;
    if (!ARRAY_RESERVE(track->sources, track->source_capacity, signals, error) ||
        !ARRAY_RESERVE(track->seats, track->seat_capacity, signals, error) ||
        !ARRAY_RESERVE(track->tiles, track->tile_capacity, run->pair_count + 1, error) ||
        !ARRAY_RESERVE(track->places, track->place_capacity, run->pair_count, error))
        return false;
    describe_sources(track, run);
    const cl_uint tiles = lay_tiles(track, run);
    const size_t places = (size_t)tiles * plan->lanes / 2;
    bool ok =
        ARRAY_RESERVE(track->found, track->found_capacity, places, error) &&
        device_buffer_upload(device, run->queue, &buffers[SOURCES], track->sources,
                             signals * sizeof *track->sources, error) &&
        device_buffer_upload(device, run->queue, &buffers[TILES], track->tiles,
                             tiles * sizeof *track->tiles, error) &&
        device_buffer_reserve(device, &buffers[PACKED], signals * plan->sheet_bytes, error) &&
        device_buffer_reserve(device, &buffers[POWERS], signals * BANDS * sizeof(cl_float),
                              error) &&
        device_buffer_reserve(device, &buffers[SUMS], places * BANDS * sizeof(cl_float2), error) &&
        device_buffer_reserve(device, &buffers[FOUND], places * sizeof *peaks, error) &&
        launch_all(track, run, scratch, tiles, error) &&
        device_buffer_download(device, run->queue, &buffers[FOUND], track->found,
                               places * sizeof *peaks, error);
    for (size_t i = 0; ok && i < run->pair_count; i++)
        peaks[i] = track->found[track->places[i]];
    return ok;
}
