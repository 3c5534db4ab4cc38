/* What `check` finds in the archives on the days that have TDOA. Each day's is kept as a digest. */
#ifndef GEOTDOA_HOST_REPORT_DIAGNOSIS_H
#define GEOTDOA_HOST_REPORT_DIAGNOSIS_H

#include "host/diagnose/findings.h"
#include "host/results/job.h"

struct diagnosis {
    struct findings findings;
    int32_t last_day;                 /* that was tried, or NO_DAY */
    uint32_t seconds[LIMIT_STATIONS]; /* that each archive holds of it */
};

/* Of the job's shard. It finds nothing unless every station has the key `archive`. Release the
 * findings even after a failure. */
bool diagnosis_make(struct diagnosis *diagnosis, const struct job *job, struct error *error);

#endif
