/* Whether a frame's own timing can be believed. */
#ifndef GEOTDOA_CORE_FRAME_TIMING_H
#define GEOTDOA_CORE_FRAME_TIMING_H

#include "core/base/error.h"
#include "core/frame/frame.h"

/* The bounds are far from any receiver's, and keep each TDOA within what the later stages read. */
bool frame_check_timing(const struct frame *frame, struct error *error);

#endif
