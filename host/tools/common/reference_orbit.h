/* A reference orbit is one from elsewhere, which results are compared with or calibrated by. This
 * gives its states, and the TDOA that it would give. */
#ifndef GEOTDOA_HOST_TOOLS_COMMON_REFERENCE_ORBIT_H
#define GEOTDOA_HOST_TOOLS_COMMON_REFERENCE_ORBIT_H

#include "host/results/job.h"
#include "host/stages/orbit/sites.h"
#include "od/earth/sky.h"
#include "od/source/source.h"

struct orbit_name {
    const char *path;
    const char *satellite; /* which of the file's; NULL for satellite.norad, or its only one */
};

struct reference_orbit {
    const struct job *job;
    struct earth *earth;
    struct source *source;
    struct sites sites;
    struct sky *sky; /* of `sky_day` */
    int32_t sky_day;
    size_t asked, missed;
    struct error first_miss;
    /* At the time last reached: */
    struct utc time;
    double state[6];
};

/* For times within `span`. Close it even after a failure. */
bool reference_orbit_open(struct reference_orbit *orbit, const struct job *job,
                          struct orbit_name name, struct utc_span span, struct error *error);
void reference_orbit_close(struct reference_orbit *orbit);

/* False, and counted, where the orbit has no state. */
bool reference_orbit_seek(struct reference_orbit *orbit, struct utc time);
/* Warns of the times that were missed, and fails if all were. */
bool reference_orbit_check_coverage(const struct reference_orbit *orbit, struct error *error);

/* At the time last reached; the network needs its geometry. `slope` is how many metres of range
 * difference a metre of error in the orbit can make. */
bool reference_orbit_tdoa(struct reference_orbit *orbit, int station, int reference,
                          double *tdoa_ns, double *slope, struct error *error);

#endif
