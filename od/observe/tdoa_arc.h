/* The measurements of one orbit fit.
 *
 * arc       the span of time that is fitted
 * bin       one time of it, with the TDOA of all baselines averaged round that time
 * arrival   a station's delay in a bin, after od/network/reduce.h */
#ifndef GEOTDOA_OD_OBSERVE_TDOA_ARC_H
#define GEOTDOA_OD_OBSERVE_TDOA_ARC_H

#include "od/observe/ionosphere.h"

/* As in struct station_delays: a bin's arrivals share an unknown constant, and their errors are
 * independent. */
struct arrival {
    double delay_ns, variance_ns2;
    double residual_ns; /* set by a fit; less biases, steps and ionosphere, but with the constant */
    uint32_t site;      /* where the station then stood */
    uint16_t station;
    bool reopened; /* its receiver was, since the station's previous arrival */
    bool rejected; /* set by a fit */
};

struct arrival_bin {
    struct tai time;     /* of reception */
    size_t first, count; /* of its arrivals: 2 or more, rising in station */
};

struct tdoa_arc {
    struct arrival_bin *bins; /* rising in time; 1 or more */
    struct arrival *arrivals;
    const struct site *sites;
    size_t bin_count, arrival_count, station_count;
    struct ionosphere ionosphere;
};

/* Sets for each station whether any of its arrivals is in use, and returns how many are. */
size_t tdoa_arc_stations_used(const struct tdoa_arc *arc, bool used[]);

/* The errors of each station, beyond the independent ones of its arrivals. */
struct station_errors {
    double bias_sigma_ns;
    double clock_sigma_ns, clock_tau_s; /* a first-order Gauss-Markov process */
};

#endif
