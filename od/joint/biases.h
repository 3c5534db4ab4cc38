/* The stations' biases, from all of a fleet. A satellite alone measures all but the combination
 * that looks like its longitude. That combination differs from slot to slot, and a known orbit
 * measures it too. */
#ifndef GEOTDOA_OD_JOINT_BIASES_H
#define GEOTDOA_OD_JOINT_BIASES_H

#include "od/history/window.h"

/* What one satellite's window says of the biases at one time. */
struct bias_witness {
    struct station_offset
        biases[LIMIT_STATIONS]; /* the sigma is infinite for a station not in use */
    struct station_offset priors[LIMIT_STATIONS];
    double longitude[LIMIT_STATIONS];
    /* What its known orbit adds to that combination. Without one the sigma is infinite. */
    struct station_offset known;
    /* These are set by the solution: */
    double longitude_sigma_ns;
    double refuted_ns; /* how far its known orbit is off, if it was not believed; else 0 */
};

bool bias_witness_hear(struct bias_witness *witness, const struct window *window, struct tai time,
                       struct error *error);

struct fleet_biases {
    double values_ns[LIMIT_STATIONS]; /* NaN for a station that nothing was learnt of */
    double transponder_sigma_ns;      /* as given, or larger if the witnesses disagree */
};

bool fleet_biases_solve(struct bias_witness witnesses[], size_t count, size_t stations,
                        double transponder_sigma_ns, struct fleet_biases *biases,
                        struct error *error);
/* Makes them the window's priors, and solves it again. `time` is the witnesses'. */
bool fleet_biases_apply(const struct fleet_biases *biases, double longitude_sigma_ns,
                        struct tai time, struct window *window, struct error *error);

#endif
