#include "host/pipeline/correlate/window.h"

#include <math.h>

/* A satellite that is kept in its slot moves a TDOA by less than this from the slot's own. */
static const double WANDER_S = 20e-6;
/* At low rates the wander is under a sample, and the peak must still clear the flagged edges. */
static const double LEAST_MARGIN = 128;
static const double SHORTEST_WINDOW = 64;

bool window_place(const struct window_request *request, struct window *window)
{
    double count = request->station_count;
    double shift = round(request->shift);
    if (!isfinite(shift))
        return false;
    /* A long window that the user chose is not cut down for margin to below 80% of the frame. */
    double affordable = fmax((count - request->longest) / 2, count / 10);
    double margin = floor(fmin(fmax(WANDER_S * request->rate_hz, LEAST_MARGIN), affordable));
    margin = fmax(margin, 1);

    /* In the station's samples: what both frames hold, less the margins. */
    double begin = fmax(margin, shift);
    double end = fmin(count - margin, request->reference_count + shift);
    if (end - begin < fmin(SHORTEST_WINDOW, request->longest))
        return false;
    double length = fmin(request->longest, end - begin);
    double lag = fmin(fmax(floor((count - length) / 2), begin), end - length);
    *window = (struct window){(uint32_t)(lag - shift), (uint32_t)length};
    return true;
}
