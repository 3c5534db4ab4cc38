/* A frame as the text that the original's stations put in a zip. */
#ifndef GEOTDOA_HOST_SIMULATE_MEMBER_H
#define GEOTDOA_HOST_SIMULATE_MEMBER_H

#include <stddef.h>
#include <stdint.h>

#include "core/geo/geodesy.h"

struct member_header {
    struct geodetic place;
    double pps_offset_us, nominal_rate_hz;
    size_t count; /* samples */
};

/* The most that either kind writes. */
size_t member_room(size_t count);

/* These take `count` pairs of I and Q, and return the text's end. */
char *member_put_raw(char *out, const struct member_header *header, const int8_t *iq);
/* `scratch` holds `count` values. */
char *member_put_detected(char *out, const struct member_header *header, const int8_t *iq,
                          float *scratch);

#endif
