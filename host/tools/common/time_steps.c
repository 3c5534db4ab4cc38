#include "host/tools/common/time_steps.h"

#include <math.h>

struct listing listing_over(struct utc_span span, double step_s)
{
    span.to.second = fmin(span.to.second, UTC_DAY_S - 1e-6);
    double steps = (utc_difference_s(span.to, span.from) + 1e-7) / step_s;
    return (struct listing){span.from, step_s, (int64_t)fmax(0, steps)};
}

struct utc listing_time(const struct listing *listing, int64_t row)
{
    struct utc time = utc_add_s(listing->from, listing->step_s * (double)row);
    return utc_add_s((struct utc){time.day, 0}, round(time.second * 1e9) / 1e9);
}

struct utc_span listing_span(const struct listing *listing)
{
    return (struct utc_span){listing_time(listing, 0), listing_time(listing, listing->last_row)};
}
