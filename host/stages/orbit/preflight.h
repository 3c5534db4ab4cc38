/* The files that the settings name. Their faults are ERROR_USAGE, so that a wrong file does not
 * pass for a lack of data. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_PREFLIGHT_H
#define GEOTDOA_HOST_STAGES_ORBIT_PREFLIGHT_H

#include "core/settings/network.h"
#include "od/earth/earth.h"

/* With the orientation of orbit.eop. */
struct earth *preflight_earth(const struct network *network, struct error *error);
/* Finds now what a late stage would find only after hours of work. */
bool preflight_check(const struct network *network, struct error *error);

#endif
