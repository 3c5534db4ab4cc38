/* Lanes, and running a batch on one. */
#include <stdlib.h>

#include "core/frame/detect.h"
#include "host/correlator/correlator.h"

struct correlator_lane {
    struct lane lane;
    const struct method *method; /* the latest */
    void *state;                 /* its */
};

const struct method *correlator_method(enum correlation_method method, enum search_mode search)
{
    if (method == METHOD_COHERENT)
        return &method_coherent;
    return search == SEARCH_TRACK ? &method_track : &method_full;
}

struct correlator_lane *correlator_lane_create(struct correlator *correlator, size_t device,
                                               struct error *error)
{
    struct correlator_lane *lane = array_create(1, sizeof *lane, error);
    if (lane)
        lane->lane.executor = correlator_executor(correlator, device);
    return lane;
}

void correlator_lane_destroy(struct correlator_lane **lane)
{
    struct correlator_lane *self = *lane;
    if (!self)
        return;
    if (self->state)
        self->method->destroy(self->state);
    lane_release(&self->lane);
    free(self);
    *lane = NULL;
}

void *correlator_lane_samples(struct correlator_lane *lane, size_t bytes, struct error *error)
{
    return lane_reserve(&lane->lane, bytes, error) ? lane->lane.host : NULL;
}

/* Floats would travel at twice the size of their detected signal. */
bool correlator_lane_detects(const struct correlator_lane *lane, const struct frame *frame)
{
    return lane->lane.executor->backend->detects && frame->type != SAMPLE_F32 &&
           detect_surely_varies(frame);
}

bool correlator_run(struct correlator_lane *lane, const struct correlator_task *task,
                    const struct correlator_batch *batch, struct correlator_peak *peaks,
                    struct error *error)
{
    const struct method *method = task->method;
    if (batch->pair_count == 0)
        return true;
    if (!lane->state || lane->method != method) {
        if (lane->state)
            lane->method->destroy(lane->state);
        lane->method = method;
        lane->state = method->create(&lane->lane, error);
    }
    const struct lane_options options = {method->takes_iq, task->resident, task->meter};
    bool done =
        lane->state && lane_begin(&lane->lane, batch->frames, batch->frame_count, options, error);
    struct correlator_batch visible = *batch;
    visible.frames = lane->lane.frames;
    done = done && method->run(lane->state, task, &visible, peaks, error);
    return lane_end(&lane->lane, done, error);
}
