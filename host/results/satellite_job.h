/* One satellite's share of a job: its own network, its folder, and notes that name it. */
#ifndef GEOTDOA_HOST_RESULTS_SATELLITE_JOB_H
#define GEOTDOA_HOST_RESULTS_SATELLITE_JOB_H

#include "host/results/job.h"

#define SATELLITES_FOLDER "satellites"

/* It points into itself, so it stays where it was opened. */
struct satellite_job {
    struct job job;
    char *out_dir;
    struct notes notes;
    const struct notes *whole_notes;
};

/* `network` is a fleet_member of the whole job's. Close it after a failure too. */
bool satellite_job_open(struct satellite_job *own, const struct job *whole,
                        const struct network *network, struct error *error);
void satellite_job_close(struct satellite_job *own);

/* Where the satellite's results are, to free(): `out_dir` itself if it has no name. */
char *satellite_folder(const char *out_dir, const struct network *network, struct error *error);

#endif
