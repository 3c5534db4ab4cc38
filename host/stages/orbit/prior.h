/* satellite.prior: a rough orbit, from any file that `ephemeris` reads. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_PRIOR_H
#define GEOTDOA_HOST_STAGES_ORBIT_PRIOR_H

#include "core/settings/network.h"
#include "od/source/source.h"

/* Has satellite_place follow the prior of each satellite of the run that has one, to about a
 * kilometre. `notes`, which are borrowed, hear once of a time
 * that a prior does not reach. */
bool prior_attach(struct network *network, const struct notes *notes, struct error *error);
/* ERROR_USAGE if a prior is no orbit, or another satellite's. */
bool prior_check(const struct network *network, struct error *error);
/* The same for each known_orbit. */
bool known_orbits_check(const struct network *network, struct error *error);

/* A prior or a known_orbit; of several satellites in it, ours. */
struct source *given_orbit_open(const struct satellite_settings *satellite, const char *path,
                                struct source_request request, struct error *error);
/* What the prior itself says. */
bool prior_state(const struct satellite_settings *satellite, const struct earth *earth,
                 struct tai time, double eme2000[6], struct error *error);

#endif
