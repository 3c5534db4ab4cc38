/* What it costs a host core to read frames for the correlator. */
#ifndef GEOTDOA_HOST_FEED_H
#define GEOTDOA_HOST_FEED_H

#include "core/base/error.h"

/* One core's seconds for each sample, from a file in memory to a frame. */
struct feed_cost {
    double zip_sample_s, log_sample_s;
};

/* Times the archive reader on frames of the usual length, which it puts in a temporary folder. */
bool feed_measure(struct feed_cost *cost, struct error *error);

#endif
