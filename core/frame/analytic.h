/* A real signal as I/Q. */
#ifndef GEOTDOA_CORE_ANALYTIC_H
#define GEOTDOA_CORE_ANALYTIC_H

#include "core/frame/frame.h"

/* Writes each of the frame's `count` real numbers as I, and its Hilbert transform as Q. That leaves
 * the positive frequencies, at the same rate and with no delay. */
void analytic_signal(const struct frame *frame, float *iq);

#endif
