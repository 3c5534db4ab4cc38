/* The frequency at which the satellite sends the signal. Each function gives NaN if it is unknown.
 */
#ifndef GEOTDOA_HOST_STAGES_DOWNLINK_H
#define GEOTDOA_HOST_STAGES_DOWNLINK_H

#include "core/archive/archive.h"
#include "host/results/job.h"

/* The lowest of the stations' frequency_hz, or else that of satellite.transponder. */
double downlink_set_hz(const struct network *network);
/* The same, or else by what the day's frames said when they were correlated. */
double downlink_of_day_hz(const struct job *job, int32_t day);
/* What is to be recorded for that: the centre of the first frame in those seconds, of the first
 * station that has one. No frame is read if the settings or `tag` give the frequency. */
double downlink_of_frames_hz(const struct network *network, struct archive *const archives[],
                             const char *tag, int32_t day, int32_t first, int32_t last);

#endif
