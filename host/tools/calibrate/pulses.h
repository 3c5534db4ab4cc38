/* The lag between two pulses, one on each channel of an oscilloscope. */
#ifndef GEOTDOA_HOST_TOOLS_CALIBRATE_PULSES_H
#define GEOTDOA_HOST_TOOLS_CALIBRATE_PULSES_H

#include "core/base/error.h"
#include "core/frame/frame.h"

struct pulse_lag {
    double samples; /* not negative, whichever channel comes first */
    bool trailing;  /* the first pulse began before the frame, so the trailing edges were timed */
};

/* The channels are the frame's I and Q. Fails, saying why, unless each holds one pulse. */
bool pulses_measure(const struct frame *frame, struct pulse_lag *lag, struct error *why);

#endif
