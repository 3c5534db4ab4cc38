/* The frequency at which the satellite sends the signal. Each function gives NaN if it is unknown.
 */
#ifndef GEOTDOA_HOST_DOWNLINK_H
#define GEOTDOA_HOST_DOWNLINK_H

#include "host/results/job.h"

/* A tag such as DVB-S-13E11541V22000 or DVB-S/11585/V/27500 has megahertz before the polarisation.
 * `tag` may be NULL. */
double downlink_of_tag_hz(const char *tag);
/* The lowest of the stations' frequency_hz, or else that of satellite.transponder. */
double downlink_set_hz(const struct network *network);
/* The same, or else by what the day's frames said when they were correlated. */
double downlink_of_day_hz(const struct job *job, int32_t day);

#endif
