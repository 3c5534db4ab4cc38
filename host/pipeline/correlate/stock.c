#include "host/pipeline/correlate/stock.h"

#include <math.h>
#include <stdlib.h>

#include "core/frame/detect.h"
#include "core/geo/vec3.h"
#include "host/pipeline/condition/band.h"
#include "host/pipeline/condition/resample.h"
#include "host/pipeline/correlate/window.h"

bool stock_open(struct stock *stock, const struct network *network, struct correlator *correlator,
                size_t device, struct error *error)
{
    stock->network = network;
    stock->method = correlator_method(network->correlator.method, network->correlator.search);
    struct band band = network->correlator.band_hz;
    if (!isnan(band.low_hz)) {
        stock->band = band_filter_create(band.low_hz, band.high_hz, error);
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

static double slot_path_s(const struct network *network, const struct station *station,
                          struct utc time)
{
    double slot_m[3];
    double station_m[3];
    geodesy_slot_itrf(network->satellite.longitude_deg, slot_m);
    geodesy_to_itrf(station_place(station, time), station_m);
    double delay_m =
        WINDOW_DELAY_STEP_M * rint(dated_at(&station->delay_m, time) / WINDOW_DELAY_STEP_M);
    return (vec3_distance(slot_m, station_m) + delay_m) / LIGHT_M_PER_S;
}

/* Puts the frame last, with the origin and the place of its I/Q that `held` has. */
static enum verdict place(struct stock *stock, size_t index, const struct frame *frame,
                          struct held_frame held, struct error *error)
{
    bool detects = needs_detecting(stock, frame);
    size_t bytes = detects ? frame->count * sizeof(float) : frame_bytes(frame);
    char *samples = correlator_lane_samples(stock->lane,
                                            stock->sample_bytes + correlator_aligned(bytes), error);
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

    const struct network *network = stock->network;
    const struct station *station = &network->stations[index];
    struct utc time = {frame->day, frame->second};
    held.frame = *frame;
    bool automatic = isnan(dated_at(&network->correlator.offset, time));
    held.path_s = automatic ? slot_path_s(network, station, time) : NAN;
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

enum verdict stock_add(struct stock *stock, size_t station, const struct frame *frame,
                       const char *file, const char *member, struct error *error)
{
    struct frame filtered = *frame;
    if (stock->band) {
        double ratio = station_rate_ratio(&stock->network->stations[station], frame);
        enum verdict verdict =
            band_filter_apply(stock->band, frame->rate_hz * ratio, &filtered, error);
        if (verdict != VERDICT_SOUND)
            return verdict;
    }
    stock->undetected.size = correlator_aligned(stock->undetected.size);
    struct held_frame held = {.undetected_at = stock->undetected.size,
                              .file_at = stock->origins.size,
                              .member_at = stock->origins.size + strlen(file) + 1};
    row_side_fill(&held.side, &stock->network->stations[station], frame);
    if (!lines_append(&stock->origins, file, strlen(file) + 1, error) ||
        !lines_append(&stock->origins, member, strlen(member) + 1, error) ||
        (needs_detecting(stock, &filtered) &&
         !lines_append(&stock->undetected, filtered.samples, frame_bytes(&filtered), error)))
        return VERDICT_FAILED;
    return place(stock, station, &filtered, held, error);
}

enum verdict stock_resample(struct stock *stock, uint32_t *index, double rate_hz,
                            struct error *error)
{
    const struct correlator_frame source = stock->frames[*index];
    for (size_t i = stock->count; i-- > stock->second_begins && stock->frames[i].resampled;) {
        if (stock->frames[i].station == source.station && stock->frames[i].rate_hz == rate_hz) {
            *index = (uint32_t)i;
            return VERDICT_SOUND;
        }
    }
    struct held_frame held = stock->held[*index];
    struct frame frame = held.frame;
    const char *lane_samples = correlator_lane_samples(stock->lane, stock->sample_bytes, error);
    if (!lane_samples)
        return VERDICT_FAILED;
    frame.samples = frame.kind != source.kind ? stock->undetected.text + held.undetected_at
                                              : lane_samples + source.at;
    enum verdict verdict =
        resampler_apply(stock->resampler, source.rate_hz, rate_hz, &frame, error);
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
    stock->undetected.size = 0;
}

void stock_clear(struct stock *stock)
{
    stock->sample_bytes = stock->origins.size = stock->count = 0;
    stock_end_second(stock);
}
