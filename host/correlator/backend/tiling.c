#include "host/correlator/backend/tiling.h"

#include <string.h>

static cl_uint *tile_signals(const struct tiling *tiling, size_t tile)
{
    return tiling->signals + tile * (tiling->wholes + tiling->windows);
}

static bool add_tile(struct tiling *tiling, struct queue *queue, struct error *error)
{
    const size_t each = tiling->wholes + tiling->windows;
    if (!ARENA_RESERVE(&queue->arena, tiling->signals, (tiling->tile_count + 1) * each, error))
        return false;
    memset(tile_signals(tiling, tiling->tile_count++), 0, each * sizeof *tiling->signals);
    return true;
}

/* The next few windows make a strip of tiles, with a seat for each whole that any is paired with.
 */
static bool lay_strip(struct tiling *tiling, struct queue *queue, const struct track_run *run,
                      size_t *next, struct error *error)
{
    const int shift = __builtin_ctz(tiling->wholes);
    const uint32_t last_seat = tiling->wholes - 1, first = (uint32_t)tiling->tile_count << shift;
    uint32_t seats = first;
    size_t i = *next;
    for (uint32_t y = 0; y < tiling->windows && i < run->pair_count; y++) {
        const uint32_t window = run->pairs[i].window;
        for (; i < run->pair_count && run->pairs[i].window == window; i++) {
            uint32_t *seat = &tiling->seats[run->pairs[i].whole];
            if (*seat <= first) {
                if ((seats & last_seat) == 0 && !add_tile(tiling, queue, error))
                    return false;
                *seat = ++seats;
            }
            const uint32_t tile = (*seat - 1) >> shift, x = (*seat - 1) & last_seat;
            tile_signals(tiling, tile)[x] = run->pairs[i].whole;
            tile_signals(tiling, tile)[tiling->wholes + y] = window;
            tiling->places[i] = ((tile * tiling->windows + y) << shift) + x;
        }
    }
    *next = i;
    return true;
}

bool tiling_prepare(struct tiling *tiling, struct queue *queue, const struct track_run *run,
                    struct error *error)
{
    if (!ARENA_RESERVE(&queue->arena, tiling->seats, run->signal_count, error) ||
        !ARENA_RESERVE(&queue->arena, tiling->places, run->pair_count, error))
        return false;
    memset(tiling->seats, 0, run->signal_count * sizeof *tiling->seats);
    tiling->tile_count = 0;
    for (size_t next = 0; next < run->pair_count;)
        if (!lay_strip(tiling, queue, run, &next, error))
            return false;
    if (tiling->tile_count % 2 && !add_tile(tiling, queue, error))
        return false;
    tiling->place_count = tiling->tile_count * tiling->wholes * tiling->windows;
    const size_t signals = tiling->tile_count * (tiling->wholes + tiling->windows);
    return ARENA_RESERVE(&queue->arena, tiling->peaks, tiling->place_count, error) &&
           queue_reserve(queue, &tiling->found, tiling->place_count * sizeof *tiling->peaks,
                         error) &&
           queue_upload(queue, &tiling->tiles, tiling->signals, signals * sizeof *tiling->signals,
                        error);
}

bool tiling_collect(struct tiling *tiling, struct queue *queue, const struct track_run *run,
                    struct backend_peak *peaks, struct error *error)
{
    if (!queue_download(queue, &tiling->found, tiling->peaks, tiling->place_count * sizeof *peaks,
                        error))
        return false;
    for (size_t i = 0; i < run->pair_count; i++)
        peaks[i] = tiling->peaks[tiling->places[i]];
    return true;
}
