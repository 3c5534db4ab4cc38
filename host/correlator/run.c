/* Putting frames into a lane, and running a batch on it. */
#include <string.h>

#include "core/frame/detect.h"
#include "host/correlator/correlator.h"

const struct method *correlator_method(enum correlation_method method, enum search_mode search)
{
    if (search == SEARCH_BEAM)
        return method == METHOD_DIFFERENTIAL ? &method_beam : &method_beam_iq;
    if (method == METHOD_COHERENT)
        return &method_coherent;
    return search == SEARCH_TRACK ? &method_track : &method_full;
}

bool frame_list_open(struct frame_list *list, struct correlator *correlator, size_t device,
                     struct error *error)
{
    *list =
        (struct frame_list){.lane = lane_create(correlator_executor(correlator, device), error)};
    return list->lane != NULL;
}

/* Floats would travel at twice the size of their detected signal. */
static bool device_detects(const struct lane *lane, const struct frame *frame)
{
    return lane->executor->backend->detects && frame->type != SAMPLE_F32 &&
           detect_surely_varies(frame);
}

enum verdict frame_list_add(struct frame_list *list, const struct frame *frame, bool keeps_iq,
                            struct correlator_frame about, struct error *error)
{
    const bool detects = frame->kind == FRAME_IQ && !keeps_iq && !device_detects(list->lane, frame);
    const size_t bytes = detects ? frame->count * sizeof(float) : frame_bytes(frame);
    about.at = list->sample_bytes;
    about.count = frame->count;
    about.kind = detects ? FRAME_DETECTED : frame->kind;
    about.type = detects ? SAMPLE_F32 : frame->type;
    char *samples = lane_samples(list->lane, about.at + correlator_aligned(bytes), error);
    if (!samples || !ARENA_RESERVE(&list->lane->arena, list->frames, list->count + 1, error))
        return VERDICT_FAILED;
    list->frames[list->count++] = about;
    list->sample_bytes += correlator_aligned(bytes);
    void *place = samples + about.at;
    if (!detects) {
        memcpy(place, frame->samples, bytes);
    } else if (!detect_iq(frame, place)) {
        memset(place, 0, bytes);
        return UNWANTED(error, "constant frame: the detected signal has no variance");
    }
    return VERDICT_SOUND;
}

bool correlator_run(struct lane *lane, const struct correlator_task *task,
                    const struct correlator_batch *batch, struct correlator_peak *peaks,
                    struct error *error)
{
    if (batch->pair_count == 0)
        return true;
    const struct method *method = task->method;
    const struct lane_options options = {method->takes_iq, task->resident, task->meter,
                                         method->spare_bytes ? method->spare_bytes(lane, batch)
                                                             : 0};
    bool done = lane_begin(lane, batch->frames, batch->frame_count, options, error);
    struct correlator_batch visible = *batch;
    visible.frames = lane->frames;
    return lane_end(lane, done && method->run(lane, task, &visible, peaks, error), error);
}
