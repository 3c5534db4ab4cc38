/* Tracked pairs laid out in tiles, each some whole frames against some windows, for an X-engine
 * that keeps a tile's sums in registers. */
#ifndef GEOTDOA_HOST_TILING_H
#define GEOTDOA_HOST_TILING_H

#include "host/correlator/backend/backend.h"

enum { TRACK_BANDS = 32 }; /* BANDS of kernels/common/track_peak.cl */

/* Starts zeroed but for the tile's shape. A tile has a place for each of its pairs, numbered by
 * window and then whole, whether that pair is wanted or not. */
struct tiling {
    uint32_t wholes, windows; /* of a tile; `wholes` is a power of two */
    size_t tile_count, place_count;
    /* For each tile, the signals of its wholes and then of its windows; 0 for a spare seat. */
    struct device_buffer tiles;
    struct device_buffer found; /* a peak for each place, for the kernels to write */

    cl_uint *signals;
    uint32_t *seats;  /* for each signal, its latest seat among the tiles' wholes, plus 1 */
    uint32_t *places; /* for each pair */
    struct backend_peak *peaks;
};

/* Lays out an even number of tiles, and queues their upload. */
bool tiling_prepare(struct tiling *tiling, struct queue *queue, const struct track_run *run,
                    struct error *error);
/* Waits for `found`, and picks each pair's peak from it. */
bool tiling_collect(struct tiling *tiling, struct queue *queue, const struct track_run *run,
                    struct backend_peak *peaks, struct error *error);

#endif
