#include "capture/link/in_flight.h"

#include <assert.h>
#include <math.h>
#include <string.h>

enum { FIRST_ALLOWANCE = 4, LEAST_ALLOWANCE = 1, CURRENT_EXTRA = 2 };
/* Well above what a sync at the centre adds, and well below the wait for a second's frames. */
static const double QUEUE_S = 0.3;
static const double SHRINK = 0.25; /* for each late answer; a half leaves a long link part empty */

void flight_reset(struct flight *flight)
{
    flight->count = flight->bytes = 0;
    flight->allowance = FIRST_ALLOWANCE;
    flight->quickest_s = INFINITY;
}

bool flight_has_room(const struct flight *flight, bool is_current)
{
    return (double)flight->count < floor(flight->allowance) + (is_current ? CURRENT_EXTRA : 0) &&
           flight->bytes < FLIGHT_BYTES;
}

void flight_add(struct flight *flight, uint64_t id, size_t size, double now_s)
{
    assert(flight->count < FLIGHT_FRAMES);
    flight->frames[flight->count] = (struct flying){id, size, flight->count, now_s};
    flight->count++;
    flight->bytes += size;
}

bool flight_land(struct flight *flight, uint64_t id, double now_s)
{
    struct flying *frame = flight->frames, *end = frame + flight->count;
    while (frame < end && frame->id != id)
        frame++;
    if (frame == end)
        return false;
    double trip_s = fmax(now_s - frame->sent_s, 1e-6);
    /* A frame that left alone met no queue of ours, so it shows a route that has become slower. */
    if (trip_s < flight->quickest_s || frame->ahead == 0)
        flight->quickest_s = trip_s;
    /* Little's law: at the rate that this frame saw, so many would make the longest queue allowed.
     */
    double fitting = (double)(frame->ahead + 1) * (flight->quickest_s + QUEUE_S) / trip_s;
    if (trip_s > flight->quickest_s + QUEUE_S)
        flight->allowance = fmax(flight->allowance - SHRINK, LEAST_ALLOWANCE);
    else if (floor(flight->allowance) < fitting)
        flight->allowance = fmin(flight->allowance + 1, FLIGHT_FRAMES - CURRENT_EXTRA);
    flight->bytes -= frame->size;
    flight->count--;
    memmove(frame, frame + 1, (size_t)(end - frame - 1) * sizeof *frame);
    return true;
}

void flight_slow_down(struct flight *flight)
{
    flight->allowance = LEAST_ALLOWANCE;
}
