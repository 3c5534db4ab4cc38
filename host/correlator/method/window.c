#include "host/correlator/method/window.h"

/* A satellite that is kept in its slot moves a TDOA by less than this from the slot's own. */
static const double WANDER_S = 20e-6;
/* At low rates the wander is under a sample, and the peak must still clear the flagged edges. */
enum { LEAST_MARGIN = 128, SHORTEST_WINDOW = 64 };
/* The original's, for its frames. Others get them in proportion. */
enum { USUAL_COUNT = 10240, USUAL_LENGTH = 8090, USUAL_OFFSET = 1066 };
/* A peak may be this many lags from where the other pairs of its second put it. */
static const double AIM_ERROR = 4;

static int64_t lesser(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static int64_t greater(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

/* In integers, since it is done for every pair: fmin, fmax and floor are a call each. */
static bool place(const struct window_request *request, int64_t wanted_margin,
                  struct window *window)
{
    if (!(fabs(request->shift) < UINT32_MAX))
        return false;
    const int64_t count = request->station_count, shift = llround(request->shift);
    /* A long window that the user chose is not cut down for margin to below 80% of the frame. */
    const int64_t affordable = greater((count - request->longest) / 2, count / 10);
    const int64_t margin = greater(lesser(wanted_margin, affordable), 1);

    /* In the station's samples: what both frames hold, less the margins. */
    const int64_t begin = greater(margin, shift);
    const int64_t end = lesser(count - margin, request->reference_count + shift);
    if (end - begin < lesser(SHORTEST_WINDOW, request->longest))
        return false;
    const int64_t length = lesser(request->longest, end - begin);
    const int64_t lag = lesser(greater((count - length) / 2, begin), end - length);
    *window = (struct window){(uint32_t)(lag - shift), (uint32_t)length};
    return true;
}

bool window_place(const struct window_request *request, struct window *window)
{
    const double wander = WANDER_S * request->rate_hz;
    return place(request, greater(wander < UINT32_MAX ? (int64_t)wander : UINT32_MAX, LEAST_MARGIN),
                 window);
}

static struct window usual_window(uint32_t station_count, uint32_t reference_count)
{
    uint64_t count = station_count < reference_count ? station_count : reference_count;
    return (struct window){(uint32_t)(count * USUAL_OFFSET / USUAL_COUNT),
                           (uint32_t)(count * USUAL_LENGTH / USUAL_COUNT)};
}

struct window window_first(const struct window_request *request)
{
    struct window window = usual_window(request->station_count, request->reference_count);
    if (fabs(request->shift) > 0.75 * window.offset) {
        struct window_request moved = *request;
        moved.longest = window.length;
        window_place(&moved, &window);
    }
    return window;
}

double window_tdoa_s(const struct correlator_batch *batch, size_t pair, struct window window,
                     double lag)
{
    return pair_tdoa_s(batch->frames, window_put(batch->pairs[pair], window), lag);
}

double window_lag(const struct correlator_batch *batch, size_t pair, struct window window,
                  double tdoa_s)
{
    return (tdoa_s - window_tdoa_s(batch, pair, window, 0)) * pair_station(batch, pair)->rate_hz;
}

struct window window_about(const struct correlator_batch *batch, size_t pair, double tdoa_s)
{
    const uint32_t count = pair_station(batch, pair)->count;
    const uint32_t reference_count = pair_reference(batch, pair)->count;
    struct window window = window_of(&batch->pairs[pair]);
    const double lag = window_lag(batch, pair, window, tdoa_s);
    if (peak_is_near_edge(lag - AIM_ERROR, count - window.length) ||
        peak_is_near_edge(lag + AIM_ERROR, count - window.length)) {
        struct window_request request = {count, reference_count,
                                         usual_window(count, reference_count).length,
                                         .shift = lag - window.offset};
        place(&request, LEAST_MARGIN, &window);
    }
    return window;
}

struct window window_scout(const struct correlator_batch *batch, size_t pair, int number)
{
    static const uint32_t parts[WINDOW_SCOUTS / 2] = {2, 5, 16};
    const uint32_t count = pair_station(batch, pair)->count;
    const uint32_t reference_count = pair_reference(batch, pair)->count;
    const uint32_t shorter = count < reference_count ? count : reference_count;
    const uint32_t part = shorter / parts[number / 2], length = part > 2 ? part : 2;
    /* The first two meet at a shift of 0, also if the reference's frame is the longer. */
    const uint32_t end = number < 2 ? shorter : reference_count;
    return (struct window){number % 2 ? end - length : 0, length};
}
