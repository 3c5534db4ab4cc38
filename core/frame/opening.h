/* A radio knows its pulse only to a tick of its clock. Locked to 10 MHz, the clock keeps its phase
 * to the pulse, so the error is constant until the radio is opened again or loses its lock. A line
 * in the header of every frame says since when that has held, so that a lost frame hides no step.
 */
#ifndef GEOTDOA_CORE_OPENING_H
#define GEOTDOA_CORE_OPENING_H

#include <stdbool.h>
#include <stdint.h>

struct opening {
    int64_t since_s; /* the first trusted second with this error, counted from 1970 */
    double tick_ns;  /* the error is spread evenly over this, anew at each opening */
};

struct opening_line {
    char text[128];
};

/* With its line end. It must not be the header's first line. */
struct opening_line opening_format(struct opening opening);
/* False if a frame's header has no sound line. */
bool opening_parse(const char *header, struct opening *opening);

#endif
