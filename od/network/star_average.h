/* The seconds of one bin, in each of which all stations were measured against one of them, reduced
 * to a robust line for each station. The reference may differ from second to second. */
#ifndef GEOTDOA_OD_NETWORK_STAR_AVERAGE_H
#define GEOTDOA_OD_NETWORK_STAR_AVERAGE_H

#include "od/network/average.h"

struct star_sample {
    double time_s;
    double delay_ns; /* up to a constant of its second; the reference has a sample too, of 0 */
    double sigma_ns; /* of the measurement, without the clocks; NaN if it is not known */
    int station;     /* below LIMIT_STATIONS */
    bool is_reference;
};

/* Work space, for one thread at a time. */
struct star_averager *star_averager_create(struct arena *arena, struct error *error);

/* `samples` are in order of time, with a station at most once a second. Fills the `stations` lines,
 * of which only differences mean anything. Their errors are each station's own, and independent.
 * Fails only for lack of memory. */
bool star_average_fit(struct star_averager *averager, const struct star_sample samples[],
                      size_t count, size_t stations, struct average lines[], struct error *error);

#endif
