/* A burn between one day's last measurement and the next day's first is in no one-day arc. It shows
 * only in that the two orbits do not meet. */
#ifndef GEOTDOA_HOST_MIDNIGHTS_H
#define GEOTDOA_HOST_MIDNIGHTS_H

#include "host/pipeline/job.h"
#include "host/pipeline/orbit/selection.h"

/* Warns of such midnights, from the one that begins `first` to the one that ends `last`, between
 * the good orbits of orbits.csv. What cannot be read is passed over. */
void midnights_check(const struct job *job, const struct orbit_setup *setup, int32_t first,
                     int32_t last);

#endif
