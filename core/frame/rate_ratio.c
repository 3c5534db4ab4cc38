#include "core/frame/rate_ratio.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

double rate_ratio_of_scope(double nominal_rate_hz)
{
    bool is_label =
        nominal_rate_hz == 25.6e6 || nominal_rate_hz == 51.2e6 || nominal_rate_hz == 102.4e6;
    return is_label ? 0.97655 : 1;
}

/* Its first line is fields joined by `_`: any instrument's name first, and the PPS offset last. */
static bool has_header_of_zip(const struct frame *frame)
{
    const char *line_end = strchr(frame->header, '\n');
    const char *bar =
        line_end ? memrchr(frame->header, '_', (size_t)(line_end - frame->header)) : NULL;
    if (!bar)
        return false;
    char *end = NULL;
    double offset_us = strtod(bar + 1, &end);
    return end > bar + 1 && fabs(offset_us - frame->start_s * 1e6) < 1;
}

/* The header goes with a frame into every format. A Hantek's begins with its model. */
double rate_ratio_of_frame(const struct frame *frame)
{
    return strncmp(frame->header, "DSO", 3) == 0 || has_header_of_zip(frame)
               ? rate_ratio_of_scope(frame->nominal_rate_hz)
               : 1;
}
