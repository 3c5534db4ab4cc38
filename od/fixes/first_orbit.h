/* A first orbit from positions alone, some of which may be wild. */
#ifndef GEOTDOA_OD_FIRST_ORBIT_H
#define GEOTDOA_OD_FIRST_ORBIT_H

#include "od/fixes/fix.h"
#include "od/motion/orbit.h"

/* The orbit has the standard forces without pressure, and the time of one fix for its epoch. It
 * comes from fixes within `reach_s` of that. */
bool first_orbit(const struct earth *earth, struct fixes fixes, struct orbit *orbit,
                 double *reach_s, struct error *error);

#endif
