/* The frames that are on their way to the centre, and how many may be.
 *
 * The allowance may double with each round trip, so that a long link is kept full, and shrinks when
 * answers slow down, so that a current frame never queues long behind the backlog on a thin one. */
#ifndef GEOTDOA_CAPTURE_FLIGHT_H
#define GEOTDOA_CAPTURE_FLIGHT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { FLIGHT_FRAMES = 256, FLIGHT_BYTES = 4 << 20 };

struct flight {
    struct flying {
        uint64_t id;
        size_t size;
        size_t ahead; /* frames under way when it left */
        double sent_s;
    } frames[FLIGHT_FRAMES]; /* oldest first */
    size_t count, bytes;
    double allowance; /* frames */
    double quickest_s;
};

/* For a new connection. */
void flight_reset(struct flight *flight);
/* A current frame may exceed the allowance a little. */
bool flight_has_room(const struct flight *flight, bool is_current);
void flight_add(struct flight *flight, uint64_t id, size_t size, double now_s);
/* False if that frame is not on its way. */
bool flight_land(struct flight *flight, uint64_t id, double now_s);
/* Starts again from the least allowance. */
void flight_slow_down(struct flight *flight);

#endif
