#include "capture/link/in_flight.h"

#include <assert.h>
#include <math.h>
#include <string.h>

enum { FIRST_ALLOWANCE = 4, LEAST_ALLOWANCE = 1, CURRENT_EXTRA = 2 };
/* Well above what a sync at the centre adds, and well below the wait for a second's frames. */
static const double QUEUE_S = 0.3;
static const double SHRINK = 0.25; /* for each late answer; a half leaves a long link part empty */

void in_flight_reset(struct in_flight *in_flight)
{
    in_flight->count = in_flight->bytes = 0;
    in_flight->allowance = FIRST_ALLOWANCE;
    in_flight->quickest_s = INFINITY;
}

bool in_flight_has_room(const struct in_flight *in_flight, bool is_current)
{
    return (double)in_flight->count <
               floor(in_flight->allowance) + (is_current ? CURRENT_EXTRA : 0) &&
           in_flight->bytes < IN_FLIGHT_BYTES;
}

void in_flight_add(struct in_flight *in_flight, uint64_t id, size_t size, double now_s)
{
    assert(in_flight->count < IN_FLIGHT_FRAMES);
    in_flight->frames[in_flight->count] = (struct sent_frame){id, size, in_flight->count, now_s};
    in_flight->count++;
    in_flight->bytes += size;
}

bool in_flight_acknowledge(struct in_flight *in_flight, uint64_t id, double now_s)
{
    struct sent_frame *frame = in_flight->frames, *end = frame + in_flight->count;
    while (frame < end && frame->id != id)
        frame++;
    if (frame == end)
        return false;
    double trip_s = fmax(now_s - frame->sent_s, 1e-6);
    /* A frame that left alone met no queue of ours, so it shows a route that has become slower. */
    if (trip_s < in_flight->quickest_s || frame->ahead == 0)
        in_flight->quickest_s = trip_s;
    /* Little's law: at the rate that this frame saw, so many would make the longest queue allowed.
     */
    double fitting = (double)(frame->ahead + 1) * (in_flight->quickest_s + QUEUE_S) / trip_s;
    if (trip_s > in_flight->quickest_s + QUEUE_S)
        in_flight->allowance = fmax(in_flight->allowance - SHRINK, LEAST_ALLOWANCE);
    else if (floor(in_flight->allowance) < fitting)
        in_flight->allowance = fmin(in_flight->allowance + 1, IN_FLIGHT_FRAMES - CURRENT_EXTRA);
    in_flight->bytes -= frame->size;
    in_flight->count--;
    memmove(frame, frame + 1, (size_t)(end - frame - 1) * sizeof *frame);
    return true;
}

void in_flight_slow_down(struct in_flight *in_flight)
{
    in_flight->allowance = LEAST_ALLOWANCE;
}
