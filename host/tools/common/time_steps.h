/* Evenly spaced times for the rows of a table. */
#ifndef GEOTDOA_HOST_TOOLS_COMMON_TIME_STEPS_H
#define GEOTDOA_HOST_TOOLS_COMMON_TIME_STEPS_H

#include "core/time/utc.h"

struct time_steps {
    struct utc from;
    double step_s;
    int64_t last_row;
};

struct time_steps time_steps_over(struct utc_span span, double step_s);
/* Steps are of the UTC clock, so that times stay round across a leap second. */
struct utc time_steps_time(const struct time_steps *times, int64_t row);
/* From the first row to the last. */
struct utc_span time_steps_span(const struct time_steps *times);

#endif
