/* Evenly spaced times for the rows of a table. */
#ifndef GEOTDOA_HOST_TOOLS_COMMON_LISTING_H
#define GEOTDOA_HOST_TOOLS_COMMON_LISTING_H

#include "core/time/utc.h"

struct listing {
    struct utc from;
    double step_s;
    int64_t last_row;
};

struct listing listing_over(struct utc_span span, double step_s);
/* Steps are of the UTC clock, so that times stay round across a leap second. */
struct utc listing_time(const struct listing *listing, int64_t row);
/* From the first row to the last. */
struct utc_span listing_span(const struct listing *listing);

#endif
