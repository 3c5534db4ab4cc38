/* The orbits that this program wrote, each read with the Earth orientation that it was made with.
 */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_REORIENTED_H
#define GEOTDOA_HOST_STAGES_ORBIT_REORIENTED_H

#include "od/source/source.h"

typedef struct source *source_opener(const char *path, const struct source_request *request,
                                     struct error *error);

enum orbit_hold {
    HOLD_EARTH_FIXED, /* states are turned, so that the request's Earth gives the same ITRF ones */
    HOLD_INERTIAL,    /* states are those of the file */
};

/* Any other file is just opened. */
struct source *reoriented_open(source_opener *open, const char *path,
                               const struct source_request *request, enum orbit_hold hold,
                               struct error *error);

#endif
