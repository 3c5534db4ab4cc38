#include "host/pipeline/preflight.h"

#include "od/earth/earth.h"

bool preflight_check(const struct network *network, struct error *error)
{
    if (!network->orbit.eop)
        return true;
    struct earth *earth = earth_create(network->orbit.eop, error);
    if (!earth) {
        error->kind = ERROR_USAGE;
        return FAIL_AT(error, "%s: orbit.eop", network->path);
    }
    earth_destroy(&earth);
    return true;
}
