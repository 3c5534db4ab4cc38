/* What it costs a host core to read frames for the correlator. */
#ifndef GEOTDOA_HOST_FEED_H
#define GEOTDOA_HOST_FEED_H

#include <stdint.h>

#include "core/base/error.h"
#include "host/bench/spread.h"

/* One core's seconds for each sample, from a file in memory to a frame. */
struct feed_cost {
    struct spread zip_sample_s, log_sample_s;
};

/* Times the archive reader on frames of the usual length, which it puts in a temporary folder. */
bool feed_measure(struct feed_cost *cost, struct error *error);

/* Fills `seconds` of frame logs in `folder` with the first `recorded` seconds of a simulation's
 * archive, over and over. That is a minute at most, of the usual day. */
bool feed_write_logs(const char *station, const char *archive, int32_t recorded, const char *folder,
                     int32_t seconds, struct error *error);

#endif
