/* The simulated satellite, and how long its signal takes to each station. */
#ifndef GEOTDOA_HOST_SIMULATE_TRUTH_H
#define GEOTDOA_HOST_SIMULATE_TRUTH_H

#include "core/settings/network.h"
#include "host/simulate/station_keeping.h"

/* What the satellite does besides the burns of orbit.burns. */
struct truth_burns {
    const char *unannounced; /* a table of burns, or NULL */
    enum keeping keeping;
};

/* Covers the whole days that `span` touches, and depends on those days and the network alone.
 * `network` has its geometry, and is borrowed. Threads may share the result. */
struct truth *truth_create(const struct network *network, struct utc_span span,
                           const struct truth_burns *burns, const struct notes *notes,
                           struct error *error);
void truth_destroy(struct truth **truth);

/* For the wavefront that reaches the first station at `time`: its arrival at each station minus
 * that, without hardware delays. ERROR_USAGE if a station cannot see the satellite. */
bool truth_arrivals(const struct truth *truth, struct utc time, double arrival_s[],
                    struct error *error);
void truth_state(const struct truth *truth, struct utc time, double eme2000[6]);
/* The caller checks the stream. */
bool truth_write_oem(const struct truth *truth, FILE *stream, struct error *error);
void truth_write_burns(const struct truth *truth, FILE *stream);

#endif
