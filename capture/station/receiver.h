/* A station's sources of samples and of time together: dated frames, and its own state. */
#ifndef GEOTDOA_CAPTURE_RECEIVER_H
#define GEOTDOA_CAPTURE_RECEIVER_H

#include "capture/source/source.h"
#include "core/archive/archive.h"

/* The state after a step. The faults are literals, or NULL. */
struct receiver_state {
    struct receiver_status status;
    bool shot;                /* the step took samples, and what follows is of them */
    int32_t day, second;      /* UTC */
    const char *signal_fault; /* none, or clipping */
    const char *time_fault;   /* why the time is in doubt; also without a shot */
};

/* Borrows what the options point to, and sets their `time_source` itself. */
struct receiver *receiver_create(const struct source_options *options, struct error *error);
void receiver_destroy(struct receiver **receiver);

/* One step of the source. Samples that hold no signal at all give no frame. */
enum source_step receiver_step(struct receiver *receiver, const struct frame_sink *frames,
                               struct error *error);
/* Borrowed; already current when a frame is given. */
const struct receiver_state *receiver_state(const struct receiver *receiver);

#endif
