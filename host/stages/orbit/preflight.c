#include "host/stages/orbit/preflight.h"

#include "host/stages/orbit/setup.h"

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
    if (!network->orbit.gravity && !network->orbit.eop && !network->orbit.burns)
        return true;
    struct orbit_setup setup;
    bool ok = orbit_setup_open(&setup, &(struct job){.network = network}, error);
    orbit_setup_close(&setup);
    return ok;
}
