/* geotdoa attitude: from tables of rates and field to a folder of results. */
#ifndef GEOTDOA_HOST_ATTITUDE_H
#define GEOTDOA_HOST_ATTITUDE_H

#include "od/attitude/reconstruction.h"
#include "od/attitude/situation.h"

struct attitude_request {
    const char *orbit_path, *igrf_path, *rates_path, *first_path, *out_dir;
    const char *second_path, *eop_path, *satellite; /* may be NULL */
    struct utc_span span;
    struct reconstruction_options options;
    struct body body;
    bool wants_acceleration;
};

bool attitude_run(const struct attitude_request *request, const struct notes *notes,
                  struct error *error);

#endif
