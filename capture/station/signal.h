/* What a station makes of a receiver's 16-bit I/Q before it sends it. */
#ifndef GEOTDOA_CAPTURE_SIGNAL_H
#define GEOTDOA_CAPTURE_SIGNAL_H

#include "core/frame/frame.h"
#include "core/frame/verdict.h"

#define SIGNAL_MOST_CLIPPED 0.01

/* What is wrong with the signal, or NULL. `level` is the RMS of I and Q about their means, as a
 * share of full scale. */
const char *signal_judge(const struct frame *frame, double clipped_share, double *level);

/* Start with {0}. */
struct detector {
    float *values;
    int8_t *steps;
    size_t value_room, step_room;
};

/* Turns the frame into a detected one, whose samples are borrowed until the next call. */
enum verdict detector_reduce(struct detector *detector, struct frame *frame, struct error *error);
void detector_release(struct detector *detector);

#endif
