/* orbits/latest.oem: the orbit of the newest measurements, and its prediction. */
#ifndef GEOTDOA_HOST_LATEST_H
#define GEOTDOA_HOST_LATEST_H

#include "host/pipeline/job.h"
#include "host/pipeline/orbit/selection.h"

/* Fits the averages, or `table` unless that is NULL, if the job has their newest day. As with
 * day_fit, only a failure to work at all is an error. */
bool latest_fit(const struct job *job, const struct orbit_setup *setup,
                const struct day_list *table, struct error *error);

#endif
