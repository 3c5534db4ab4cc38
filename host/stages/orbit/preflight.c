#include "host/stages/orbit/preflight.h"

#include <stdlib.h>

#include "host/stages/orbit/arc_fit.h"

struct earth *preflight_earth(const struct network *network, struct error *error)
{
    struct earth *earth = earth_create(network->orbit.eop, error);
    if (!earth && network->orbit.eop) {
        error->kind = ERROR_USAGE;
        error_prefix(error, "%s: orbit.eop", network->path);
    }
    return earth;
}

bool preflight_check(const struct network *network, struct error *error)
{
    struct icgem *gravity;
    if (!arc_fit_read_gravity(network, NULL, &gravity, error))
        return false;
    icgem_destroy(&gravity);
    if (!network->orbit.eop && !network->orbit.burns)
        return true;
    struct earth *earth = preflight_earth(network, error);
    struct known_burns burns = {0};
    bool ok = earth && known_burns_read(network->orbit.burns, earth, &burns, NULL, error);
    free(burns.all);
    earth_destroy(&earth);
    return ok;
}
