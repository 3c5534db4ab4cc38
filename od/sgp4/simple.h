/* The published simplified SGP, for near-circular orbits and wide beams: a Kepler ellipse whose
 * node and perigee drift with J2, without drag, the Sun or the Moon. */
#ifndef GEOTDOA_OD_SIMPLE_H
#define GEOTDOA_OD_SIMPLE_H

#include "od/sgp4/sgp4.h"

/* The TEME state [m, m/s] at `minutes` from the epoch. The elements must make an ellipse. */
void simple_state(const struct sgp4_elements *elements, double minutes, double teme[6]);
/* Why the model does not suit these elements at that time, or NULL if it does. */
const char *simple_objection(const struct sgp4_elements *elements, double minutes);

#endif
