/* Where a satellite will be through one sidereal day, as the centre tells the stations. Later days
 * repeat it. docs/design/storage.md has the layout. */
#ifndef GEOTDOA_CORE_LINK_COURSE_H
#define GEOTDOA_CORE_LINK_COURSE_H

#include <stddef.h>
#include <stdint.h>

#include "core/base/error.h"

enum {
    COURSE_POINTS = 48,
    COURSE_NAME_BYTES = 256,
    COURSE_MAX_BYTES = 16 + COURSE_POINTS * 12 + COURSE_NAME_BYTES,
};

struct course {
    char satellite[COURSE_NAME_BYTES]; /* its section's name, or "" */
    int64_t start_s;                   /* since 1970 */
    double itrf_m[COURSE_POINTS][3];   /* at even steps of course_step_s */
};

double course_step_s(void);
void course_place(const struct course *course, int64_t tick, double itrf_m[3]);
/* Whether every point is within a quarter of the geostationary radius. */
bool course_is_geosynchronous(const struct course *course);

/* Of a course that is geosynchronous. Returns the size. */
size_t course_encode(const struct course *course, uint8_t bytes[COURSE_MAX_BYTES]);
/* Takes any bytes. */
bool course_decode(const uint8_t *bytes, size_t size, struct course *course, struct error *error);

#endif
