/* The Earth's attitude, the Sun and the Moon over a span of time, interpolated for speed. */
#ifndef GEOTDOA_OD_SKY_H
#define GEOTDOA_OD_SKY_H

#include "od/earth/axes.h"

struct sky_view {
    struct rotation to_itrf;
    double sun_m[3], moon_m[3]; /* geocentric, EME2000 */
};

/* Each Earth keeps what its latest skies computed, since fits ask for the same days again. */
struct sky_memory *sky_memory_create(struct error *error);
void sky_memory_destroy(struct sky_memory **memory);

/* `earth` is borrowed. */
struct sky *sky_create(const struct earth *earth, struct tai from, struct tai to,
                       struct error *error);
void sky_destroy(struct sky **sky);

/* `time` is within the span. The result does not depend on which span that is. */
struct sky_view sky_at(const struct sky *sky, struct tai time);
/* As axes_rotation, for such a time. */
struct rotation sky_rotation(const struct sky *sky, enum axes axes, struct tai time);

/* For times that are not known beforehand, but come mostly in order. Start with the earth alone,
 * and destroy `sky` at the end. */
struct sky_window {
    const struct earth *earth;
    struct sky *sky;
    struct tai from, to;
};

bool sky_window_rotation(struct sky_window *window, enum axes axes, struct tai time,
                         struct rotation *rotation, struct error *error);

#endif
