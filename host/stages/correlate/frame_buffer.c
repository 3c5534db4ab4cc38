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
    buffer->lane = buffer->resampler ? correlator_lane_create(correlator, device, error) : NULL;
    return buffer->lane != NULL;
}

void frame_buffer_close(struct frame_buffer *buffer)
{
    correlator_lane_destroy(&buffer->lane);
    band_filter_destroy(&buffer->band);
    resampler_destroy(&buffer->resampler);
    free(buffer->tuned);
    free(buffer->frames);
    free(buffer->held);
    free(buffer->origins.text);
    free(buffer->undetected.text);
}

static bool needs_detecting(const struct frame_buffer *buffer, const struct frame *frame)
{
    return frame->kind == FRAME_IQ && !buffer->method->takes_iq &&
           !correlator_lane_detects(buffer->lane, frame);
}

static bool is_constant_iq(const struct frame *frame)
{
    size_t size = 2 * sample_size(frame->type);
    return frame->kind == FRAME_IQ && memcmp(frame->samples, (const char *)frame->samples + size,
                                             frame_bytes(frame) - size) == 0;
}

/* Puts the frame last, with the origin, the side and the path that `held` has. */
static enum verdict place(struct frame_buffer *buffer, size_t index, const struct frame *frame,
                          struct held_frame held, struct error *error)
{
    bool detects = needs_detecting(buffer, frame);
    size_t bytes = detects ? frame->count * sizeof(float) : frame_bytes(frame);
    char *samples = correlator_lane_samples(
        buffer->lane, buffer->sample_bytes + correlator_aligned(bytes), error);
    buffer->samples = samples;
    if (!samples ||
        !ARRAY_RESERVE(buffer->frames, buffer->frame_capacity, buffer->count + 1, error) ||
        !ARRAY_RESERVE(buffer->held, buffer->held_capacity, buffer->count + 1, error))
        return VERDICT_FAILED;
    void *to = samples + buffer->sample_bytes;
    if (detects && !detect_iq(frame, to))
        return UNWANTED(error, "constant frame: the detected signal has no variance");
    if (!detects && is_constant_iq(frame))
        return UNWANTED(error, "constant frame: the I/Q has no variance");
    if (!detects)
        memcpy(to, frame->samples, bytes);
    held.undetected_at = buffer->undetected.size = correlator_aligned(buffer->undetected.size);
    if (detects && !lines_append(&buffer->undetected, frame->samples, frame_bytes(frame), error))
        return VERDICT_FAILED;

    const struct station *station = &buffer->network->stations[index];
    struct utc time = {frame->day, frame->second};
    held.frame = *frame;
    float scale = frame->kind == FRAME_IQ ? 1 : (float)frame->scale;
    buffer->held[buffer->count] = held;
    buffer->frames[buffer->count++] = (struct correlator_frame){
        .at = buffer->sample_bytes,
        .count = frame->count,
        .kind = detects ? FRAME_DETECTED : frame->kind,
        .type = detects ? SAMPLE_F32 : frame->type,
        .scale = dated_at(&station->invert, time) != 0 ? -scale : scale,
        .station = (uint32_t)index,
        .second = frame->second,
        .start_s = frame->start_s,
        .rate_hz = held.side.rate_hz,
    };
    buffer->sample_bytes += correlator_aligned(bytes);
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
    struct frame filtered = *frame;
    if (buffer->band) {
        double ratio = station_rate_ratio(&buffer->network->stations[station], frame);
        enum verdict verdict = band_filter_apply(buffer->band, buffer->network->correlator.band_hz,
                                                 frame->rate_hz * ratio, &filtered, error);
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
    return place(buffer, station, &filtered, held, error);
}

struct frame frame_buffer_frame(const struct frame_buffer *buffer, size_t index)
{
    struct frame frame = buffer->held[index].frame;
    frame.samples = frame.kind != buffer->frames[index].kind
                        ? buffer->undetected.text + buffer->held[index].undetected_at
                        : buffer->samples + buffer->frames[index].at;
    return frame;
}

enum verdict frame_buffer_convert(struct frame_buffer *buffer, uint32_t *index, double rate_hz,
                                  double centre_hz, struct error *error)
{
    const struct correlator_frame source = buffer->frames[*index];
    for (size_t i = buffer->count; i-- > buffer->second_begins && buffer->frames[i].resampled;) {
        if (buffer->frames[i].station == source.station && buffer->frames[i].rate_hz == rate_hz &&
            buffer->held[i].frame.centre_hz == centre_hz) {
            *index = (uint32_t)i;
            return VERDICT_SOUND;
        }
    }
    struct held_frame held = buffer->held[*index];
    struct frame frame = frame_buffer_frame(buffer, *index);
    if (centre_hz != frame.centre_hz) {
        if (!ARRAY_RESERVE(buffer->tuned, buffer->tuned_capacity, 2 * (size_t)frame.count, error))
            return VERDICT_FAILED;
        tune_move(&frame, source.rate_hz, source.scale < 0, centre_hz, buffer->tuned);
    }
    enum verdict verdict =
        rate_hz == source.rate_hz
            ? VERDICT_SOUND
            : resampler_apply(buffer->resampler, source.rate_hz, rate_hz, &frame, error);
    held.side.start_s = frame.start_s;
    held.side.rate_hz = rate_hz;
    if (verdict == VERDICT_SOUND)
        verdict = place(buffer, source.station, &frame, held, error);
    if (verdict == VERDICT_SOUND) {
        *index = (uint32_t)buffer->count - 1;
        buffer->frames[*index].resampled = true;
    }
    return verdict;
}

void frame_buffer_end_second(struct frame_buffer *buffer)
{
    buffer->second_begins = buffer->count;
}

void frame_buffer_clear(struct frame_buffer *buffer)
{
    buffer->sample_bytes = buffer->origins.size = buffer->undetected.size = buffer->count = 0;
    frame_buffer_end_second(buffer);
}
