/* geotdoa_correlator_create and geotdoa_correlate */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/frame/detect.h"
#include "host/api/boundary.h"
#include "host/correlator/correlator.h"

#define RATE_TOLERANCE 1e-3

enum { USUAL_SAMPLES = 10240 };

static const struct layout OPTIONS = {"options",
                                      SIZE_THROUGH(struct geotdoa_correlator_options, method),
                                      sizeof(struct geotdoa_correlator_options)};
static const struct layout FRAMES = {"frames", SIZE_THROUGH(struct geotdoa_frame, start_s),
                                     sizeof(struct geotdoa_frame)};
static const struct layout PAIRS = {"pairs", SIZE_THROUGH(struct geotdoa_pair, window),
                                    sizeof(struct geotdoa_pair)};
static const struct layout PEAKS = {"peaks", SIZE_THROUGH(struct geotdoa_peak, flags),
                                    sizeof(struct geotdoa_peak)};

struct geotdoa_correlator {
    struct correlator *correlator;
    struct correlator_lane *lane;
    bool coherent;
    struct correlator_task task;
    float *levelled; /* the frame in hand */
    size_t levelled_capacity;
};

struct request {
    struct geotdoa_frame *frames;
    struct geotdoa_pair *pairs;
    size_t frame_count, pair_count;
    bool coherent;
};

/* As much of a request as suits the device at once. */
struct part {
    struct correlator_frame *frames;
    struct correlator_pair *pairs;
    struct correlator_peak *peaks;
    uint32_t *places; /* for each frame of the request: 1 + its index here, or 0 */
    size_t frame_count, pair_count, sample_bytes;
};

static bool open_device(struct geotdoa_correlator *self,
                        const struct geotdoa_correlator_options *given, struct error *error)
{
    struct correlator_options options = {
        .device = given->device ? given->device : "auto",
        .interpolation = given->interpolation ? given->interpolation : 2,
        .lanes = 1,
        .method = given->method == GEOTDOA_COHERENT ? &method_coherent : &method_full,
        .samples = USUAL_SAMPLES,
    };
    if (!boundary_within("method", given->method, GEOTDOA_DIFFERENTIAL, GEOTDOA_COHERENT, error) ||
        !boundary_within("carrier_search_hz", given->carrier_search_hz, 0, 1e10, error))
        return FAIL_AT(error, "options");
    self->coherent = given->method == GEOTDOA_COHERENT;
    self->task = (struct correlator_task){
        .method = options.method,
        .afresh = true,
        .search_hz = given->carrier_search_hz > 0 ? given->carrier_search_hz : NAN};
    self->correlator = correlator_create(&options, error);
    if (!self->correlator)
        return false;
    if (correlator_device_count(self->correlator) > 1)
        return FAIL_USAGE(
            error, "options: device is %s, but a correlator works on one device; make one for each",
            options.device);
    self->lane = correlator_lane_create(self->correlator, 0, error);
    return self->lane != NULL;
}

enum geotdoa_status geotdoa_correlator_create(const struct geotdoa_correlator_options *options,
                                              struct geotdoa_correlator **correlator,
                                              struct geotdoa_error *error)
{
    static const struct geotdoa_correlator_options defaults = {.size = sizeof defaults};
    struct error why = {0};
    if (!correlator)
        return boundary_status(FAIL_USAGE(&why, "correlator is NULL"), &why, error);
    struct geotdoa_correlator_options *given =
        boundary_take(&OPTIONS, options ? options : &defaults, 1, &why);
    *correlator = given ? array_create(1, sizeof **correlator, &why) : NULL;
    if (*correlator && !open_device(*correlator, given, &why)) {
        geotdoa_correlator_destroy(*correlator);
        *correlator = NULL;
    }
    free(given);
    return boundary_status(*correlator != NULL, &why, error);
}

void geotdoa_correlator_destroy(struct geotdoa_correlator *correlator)
{
    if (!correlator)
        return;
    correlator_lane_destroy(&correlator->lane);
    correlator_destroy(&correlator->correlator);
    free(correlator->levelled);
    free(correlator);
}

static struct frame frame_of(const struct geotdoa_frame *given)
{
    static const enum sample_type types[] = {
        [GEOTDOA_INT8] = SAMPLE_I8, [GEOTDOA_INT16] = SAMPLE_I16, [GEOTDOA_FLOAT32] = SAMPLE_F32};
    return (struct frame){.kind = given->flags & GEOTDOA_IQ ? FRAME_IQ : FRAME_DETECTED,
                          .type = types[given->type],
                          .scale = 1,
                          .count = (uint32_t)given->count,
                          .samples = given->samples};
}

static bool check_frame(const struct geotdoa_frame *given, struct error *error)
{
    if (!boundary_within("count", (double)given->count, 3, LIMIT_FRAME_SAMPLES, error) ||
        !boundary_within("type", given->type, GEOTDOA_INT8, GEOTDOA_FLOAT32, error) ||
        !boundary_within("flags", given->flags, 0, GEOTDOA_IQ | GEOTDOA_INVERTED, error) ||
        !boundary_within("rate_hz", given->rate_hz, 1e-3, 1e12, error) ||
        !boundary_within("start_s", given->start_s, -UTC_DAY_S, UTC_DAY_S, error))
        return false;
    struct frame frame = frame_of(given);
    if (!frame.samples || (uintptr_t)frame.samples % sample_size(frame.type) != 0)
        return FAIL_USAGE(error, "samples is %s",
                          frame.samples ? "not aligned for its type" : "NULL");
    const float *values = frame.samples;
    for (size_t i = 0; frame.type == SAMPLE_F32 && i < frame_bytes(&frame) / sizeof *values; i++)
        if (!isfinite(values[i]))
            return FAIL_USAGE(error, "samples[%zu] is not a finite number", i);
    return true;
}

/* Also fills in the default window. */
static bool check_pair(const struct request *request, struct geotdoa_pair *pair,
                       struct error *error)
{
    if (pair->station >= request->frame_count || pair->reference >= request->frame_count)
        return FAIL_USAGE(error, "it joins frames %u and %u, but there are %zu", pair->station,
                          pair->reference, request->frame_count);
    const struct geotdoa_frame *station = &request->frames[pair->station];
    const struct geotdoa_frame *reference = &request->frames[pair->reference];
    if (pair->offset == 0 && pair->window == 0) {
        pair->offset = (uint32_t)(reference->count + 9) / 10;
        pair->window = (uint32_t)reference->count - 2 * pair->offset;
    }
    if (pair->window < 2 || (uint64_t)pair->offset + pair->window > reference->count ||
        pair->window > station->count - 2)
        return FAIL_USAGE(error,
                          "window %u from offset %u does not fit: it must be 2 samples or more, "
                          "within the reference's %zu, and 2 fewer than the station's %zu at most",
                          pair->window, pair->offset, reference->count, station->count);
    if (request->coherent && !(station->flags & reference->flags & GEOTDOA_IQ))
        return FAIL_USAGE(error, "the coherent method needs I/Q frames");
    double tolerance = request->coherent ? 1.0 / pair->window : RATE_TOLERANCE;
    return fabs(station->rate_hz / reference->rate_hz - 1) <= tolerance ||
           FAIL_USAGE(error, "the rates are %.10g and %.10g Hz; resample one", station->rate_hz,
                      reference->rate_hz);
}

static bool check_request(const struct request *request, struct error *error)
{
    for (size_t i = 0; i < request->frame_count; i++)
        if (!check_frame(&request->frames[i], error))
            return FAIL_AT(error, "frames[%zu]", i);
    for (size_t i = 0; i < request->pair_count; i++)
        if (!check_pair(request, &request->pairs[i], error))
            return FAIL_AT(error, "pairs[%zu]", i);
    return true;
}

/* Floats come in any unit, and their squares must neither overflow nor vanish. A power of two
 * changes no digit. */
static bool level(struct geotdoa_correlator *self, struct frame *frame, struct error *error)
{
    const float *values = frame->samples;
    size_t count = frame_bytes(frame) / sizeof *values;
    if (!ARRAY_RESERVE(self->levelled, self->levelled_capacity, count, error))
        return false;
    float largest = 0;
    for (size_t i = 0; i < count; i++)
        largest = fabsf(values[i]) > largest ? fabsf(values[i]) : largest;
    double gain = largest > 0 ? ldexp(1, -ilogbf(largest)) : 1;
    for (size_t i = 0; i < count; i++)
        self->levelled[i] = (float)(values[i] * gain);
    frame->samples = self->levelled;
    return true;
}

static bool place_frame(struct geotdoa_correlator *self, const struct request *request,
                        uint32_t index, struct part *part, struct error *error)
{
    if (part->places[index])
        return true;
    const struct geotdoa_frame *given = &request->frames[index];
    struct frame frame = frame_of(given);
    bool detects =
        frame.kind == FRAME_IQ && !self->coherent && !correlator_lane_detects(self->lane, &frame);
    size_t bytes = detects ? frame.count * sizeof(float) : frame_bytes(&frame);
    size_t at = part->sample_bytes;
    part->sample_bytes += correlator_aligned(bytes);
    char *samples = correlator_lane_samples(self->lane, part->sample_bytes, error);
    if (!samples || (frame.type == SAMPLE_F32 && !level(self, &frame, error)))
        return false;
    void *place = samples + at;
    if (!detects)
        memcpy(place, frame.samples, bytes);
    else if (!detect_iq(&frame, place))
        memset(place, 0, bytes);
    part->frames[part->frame_count++] = (struct correlator_frame){
        .at = at,
        .count = frame.count,
        .kind = detects ? FRAME_DETECTED : frame.kind,
        .type = detects ? SAMPLE_F32 : frame.type,
        .scale = given->flags & GEOTDOA_INVERTED ? -1 : 1,
        .start_s = given->start_s,
        .rate_hz = given->rate_hz,
    };
    part->places[index] = (uint32_t)part->frame_count;
    return true;
}

static struct geotdoa_peak peak_of(const struct request *request, const struct geotdoa_pair *pair,
                                   const struct correlator_peak *peak)
{
    if (peak->flags & PEAK_NONE)
        return (struct geotdoa_peak){.tdoa_ns = NAN,
                                     .q = NAN,
                                     .rho = NAN,
                                     .flags = GEOTDOA_NO_PEAK,
                                     .carrier_hz = NAN,
                                     .sigma_ns = NAN};
    const struct geotdoa_frame *station = &request->frames[pair->station];
    const struct geotdoa_frame *reference = &request->frames[pair->reference];
    /* As in the tables, the window's centre is what is timed. */
    double half = pair->window / 2.0;
    double tdoa_s = (peak->lag + half) / station->rate_hz -
                    (pair->offset + half) / reference->rate_hz +
                    (station->start_s - reference->start_s);
    return (struct geotdoa_peak){
        .tdoa_ns = tdoa_s * 1e9,
        .q = peak->q,
        .rho = peak->rho,
        .flags = (peak->flags & PEAK_NEAR_EDGE ? GEOTDOA_NEAR_EDGE : 0U) |
                 (peak->flags & PEAK_RIVALLED ? GEOTDOA_RIVALLED : 0U),
        .carrier_hz = request->coherent ? peak->carrier_hz : NAN,
        .sigma_ns = request->coherent ? peak->sigma / station->rate_hz * 1e9 : NAN};
}

/* The part's one pair, as a network of two stations with no past. */
static bool cohere(struct geotdoa_correlator *self, const struct part *part, struct error *error)
{
    struct correlator_pair pair = part->pairs[0];
    struct correlator_frame frames[2] = {part->frames[pair.reference], part->frames[pair.station]};
    pair.reference = frames[0].station = 0;
    pair.station = frames[1].station = 1;
    struct correlator_batch batch = {
        .frames = frames, .frame_count = 2, .pairs = &pair, .pair_count = 1};
    return correlator_run(self->lane, &self->task, &batch, part->peaks, error);
}

/* The part holds the request's pairs from `first`, and is left empty. */
static bool run_part(struct geotdoa_correlator *self, const struct request *request, size_t first,
                     struct part *part, struct geotdoa_peak *peaks, struct error *error)
{
    struct correlator_batch batch = {.frames = part->frames,
                                     .frame_count = part->frame_count,
                                     .pairs = part->pairs,
                                     .pair_count = part->pair_count};
    if (!(self->coherent ? cohere(self, part, error)
                         : correlator_run(self->lane, &self->task, &batch, part->peaks, error)))
        return false;
    for (size_t i = 0; i < part->pair_count; i++) {
        const struct geotdoa_pair *pair = &request->pairs[first + i];
        struct geotdoa_peak peak = peak_of(request, pair, &part->peaks[i]);
        boundary_give(&PEAKS, &peak, peaks, first + i);
        part->places[pair->station] = part->places[pair->reference] = 0;
    }
    part->frame_count = part->pair_count = part->sample_bytes = 0;
    return true;
}

static bool run_parts(struct geotdoa_correlator *self, const struct request *request,
                      struct geotdoa_peak *peaks, struct error *error)
{
    struct correlator_limits limits = correlator_batch_limits(self->correlator, 0);
    if (self->coherent)
        limits.pairs = 1;
    struct part part = {
        .frames = array_create(2 * limits.pairs, sizeof *part.frames, error),
        .pairs = array_create(limits.pairs, sizeof *part.pairs, error),
        .peaks = array_create(limits.pairs, sizeof *part.peaks, error),
        .places = array_create(request->frame_count, sizeof *part.places, error),
    };
    bool done = part.frames && part.pairs && part.peaks && part.places;
    for (size_t i = 0; done && i < request->pair_count; i++) {
        const struct geotdoa_pair *pair = &request->pairs[i];
        done = place_frame(self, request, pair->station, &part, error) &&
               place_frame(self, request, pair->reference, &part, error);
        part.pairs[part.pair_count++] =
            (struct correlator_pair){.station = part.places[pair->station] - 1,
                                     .reference = part.places[pair->reference] - 1,
                                     .offset = pair->offset,
                                     .window = pair->window};
        if (done && (i + 1 == request->pair_count || part.pair_count == limits.pairs ||
                     part.sample_bytes >= limits.sample_bytes))
            done = run_part(self, request, i + 1 - part.pair_count, &part, peaks, error);
    }
    free(part.places);
    free(part.peaks);
    free(part.pairs);
    free(part.frames);
    return done;
}

enum geotdoa_status geotdoa_correlate(struct geotdoa_correlator *correlator,
                                      const struct geotdoa_frame *frames, size_t frame_count,
                                      const struct geotdoa_pair *pairs, size_t pair_count,
                                      struct geotdoa_peak *peaks, struct geotdoa_error *error)
{
    struct error why = {0};
    if (!correlator)
        return boundary_status(FAIL_USAGE(&why, "correlator is NULL"), &why, error);
    struct request request = {
        .frame_count = frame_count, .pair_count = pair_count, .coherent = correlator->coherent};
    if (boundary_can_give(&PEAKS, peaks, pair_count, &why))
        request.frames = boundary_take(&FRAMES, frames, frame_count, &why);
    if (request.frames)
        request.pairs = boundary_take(&PAIRS, pairs, pair_count, &why);
    bool done = request.pairs && check_request(&request, &why) &&
                run_parts(correlator, &request, peaks, &why);
    free(request.pairs);
    free(request.frames);
    return boundary_status(done, &why, error);
}
