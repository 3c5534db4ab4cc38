/* Where a pair's window goes when the settings leave that open (docs/design/method.md).
 *
 * A *window* is the stretch of the reference's frame that is looked for in the station's. A *shift*
 * says that what is at sample n of the reference is at n + shift of the station. So a window of W
 * samples from `offset` has its peak at
 *
 *     lag = offset + shift,    which is seen if 0 <= lag <= N - W
 *
 * for a station's frame of N samples. */
#ifndef GEOTDOA_HOST_METHOD_WINDOW_H
#define GEOTDOA_HOST_METHOD_WINDOW_H

#include "host/correlator/backend/batch.h"

/* Samples of the reference's frame. */
struct window {
    uint32_t offset, length;
};

struct window_request {
    uint32_t station_count, reference_count; /* the frames' lengths */
    uint32_t longest;
    double rate_hz;
    double shift; /* that is expected */
};

/* The longest window that leaves room to search on both sides of the expected peak, placed to bring
 * that peak as near the middle of the lags as it can. False if the frames share too little. */
bool window_place(const struct window_request *request, struct window *window);

/* The window that is tried first, whatever `longest` is. Unless the expected shift is far from 0,
 * all pairs with one reference have the same, and so share its transform. */
struct window window_first(const struct window_request *request);

static inline struct window window_of(const struct correlator_pair *pair)
{
    return (struct window){pair->offset, pair->window};
}

static inline struct correlator_pair window_put(struct correlator_pair pair, struct window window)
{
    return (struct correlator_pair){pair.station, pair.reference, window.offset, window.length};
}

static inline bool window_is_same(struct window a, struct window b)
{
    return a.offset == b.offset && a.length == b.length;
}

/* pair_tdoa_s with that window, and its inverse. */
double window_tdoa_s(const struct correlator_batch *batch, size_t pair, struct window window,
                     double lag);
double window_lag(const struct correlator_batch *batch, size_t pair, struct window window,
                  double tdoa_s);

/* The pair's own window if it holds a peak at that TDOA, or if none does. Otherwise the longest
 * that holds it. */
struct window window_about(const struct correlator_batch *batch, size_t pair, double tdoa_s);

/* Ever shorter windows at the two ends of the reference's frame. Between them they see every shift
 * at which the frames share a sixteenth. */
enum { WINDOW_SCOUTS = 6 };
struct window window_scout(const struct correlator_batch *batch, size_t pair, int number);

#endif
