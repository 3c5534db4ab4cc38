/* Faults in the settings that a late stage would find only after hours of work. */
#ifndef GEOTDOA_HOST_PREFLIGHT_H
#define GEOTDOA_HOST_PREFLIGHT_H

#include "core/settings/network.h"

/* ERROR_USAGE, so that a wrong file does not pass for a lack of data. */
bool preflight_check(const struct network *network, struct error *error);

#endif
