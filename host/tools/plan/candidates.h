/* A user's table of places where a station could stand. */
#ifndef GEOTDOA_HOST_TOOLS_PLAN_CANDIDATES_H
#define GEOTDOA_HOST_TOOLS_PLAN_CANDIDATES_H

#include <stddef.h>

#include "core/base/notes.h"
#include "core/geo/geodesy.h"

struct candidates {
    struct candidate {
        char *cell; /* its name as a table's cell */
        struct geodetic place;
    } * sites;
    size_t count, capacity;
};

/* One site or more. Release `list` even after a failure. */
bool candidates_read(const char *path, struct candidates *list, const struct notes *notes,
                     struct error *error);
void candidates_release(struct candidates *list);

#endif
