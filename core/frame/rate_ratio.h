/* The true sample rate over the stated one, where the settings give none. */
#ifndef GEOTDOA_CORE_FRAME_RATE_RATIO_H
#define GEOTDOA_CORE_FRAME_RATE_RATIO_H

#include "core/frame/frame.h"

/* For a Hantek oscilloscope that states this rate: 0.97655 for the rates on its labels (measured in
 * M. P. Kaliuzhnyi's dissertation, 2017), and 1 for any other. */
double rate_ratio_of_scope(double nominal_rate_hz);

/* The same for a frame from a Hantek or from a zip of the original, and 1 for any other. */
double rate_ratio_of_frame(const struct frame *frame);

#endif
