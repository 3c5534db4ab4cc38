/* The elements by which a geostationary satellite's station keeping is followed. */
#ifndef GEOTDOA_OD_MEAN_ELEMENTS_H
#define GEOTDOA_OD_MEAN_ELEMENTS_H

#include "od/motion/orbit.h"

enum mean_element {
    MEAN_LONGITUDE_DEG, /* east, from -180 to 180 */
    MEAN_DRIFT_DEG_DAY,
    MEAN_EX, /* e cos and e sin of the perigee's right ascension */
    MEAN_EY,
    MEAN_IX_DEG, /* i cos and i sin of the node's */
    MEAN_IY_DEG,
    MEAN_ELEMENTS,
};

/* Means over the sidereal day round `middle`, on the true equator and equinox of date. The drift is
 * from the mean longitude of the day before `middle` to that of the day after: within one day, the
 * Moon's tide would spoil it by 0.001 degrees a day. False unless the orbit is nearly synchronous.
 */
bool mean_elements(const struct earth *earth, const struct orbit *orbit, struct tai middle,
                   double elements[MEAN_ELEMENTS]);

#endif
