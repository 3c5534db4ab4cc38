/* Lanes, and running a batch on one. */
#include <assert.h>
#include <stdlib.h>

#include "core/frame/detect.h"
#include "host/correlator/correlator.h"
#include "host/correlator/method/full/full.h"

static const struct method *const methods[] = {&method_full, &method_track, &method_coherent,
                                               &method_retime, &method_narrow};

struct correlator_lane {
    struct lane lane;
    /* Made when first needed: */
    void *states[ARRAY_LENGTH(methods)];
    struct roamer *roamer;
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
    for (size_t i = 0; i < ARRAY_LENGTH(methods); i++)
        if (self->states[i])
            methods[i]->destroy(self->states[i]);
    roamer_destroy(&self->roamer);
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

static void *state_of(struct correlator_lane *lane, const struct method *method,
                      struct error *error)
{
    size_t i = 0;
    while (i + 1 < ARRAY_LENGTH(methods) && methods[i] != method)
        i++;
    assert(methods[i] == method);
    if (!lane->states[i])
        lane->states[i] = method->create(&lane->lane, error);
    return lane->states[i];
}

static bool roam(struct correlator_lane *lane, const struct correlator_task *task,
                 const struct correlator_batch *batch, struct correlator_peak *peaks,
                 struct error *error)
{
    if (!lane->roamer)
        lane->roamer = roamer_create(error);
    void *full = lane->roamer ? state_of(lane, &method_full, error) : NULL;
    return full && roamer_run(lane->roamer, full, task, batch, peaks, error);
}

bool correlator_run(struct correlator_lane *lane, const struct correlator_task *task,
                    const struct correlator_batch *batch, struct correlator_peak *peaks,
                    struct error *error)
{
    const struct method *method = task->method;
    if (batch->pair_count == 0)
        return true;
    void *state = state_of(lane, method, error);
    const struct lane_options options = {method->takes_iq, task->resident, task->meter};
    bool done = state && lane_begin(&lane->lane, batch->frames, batch->frame_count, options, error);
    struct correlator_batch visible = *batch;
    visible.frames = lane->lane.frames;
    done = done && method->run(state, task, &visible, peaks, error) &&
           (!task->movable || method->takes_iq || roam(lane, task, &visible, peaks, error));
    return lane_end(&lane->lane, done, error);
}
