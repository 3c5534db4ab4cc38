/* A day's TDOA table with the present delay_m in place of the one that it was made with. */
#ifndef GEOTDOA_HOST_CORRELATE_RETIME_H
#define GEOTDOA_HOST_CORRELATE_RETIME_H

#include "host/pipeline/job.h"

/* Rows within the job's span get the digits that correlating anew would give, and `*changed` counts
 * those that differ. A table that is missing, that needs no change, or that has no delay_ns is left
 * alone, and so are the rows of unknown stations. */
bool retime_day(const struct job *job, int32_t day, uint64_t *changed, struct error *error);

#endif
