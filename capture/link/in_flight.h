/* The frames that are on their way to the centre, and how many may be.
 *
 * The allowance may double with each round trip, so that a long link is kept full, and shrinks when
 * answers slow down, so that a current frame never queues long behind the backlog on a thin one. */
#ifndef GEOTDOA_CAPTURE_IN_FLIGHT_H
#define GEOTDOA_CAPTURE_IN_FLIGHT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { IN_FLIGHT_FRAMES = 256, IN_FLIGHT_BYTES = 4 << 20 };

struct in_flight {
    struct sent_frame {
        uint64_t id;
        size_t size;
        size_t ahead; /* frames under way when it left */
        double sent_s;
    } frames[IN_FLIGHT_FRAMES]; /* oldest first */
    size_t count, bytes;
    double allowance; /* frames */
    double quickest_s;
};

/* For a new connection. */
void in_flight_reset(struct in_flight *in_flight);
/* A current frame may exceed the allowance a little. */
bool in_flight_has_room(const struct in_flight *in_flight, bool is_current);
void in_flight_add(struct in_flight *in_flight, uint64_t id, size_t size, double now_s);
/* False if that frame is not on its way. */
bool in_flight_acknowledge(struct in_flight *in_flight, uint64_t id, double now_s);
/* Starts again from the least allowance. */
void in_flight_slow_down(struct in_flight *in_flight);

#endif
