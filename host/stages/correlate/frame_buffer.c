#include "host/stages/correlate/frame_buffer.h"

#include <math.h>
#include <stdlib.h>

#include "core/dsp/band.h"
#include "core/dsp/resample.h"
#include "core/dsp/tune.h"
#include "core/frame/detect.h"
#include "host/stages/correlate/placement.h"

bool frame_buffer_open(struct frame_buffer *buffer, const struct network *network,
                       struct correlator *correlator, size_t device, struct error *error)
{
    buffer->network = network;
    buffer->method = correlator_method(network->correlator.method, network->correlator.search);
    buffer->follows = placement_follows(network);
    if (!isnan(network->correlator.band_hz.low_hz)) {
        buffer->band = band_filter_create(error);
        if (!buffer->band)
            return false;
    }
    buffer->resampler = resampler_create(error);
    return buffer->resampler && frame_list_open(&buffer->list, correlator, device, error);
}

void frame_buffer_close(struct frame_buffer *buffer)
{
    lane_destroy(&buffer->list.lane);
    band_filter_destroy(&buffer->band);
    resampler_destroy(&buffer->resampler);
    free(buffer->origins.text);
    free(buffer->undetected.text);
}

static bool is_constant_iq(const struct frame *frame)
{
    size_t size = 2 * sample_size(frame->type);
    return frame->kind == FRAME_IQ && memcmp(frame->samples, (const char *)frame->samples + size,
                                             frame_bytes(frame) - size) == 0;
}

/* Puts the frame last, at that true rate, with the origin, the side and the path that `held` has.
 */
static enum verdict place(struct frame_buffer *buffer, size_t index, const struct frame *frame,
                          double rate_hz, struct held_frame held, struct error *error)
{
    struct frame_list *list = &buffer->list;
    const struct utc time = {frame->day, frame->second};
    const float scale = frame->kind == FRAME_IQ ? 1 : (float)frame->scale;
    const bool inverted = dated_at(&buffer->network->stations[index].invert, time) != 0;
    const struct correlator_frame about = {
        .scale = inverted ? -scale : scale,
        .station = (uint32_t)index,
        .second = frame->second,
        .start_s = frame->start_s,
        .rate_hz = rate_hz,
        .in_doubt = frame->flags & FRAME_TIME_IN_DOUBT,
        .late_s = isnan(held.path_s) ? 0 : held.path_s - frame->start_s};
    if (buffer->method->takes_iq && is_constant_iq(frame))
        return UNWANTED(error, "constant frame: the I/Q has no variance");
    enum verdict verdict = frame_list_add(list, frame, buffer->method->takes_iq, about, error);
    if (verdict == VERDICT_UNWANTED)
        list->sample_bytes = list->frames[--list->count].at;
    if (verdict != VERDICT_SOUND)
        return verdict;
    held.frame = *frame;
    held.undetected_at = buffer->undetected.size = correlator_aligned(buffer->undetected.size);
    if (!ARENA_RESERVE(&list->lane->arena, buffer->held, list->count, error) ||
        (list->frames[list->count - 1].kind != frame->kind &&
         !lines_append(&buffer->undetected, frame->samples, frame_bytes(frame), error)))
        return VERDICT_FAILED;
    buffer->held[list->count - 1] = held;
    return VERDICT_SOUND;
}

static double path_s(const struct frame_buffer *buffer, size_t index, const struct frame *frame)
{
    const struct network *network = buffer->network;
    const struct utc time = {frame->day, frame->second};
    if (buffer->follows)
        return placement_rough_path_s(network, &network->stations[index], time);
    return isnan(dated_at(&network->correlator.offset, time))
               ? placement_path_s(network, &network->stations[index], time)
               : NAN;
}

enum verdict frame_buffer_add(struct frame_buffer *buffer, size_t station,
                              const struct frame *frame, const char *file, const char *member,
                              struct error *error)
{
    const double rate_hz =
        frame->rate_hz * station_rate_ratio(&buffer->network->stations[station], frame);
    struct frame filtered = *frame;
    if (buffer->band) {
        enum verdict verdict = band_filter_apply(buffer->band, buffer->network->correlator.band_hz,
                                                 rate_hz, &filtered, error);
        if (verdict != VERDICT_SOUND)
            return verdict;
    }
    struct held_frame held = {.path_s = path_s(buffer, station, frame),
                              .file_at = buffer->origins.size,
                              .member_at = buffer->origins.size + strlen(file) + 1};
    row_side_fill(&held.side, &buffer->network->stations[station], frame);
    if (!lines_append(&buffer->origins, file, strlen(file) + 1, error) ||
        !lines_append(&buffer->origins, member, strlen(member) + 1, error))
        return VERDICT_FAILED;
    return place(buffer, station, &filtered, rate_hz, held, error);
}

struct frame frame_buffer_frame(const struct frame_buffer *buffer, size_t index)
{
    struct frame frame = buffer->held[index].frame;
    frame.samples = frame.kind != buffer->list.frames[index].kind
                        ? buffer->undetected.text + buffer->held[index].undetected_at
                        : (const char *)buffer->list.lane->host + buffer->list.frames[index].at;
    return frame;
}

enum verdict frame_buffer_convert(struct frame_buffer *buffer, uint32_t *index, double rate_hz,
                                  double centre_hz, struct error *error)
{
    const struct correlator_frame source = buffer->list.frames[*index];
    for (size_t i = buffer->list.count;
         i-- > buffer->second_begins && buffer->list.frames[i].resampled;) {
        if (buffer->list.frames[i].station == source.station &&
            buffer->list.frames[i].rate_hz == rate_hz &&
            buffer->held[i].frame.centre_hz == centre_hz) {
            *index = (uint32_t)i;
            return VERDICT_SOUND;
        }
    }
    struct held_frame held = buffer->held[*index];
    struct frame frame = frame_buffer_frame(buffer, *index);
    if (centre_hz != frame.centre_hz) {
        if (!ARENA_RESERVE(&buffer->list.lane->arena, buffer->tuned, 2 * (size_t)frame.count,
                           error))
            return VERDICT_FAILED;
        tune_move(&frame, source.rate_hz, source.scale < 0, centre_hz, buffer->tuned);
    }
    enum verdict verdict =
        rate_hz == source.rate_hz
            ? VERDICT_SOUND
            : resampler_apply(buffer->resampler, source.rate_hz, rate_hz, &frame, error);
    if (verdict == VERDICT_SOUND)
        verdict = place(buffer, source.station, &frame, rate_hz, held, error);
    if (verdict == VERDICT_SOUND) {
        *index = (uint32_t)buffer->list.count - 1;
        buffer->list.frames[*index].resampled = true;
    }
    return verdict;
}

enum verdict frame_buffer_detect(struct frame_buffer *buffer, uint32_t *index, struct error *error)
{
    const struct correlator_frame source = buffer->list.frames[*index];
    if (source.kind == FRAME_DETECTED)
        return VERDICT_SOUND;
    struct frame frame = frame_buffer_frame(buffer, *index);
    if (!ARENA_RESERVE(&buffer->list.lane->arena, buffer->tuned, frame.count, error))
        return VERDICT_FAILED;
    if (!detect_iq(&frame, buffer->tuned))
        return UNWANTED(error, "the detected signal has no variance");
    frame.kind = FRAME_DETECTED;
    frame.type = SAMPLE_F32;
    frame.scale = 1;
    frame.samples = buffer->tuned;
    const struct held_frame held = buffer->held[*index];
    *index = (uint32_t)buffer->list.count;
    return place(buffer, source.station, &frame, source.rate_hz, held, error);
}

void frame_buffer_end_second(struct frame_buffer *buffer)
{
    buffer->second_begins = buffer->list.count;
}

void frame_buffer_clear(struct frame_buffer *buffer)
{
    buffer->list.sample_bytes = buffer->origins.size = buffer->undetected.size =
        buffer->list.count = 0;
    frame_buffer_end_second(buffer);
}
