#include "host/tools/common/time_steps.h"

#include <math.h>

struct time_steps time_steps_over(struct utc_span span, double step_s)
{
    span.to.second = fmin(span.to.second, UTC_DAY_S - 1e-6);
    double steps = (utc_difference_s(span.to, span.from) + 1e-7) / step_s;
    return (struct time_steps){span.from, step_s, (int64_t)fmax(0, steps)};
}

struct utc time_steps_time(const struct time_steps *times, int64_t row)
{
    struct utc time = utc_add_s(times->from, times->step_s * (double)row);
    return utc_add_s((struct utc){time.day, 0}, round(time.second * 1e9) / 1e9);
}

struct utc_span time_steps_span(const struct time_steps *times)
{
    return (struct utc_span){time_steps_time(times, 0), time_steps_time(times, times->last_row)};
}
