/* A second look at pairs of I/Q whose first peak is not to be trusted (docs/design/coherent.md).
 *
 * `method = auto` times coherently what detection would bias or has missed. With it and with
 * `method = coherent`, a signal that is narrow is correlated within its own band. Each second is
 * done by itself. */
#ifndef GEOTDOA_HOST_STAGES_CORRELATE_REVIEW_H
#define GEOTDOA_HOST_STAGES_CORRELATE_REVIEW_H

#include "host/stages/correlate/frame_buffer.h"

/* One thread's, with a lane of its own on that device. The pointers are borrowed. */
struct review *review_create(const struct frame_buffer *buffer, struct correlator *correlator,
                             size_t device, struct error *error);
void review_destroy(struct review **review);

/* Replaces some of the peaks of the frame buffer's pairs, and their windows if those follow. */
bool review_run(struct review *review, struct correlator_pair *pairs, struct correlator_peak *peaks,
                size_t count, struct error *error);

#endif
