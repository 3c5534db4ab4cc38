#include "core/frame/timing.h"

#include <math.h>

static const double most_s = 150, most_rate_hz = 1e12;

static bool check_rate(const struct frame *frame, double rate_hz, struct error *error)
{
    return (rate_hz * most_s >= frame->count && rate_hz <= most_rate_hz) ||
           FAIL(error,
                "the frame's sample rate is %g Hz; it may be %g Hz at most, and the frame may "
                "last %g s",
                rate_hz, most_rate_hz, most_s);
}

bool frame_check_timing(const struct frame *frame, struct error *error)
{
    if (!(fabs(frame->start_s) <= most_s))
        return FAIL(error, "the frame starts %g s from its second, and %g s are allowed",
                    frame->start_s, most_s);
    return check_rate(frame, frame->rate_hz, error) &&
           check_rate(frame, frame->nominal_rate_hz, error);
}
