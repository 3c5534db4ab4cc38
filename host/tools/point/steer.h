/* Steering a rotator through a satellite's passes, by the clock. */
#ifndef GEOTDOA_HOST_STEER_H
#define GEOTDOA_HOST_STEER_H

#include <stdio.h>

#include "host/tools/common/time_steps.h"
#include "od/point/passes.h"

struct steer_options {
    const char *address; /* of rotctld */
    struct time_steps times;
    /* NaN to keep to the wall clock. Otherwise the listing starts now, and runs this many times as
     * fast as real time; at 0, as fast as the daemon answers. */
    double speed;
    FILE *table; /* gets each row as it is steered to */
    const struct notes *notes;
};

/* The wall clock. */
struct utc steer_now(void);

/* Returns after the last pass, or stops the rotator and returns at SIGINT, SIGTERM or SIGHUP, or
 * when the table's reader has gone. */
bool steer(struct observer *observer, const struct passes *passes,
           const struct steer_options *options, struct error *error);

#endif
