#include "host/pipeline/correlate/shelf.h"

#include <math.h>
#include <stdlib.h>

#include "core/frame/detect.h"
#include "core/geo/vec3.h"
#include "host/pipeline/condition/band.h"
#include "host/pipeline/condition/resample.h"
#include "host/pipeline/correlate/window.h"

bool shelf_open(struct shelf *shelf, const struct network *network, struct correlator *correlator,
                struct error *error)
{
    shelf->network = network;
    struct band band = network->correlator.band_hz;
    if (!isnan(band.low_hz)) {
        shelf->band = band_filter_create(band.low_hz, band.high_hz, error);
        if (!shelf->band)
            return false;
    }
    shelf->resampler = resampler_create(error);
    shelf->lane = shelf->resampler ? correlator_lane_create(correlator, error) : NULL;
    return shelf->lane != NULL;
}

void shelf_close(struct shelf *shelf)
{
    correlator_lane_destroy(&shelf->lane);
    band_filter_destroy(&shelf->band);
    resampler_destroy(&shelf->resampler);
    free(shelf->frames);
    free(shelf->held);
    free(shelf->origins.text);
    free(shelf->undetected.text);
}

static size_t aligned(size_t bytes)
{
    return (bytes + CORRELATOR_ALIGNMENT - 1) / CORRELATOR_ALIGNMENT * CORRELATOR_ALIGNMENT;
}

static bool needs_detecting(const struct shelf *shelf, const struct frame *frame)
{
    return frame->kind == FRAME_IQ && shelf->network->correlator.method == METHOD_DIFFERENTIAL;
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
static enum verdict place(struct shelf *shelf, size_t index, const struct frame *frame,
                          struct held_frame held, struct error *error)
{
    bool detects = needs_detecting(shelf, frame);
    size_t bytes = detects ? frame->count * sizeof(float) : frame_bytes(frame);
    char *samples =
        correlator_lane_samples(shelf->lane, shelf->sample_bytes + aligned(bytes), error);
    if (!samples || !ARRAY_RESERVE(shelf->frames, shelf->frame_capacity, shelf->count + 1, error) ||
        !ARRAY_RESERVE(shelf->held, shelf->held_capacity, shelf->count + 1, error))
        return VERDICT_FAILED;
    void *to = samples + shelf->sample_bytes;
    if (detects && !detect_iq(frame, to))
        return UNWANTED(error, "constant frame: the detected signal has no variance");
    if (!detects && is_constant_iq(frame))
        return UNWANTED(error, "constant frame: the I/Q has no variance");
    if (!detects)
        memcpy(to, frame->samples, bytes);

    const struct network *network = shelf->network;
    const struct station *station = &network->stations[index];
    struct utc time = {frame->day, frame->second};
    row_side_fill(&held.side, station, frame);
    held.frame = *frame;
    bool automatic = isnan(dated_at(&network->correlator.offset, time));
    held.path_s = automatic ? slot_path_s(network, station, time) : NAN;
    float scale = frame->kind == FRAME_IQ ? 1 : (float)frame->scale;
    shelf->held[shelf->count] = held;
    shelf->frames[shelf->count++] = (struct correlator_frame){
        .at = shelf->sample_bytes,
        .count = frame->count,
        .type = detects ? SAMPLE_F32 : frame->type,
        .scale = dated_at(&station->invert, time) != 0 ? -scale : scale,
        .station = (uint32_t)index,
        .second = frame->second,
        .start_s = frame->start_s,
        .rate_hz = held.side.rate_hz,
    };
    shelf->sample_bytes += aligned(bytes);
    return VERDICT_SOUND;
}

enum verdict shelf_add(struct shelf *shelf, size_t station, const struct frame *frame,
                       const char *file, const char *member, struct error *error)
{
    struct frame filtered = *frame;
    if (shelf->band) {
        double ratio = dated_at(&shelf->network->stations[station].rate_ratio,
                                (struct utc){frame->day, frame->second});
        enum verdict verdict =
            band_filter_apply(shelf->band, frame->rate_hz * ratio, &filtered, error);
        if (verdict != VERDICT_SOUND)
            return verdict;
    }
    shelf->undetected.size = aligned(shelf->undetected.size);
    struct held_frame held = {.undetected_at = shelf->undetected.size,
                              .file_at = shelf->origins.size,
                              .member_at = shelf->origins.size + strlen(file) + 1};
    if (!lines_append(&shelf->origins, file, strlen(file) + 1, error) ||
        !lines_append(&shelf->origins, member, strlen(member) + 1, error) ||
        (needs_detecting(shelf, &filtered) &&
         !lines_append(&shelf->undetected, filtered.samples, frame_bytes(&filtered), error)))
        return VERDICT_FAILED;
    return place(shelf, station, &filtered, held, error);
}

enum verdict shelf_resample(struct shelf *shelf, uint32_t *index, double rate_hz,
                            struct error *error)
{
    const struct correlator_frame source = shelf->frames[*index];
    for (size_t i = shelf->count; i-- > shelf->second_begins && shelf->held[i].resampled;) {
        if (shelf->frames[i].station == source.station && shelf->frames[i].rate_hz == rate_hz) {
            *index = (uint32_t)i;
            return VERDICT_SOUND;
        }
    }
    struct held_frame held = shelf->held[*index];
    struct frame frame = held.frame;
    const char *lane_samples = correlator_lane_samples(shelf->lane, shelf->sample_bytes, error);
    if (!lane_samples)
        return VERDICT_FAILED;
    frame.samples = needs_detecting(shelf, &frame) ? shelf->undetected.text + held.undetected_at
                                                   : lane_samples + source.at;
    held.resampled = true;
    enum verdict verdict =
        resampler_apply(shelf->resampler, source.rate_hz, rate_hz, &frame, error);
    if (verdict == VERDICT_SOUND)
        verdict = place(shelf, source.station, &frame, held, error);
    if (verdict == VERDICT_SOUND) {
        *index = (uint32_t)shelf->count - 1;
        shelf->frames[*index].rate_hz = rate_hz; /* to the last bit, so that it is found again */
    }
    return verdict;
}

void shelf_end_second(struct shelf *shelf)
{
    shelf->second_begins = shelf->count;
    shelf->undetected.size = 0;
}

void shelf_clear(struct shelf *shelf)
{
    shelf->sample_bytes = shelf->origins.size = shelf->count = 0;
    shelf_end_second(shelf);
}
