/* I/Q reduced to a real signal that is free of the tuner's phase and frequency. */
#ifndef GEOTDOA_CORE_DETECT_H
#define GEOTDOA_CORE_DETECT_H

#include <stdbool.h>

#include "core/frame/frame.h"

/* Detection draws a peak towards whole samples by up to 0.02 of one, or by more where the signal
 * fills the band. From this rate on that is under 0.5 ns. It is 40 MHz, less what a crystal may be
 * off. */
#define DETECT_LEAST_RATE_HZ 39.99e6

/* out[l] = A[l] sin(psi[l] - psi[l-1]) of an I/Q frame, scaled to zero mean and unit variance,
 * with out[0] = 0; `out` holds frame->count values. False if that signal has no variance. */
bool detect_iq(const struct frame *frame, float *out);
/* The same bits without run-time choice of instructions. */
bool detect_iq_plain(const struct frame *frame, float *out);

/* These two read few samples of most frames, for when the detecting is left to a device. The I/Q is
 * whole numbers. The first says whether a glance shows that detect_iq would be true, and the second
 * whether `count` of its values from `first` would all be the same. */
bool detect_surely_varies(const struct frame *frame);
bool detect_is_constant(const struct frame *frame, uint32_t first, uint32_t count);

#endif
