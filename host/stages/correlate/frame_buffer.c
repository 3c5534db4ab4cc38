#include "host/stages/correlate/frame_buffer.h"

#include <math.h>
#include <stdlib.h>

#include "core/dsp/band.h"
#include "core/dsp/resample.h"
#include "core/dsp/tune.h"
#include "core/frame/detect.h"
#include "host/stages/correlate/placement.h"

bool stock_open(struct stock *stock, const struct network *network, struct correlator *correlator,
                size_t device, struct error *error)
{
    stock->network = network;
    stock->method = correlator_method(network->correlator.method, network->correlator.search);
    stock->follows = placement_follows(network);
    if (!isnan(network->correlator.band_hz.low_hz)) {
        stock->band = band_filter_create(error);
        if (!stock->band)
            return false;
    }
    stock->resampler = resampler_create(error);
    stock->lane = stock->resampler ? correlator_lane_create(correlator, device, error) : NULL;
    return stock->lane != NULL;
}

void stock_close(struct stock *stock)
{
    correlator_lane_destroy(&stock->lane);
    band_filter_destroy(&stock->band);
    resampler_destroy(&stock->resampler);
    free(stock->tuned);
    free(stock->frames);
    free(stock->held);
    free(stock->origins.text);
    free(stock->undetected.text);
}

static bool needs_detecting(const struct stock *stock, const struct frame *frame)
{
    return frame->kind == FRAME_IQ && !stock->method->takes_iq &&
           !correlator_lane_detects(stock->lane, frame);
}

static bool is_constant_iq(const struct frame *frame)
{
    size_t size = 2 * sample_size(frame->type);
    return frame->kind == FRAME_IQ && memcmp(frame->samples, (const char *)frame->samples + size,
                                             frame_bytes(frame) - size) == 0;
}

/* Puts the frame last, with the origin, the side and the path that `held` has. */
static enum verdict place(struct stock *stock, size_t index, const struct frame *frame,
                          struct held_frame held, struct error *error)
{
    bool detects = needs_detecting(stock, frame);
    size_t bytes = detects ? frame->count * sizeof(float) : frame_bytes(frame);
    char *samples = correlator_lane_samples(stock->lane,
                                            stock->sample_bytes + correlator_aligned(bytes), error);
    stock->samples = samples;
    if (!samples || !ARRAY_RESERVE(stock->frames, stock->frame_capacity, stock->count + 1, error) ||
        !ARRAY_RESERVE(stock->held, stock->held_capacity, stock->count + 1, error))
        return VERDICT_FAILED;
    void *to = samples + stock->sample_bytes;
    if (detects && !detect_iq(frame, to))
        return UNWANTED(error, "constant frame: the detected signal has no variance");
    if (!detects && is_constant_iq(frame))
        return UNWANTED(error, "constant frame: the I/Q has no variance");
    if (!detects)
        memcpy(to, frame->samples, bytes);
    held.undetected_at = stock->undetected.size = correlator_aligned(stock->undetected.size);
    if (detects && !lines_append(&stock->undetected, frame->samples, frame_bytes(frame), error))
        return VERDICT_FAILED;

    const struct station *station = &stock->network->stations[index];
    struct utc time = {frame->day, frame->second};
    held.frame = *frame;
    float scale = frame->kind == FRAME_IQ ? 1 : (float)frame->scale;
    stock->held[stock->count] = held;
    stock->frames[stock->count++] = (struct correlator_frame){
        .at = stock->sample_bytes,
        .count = frame->count,
        .kind = detects ? FRAME_DETECTED : frame->kind,
        .type = detects ? SAMPLE_F32 : frame->type,
        .scale = dated_at(&station->invert, time) != 0 ? -scale : scale,
        .station = (uint32_t)index,
        .second = frame->second,
        .start_s = frame->start_s,
        .rate_hz = held.side.rate_hz,
    };
    stock->sample_bytes += correlator_aligned(bytes);
    return VERDICT_SOUND;
}

static double path_s(const struct stock *stock, size_t index, const struct frame *frame)
{
    const struct network *network = stock->network;
    const struct utc time = {frame->day, frame->second};
    if (stock->follows)
        return placement_rough_path_s(network, &network->stations[index], time);
    return isnan(dated_at(&network->correlator.offset, time))
               ? placement_path_s(network, &network->stations[index], time)
               : NAN;
}

enum verdict stock_add(struct stock *stock, size_t station, const struct frame *frame,
                       const char *file, const char *member, struct error *error)
{
    struct frame filtered = *frame;
    if (stock->band) {
        double ratio = station_rate_ratio(&stock->network->stations[station], frame);
        enum verdict verdict = band_filter_apply(stock->band, stock->network->correlator.band_hz,
                                                 frame->rate_hz * ratio, &filtered, error);
        if (verdict != VERDICT_SOUND)
            return verdict;
    }
    struct held_frame held = {.path_s = path_s(stock, station, frame),
                              .file_at = stock->origins.size,
                              .member_at = stock->origins.size + strlen(file) + 1};
    row_side_fill(&held.side, &stock->network->stations[station], frame);
    if (!lines_append(&stock->origins, file, strlen(file) + 1, error) ||
        !lines_append(&stock->origins, member, strlen(member) + 1, error))
        return VERDICT_FAILED;
    return place(stock, station, &filtered, held, error);
}

struct frame stock_frame(const struct stock *stock, size_t index)
{
    struct frame frame = stock->held[index].frame;
    frame.samples = frame.kind != stock->frames[index].kind
                        ? stock->undetected.text + stock->held[index].undetected_at
                        : stock->samples + stock->frames[index].at;
    return frame;
}

enum verdict stock_convert(struct stock *stock, uint32_t *index, double rate_hz, double centre_hz,
                           struct error *error)
{
    const struct correlator_frame source = stock->frames[*index];
    for (size_t i = stock->count; i-- > stock->second_begins && stock->frames[i].resampled;) {
        if (stock->frames[i].station == source.station && stock->frames[i].rate_hz == rate_hz &&
            stock->held[i].frame.centre_hz == centre_hz) {
            *index = (uint32_t)i;
            return VERDICT_SOUND;
        }
    }
    struct held_frame held = stock->held[*index];
    struct frame frame = stock_frame(stock, *index);
    if (centre_hz != frame.centre_hz) {
        if (!ARRAY_RESERVE(stock->tuned, stock->tuned_capacity, 2 * (size_t)frame.count, error))
            return VERDICT_FAILED;
        tune_move(&frame, source.rate_hz, source.scale < 0, centre_hz, stock->tuned);
    }
    enum verdict verdict =
        rate_hz == source.rate_hz
            ? VERDICT_SOUND
            : resampler_apply(stock->resampler, source.rate_hz, rate_hz, &frame, error);
    held.side.start_s = frame.start_s;
    held.side.rate_hz = rate_hz;
    if (verdict == VERDICT_SOUND)
        verdict = place(stock, source.station, &frame, held, error);
    if (verdict == VERDICT_SOUND) {
        *index = (uint32_t)stock->count - 1;
        stock->frames[*index].resampled = true;
    }
    return verdict;
}

void stock_end_second(struct stock *stock)
{
    stock->second_begins = stock->count;
}

void stock_clear(struct stock *stock)
{
    stock->sample_bytes = stock->origins.size = stock->undetected.size = stock->count = 0;
    stock_end_second(stock);
}
