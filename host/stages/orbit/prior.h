/* satellite.prior: a rough orbit, from any file that `ephemeris` reads. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_PRIOR_H
#define GEOTDOA_HOST_STAGES_ORBIT_PRIOR_H

#include "core/settings/network.h"
#include "od/source/source.h"

/* Has satellite_place follow the prior of each satellite of the run that has one, to about a
 * kilometre. `notes`, which are borrowed, hear once of a time
 * that a prior does not reach. */
bool prior_attach(struct network *network, const struct notes *notes, struct error *error);
/* After that: ERROR_USAGE if one of the files is no orbit, or another satellite's. */
bool prior_check(const struct network *network, struct error *error);

/* The file itself; of several satellites in it, ours. */
struct source *prior_open(const struct satellite_settings *satellite, struct source_request request,
                          struct error *error);

#endif
