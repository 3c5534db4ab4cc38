/* The baselines of one bin reduced to a delay for each station.
 *
 * Baselines that share a station share its clock's error, so K stations give K - 1 independent
 * numbers however many baselines were measured. Positions and orbits both start from this. */
#ifndef GEOTDOA_OD_NETWORK_REDUCE_H
#define GEOTDOA_OD_NETWORK_REDUCE_H

#include <stddef.h>

#include "core/base/error.h"

/* Neither a delay nor its sigma may be larger. */
#define BASELINE_LIMIT_NS 1e12

struct baseline_delay {
    int station, reference; /* the caller's numbers, from 0 and below LIMIT_STATIONS */
    double tdoa_ns;         /* arrival at station minus arrival at reference */
    double sigma_ns;        /* above 0 */
    /* The part of that which is the reference's own, and so in all its baselines; 0 if unknown. */
    double reference_sigma_ns;
};

enum baseline_fate {
    BASELINE_USED,
    BASELINE_OPEN,     /* does not close with the others */
    BASELINE_DETACHED, /* not connected to the largest group of stations */
};

/* Each station's arrival time, up to a constant that they all share. The errors are independent,
 * so the covariance of the delays against station r is variance[i] (on the diagonal) + variance[r],
 * and a fit removes the shared constant by subtracting the weighted mean. */
struct station_delays {
    size_t count;     /* 0, or 2 and more */
    int *station;     /* rising */
    double *delay_ns; /* delay_ns[0] is 0 */
    double *variance_ns2;
};

/* Work space for bins of up to `stations` stations; for one thread at a time. */
struct reducer *reducer_create(size_t stations, struct error *error);
void reducer_destroy(struct reducer **reducer);

/* `delays` is borrowed from the reducer until its next use. `fates` has one entry a baseline.
 * A pair may come in either order, or more than once. */
bool reduce_bin(struct reducer *reducer, const struct baseline_delay *baselines, size_t count,
                struct station_delays *delays, enum baseline_fate *fates, struct error *error);

#endif
