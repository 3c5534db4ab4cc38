/* geotdoa_correlator_create and the calls that correlate: the caller's arrays are checked, and go
 * through a frame list and correlator_run, as the frames of the correlate stage do. */
#include <math.h>
#include <stdlib.h>

#include "core/base/size.h"
#include "core/frame/sample.h"
#include "host/api/boundary.h"
#include "host/correlator/correlator.h"
#include "host/correlator/method/beam/refer.h"
#include "host/correlator/method/selection.h"

#define RATE_TOLERANCE 1e-3

enum { USUAL_SAMPLES = 10240 };

struct geotdoa_correlator {
    struct correlator *correlator;
    struct correlator_task task;
    /* As much of a request as suits the device at once. */
    struct frame_list list;
    struct selection part;
    uint32_t *places; /* for each frame of the request: 1 + its index in the list, or 0 */
    float *levelled;  /* the frame in hand */
};

struct request {
    const struct geotdoa_frame *frames;
    const struct geotdoa_pair *pairs;
    size_t frame_count, pair_count;
    bool coherent;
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
    return frame_list_open(&self->list, self->correlator, 0, error);
}

enum geotdoa_status geotdoa_correlator_create(const struct geotdoa_correlator_options *options,
                                              struct geotdoa_correlator **correlator,
                                              struct geotdoa_error *error)
{
    static const struct geotdoa_correlator_options defaults = {.size = sizeof defaults};
    struct error why = {0};
    if (!correlator)
        return boundary_status(FAIL_USAGE(&why, "correlator is NULL"), &why, error);
    options = options ? options : &defaults;
    *correlator =
        BOUNDARY_INPUT(options, 1, &why) ? array_create(1, sizeof **correlator, &why) : NULL;
    if (*correlator && !open_device(*correlator, options, &why)) {
        geotdoa_correlator_destroy(*correlator);
        *correlator = NULL;
    }
    return boundary_status(*correlator != NULL, &why, error);
}

void geotdoa_correlator_destroy(struct geotdoa_correlator *correlator)
{
    if (!correlator)
        return;
    lane_destroy(&correlator->list.lane);
    correlator_destroy(&correlator->correlator);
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

static struct correlator_pair usual_pair(const struct request *request, uint32_t station,
                                         uint32_t reference)
{
    const uint32_t count = (uint32_t)request->frames[reference].count, offset = (count + 9) / 10;
    return (struct correlator_pair){station, reference, offset, count - 2 * offset};
}

/* With the default window, if it has none. */
static struct correlator_pair pair_of(const struct request *request, size_t index)
{
    const struct geotdoa_pair *given = &request->pairs[index];
    if (given->offset == 0 && given->window == 0 && given->reference < request->frame_count)
        return usual_pair(request, given->station, given->reference);
    return (struct correlator_pair){given->station, given->reference, given->offset, given->window};
}

static bool check_pair(const struct request *request, struct correlator_pair pair,
                       struct error *error)
{
    if (pair.station >= request->frame_count || pair.reference >= request->frame_count)
        return FAIL_USAGE(error, "it joins frames %u and %u, but there are %zu", pair.station,
                          pair.reference, request->frame_count);
    const struct geotdoa_frame *station = &request->frames[pair.station];
    const struct geotdoa_frame *reference = &request->frames[pair.reference];
    if (pair.window < 2 || (uint64_t)pair.offset + pair.window > reference->count ||
        pair.window > station->count - 2)
        return FAIL_USAGE(error,
                          "window %u from offset %u does not fit: it must be 2 samples or more, "
                          "within the reference's %zu, and 2 fewer than the station's %zu at most",
                          pair.window, pair.offset, reference->count, station->count);
    if (request->coherent && !(station->flags & reference->flags & GEOTDOA_IQ))
        return FAIL_USAGE(error, "the coherent method needs I/Q frames");
    double tolerance = request->coherent ? 1.0 / pair.window : RATE_TOLERANCE;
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
        if (!check_pair(request, pair_of(request, i), error))
            return FAIL_AT(error, "pairs[%zu]", i);
    return true;
}

/* Floats come in any unit, and their squares must neither overflow nor vanish. A power of two
 * changes no digit. */
static bool level(struct geotdoa_correlator *self, struct frame *frame, struct error *error)
{
    const float *values = frame->samples;
    size_t count = frame_bytes(frame) / sizeof *values;
    if (!ARENA_RESERVE(&self->list.lane->arena, self->levelled, count, error))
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

/* Changes `*index` from the request's frames to the list's. */
static bool list_frame(struct geotdoa_correlator *self, const struct request *request,
                       uint32_t *index, struct error *error)
{
    const struct geotdoa_frame *given = &request->frames[*index];
    uint32_t *place = &self->places[*index];
    if (!*place) {
        struct frame frame = frame_of(given);
        /* The coherent method takes each pair as a network of two stations with no past. */
        const struct correlator_frame about = {.scale = given->flags & GEOTDOA_INVERTED ? -1 : 1,
                                               .station = self->list.count > 0,
                                               .start_s = given->start_s,
                                               .rate_hz = given->rate_hz};
        if ((frame.type == SAMPLE_F32 && !level(self, &frame, error)) ||
            frame_list_add(&self->list, &frame, request->coherent, about, error) == VERDICT_FAILED)
            return false;
        *place = request->coherent ? 0 : (uint32_t)self->list.count;
    }
    *index = (*place ? *place : (uint32_t)self->list.count) - 1;
    return true;
}

static struct geotdoa_peak peak_of(const struct geotdoa_correlator *self, size_t index)
{
    const struct correlator_pair pair = self->part.pairs[index];
    const struct correlator_peak *peak = &self->part.peaks[index];
    struct geotdoa_peak given = {sizeof given, NAN, NAN, NAN, GEOTDOA_NO_PEAK, NAN, NAN};
    if (peak->flags & PEAK_NONE)
        return given;
    given.tdoa_ns = pair_tdoa_s(self->list.frames, pair, peak->lag) * 1e9;
    given.q = peak->q;
    given.rho = peak->rho;
    given.flags = (peak->flags & PEAK_NEAR_EDGE ? GEOTDOA_NEAR_EDGE : 0U) |
                  (peak->flags & PEAK_RIVALLED ? GEOTDOA_RIVALLED : 0U);
    if (self->task.method->takes_iq) {
        given.carrier_hz = peak->carrier_hz;
        given.sigma_ns = peak->sigma / self->list.frames[pair.station].rate_hz * 1e9;
    }
    return given;
}

/* Leaves the part empty. */
static bool run_part(struct geotdoa_correlator *self, const struct request *request,
                     struct geotdoa_peak *peaks, struct error *error)
{
    struct selection *part = &self->part;
    const struct correlator_batch batch = {self->list.frames, self->list.count, part->pairs,
                                           part->count};
    if (!correlator_run(self->list.lane, &self->task, &batch, part->peaks, error))
        return false;
    for (size_t i = 0; i < part->count; i++) {
        const struct geotdoa_pair *pair = &request->pairs[part->origins[i]];
        self->places[pair->station] = self->places[pair->reference] = 0;
        peaks[part->origins[i]] = peak_of(self, i);
    }
    self->list.count = self->list.sample_bytes = part->count = 0;
    return true;
}

static bool run_parts(struct geotdoa_correlator *self, const struct request *request,
                      struct geotdoa_peak *peaks, struct error *error)
{
    const struct correlator_limits limits = correlator_batch_limits(self->correlator, 0);
    const size_t most_pairs = request->coherent ? 1 : limits.pairs;
    self->list.count = self->list.sample_bytes = 0;
    self->places = array_create(request->frame_count, sizeof *self->places, error);
    bool done =
        self->places && selection_reserve(&self->part, &self->list.lane->arena, most_pairs, error);
    for (size_t i = 0; done && i < request->pair_count; i++) {
        struct correlator_pair pair = pair_of(request, i);
        done = list_frame(self, request, &pair.reference, error) &&
               list_frame(self, request, &pair.station, error);
        selection_add(&self->part, i, pair);
        if (done && (i + 1 == request->pair_count || self->part.count == most_pairs ||
                     self->list.sample_bytes >= limits.sample_bytes))
            done = run_part(self, request, peaks, error);
    }
    free(self->places);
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
    const struct request request = {frames, pairs, frame_count, pair_count,
                                    correlator->task.method->takes_iq};
    bool done = BOUNDARY_OUTPUT(peaks, pair_count, &why) &&
                BOUNDARY_INPUT(frames, frame_count, &why) &&
                BOUNDARY_INPUT(pairs, pair_count, &why) && check_request(&request, &why) &&
                run_parts(correlator, &request, peaks, &why);
    return boundary_status(done, &why, error);
}

/* The beam's weights need detected frames at unit variance. */
static float unit_scale(const struct frame *frame)
{
    double squares = 0;
    for (size_t n = 0; frame->kind == FRAME_DETECTED && n < frame->count; n++)
        squares += pow(frame_number(frame, n), 2);
    return squares > 0 ? (float)sqrt(frame->count / squares) : 1;
}

static bool list_element(struct geotdoa_correlator *self, const struct request *request,
                         uint32_t index, struct error *error)
{
    const struct geotdoa_frame *given = &request->frames[index];
    const struct correlator_pair pair = usual_pair(request, index, index);
    const struct correlator_pair with_first = {
        index, 0, 0, (uint32_t)size_min(pair.window, request->frames[0].count)};
    struct frame frame = frame_of(given);
    if (!check_pair(request, with_first, error))
        return FAIL_AT(error, "frames[%u] with frames[0]", index);
    if (frame.type == SAMPLE_F32 && !level(self, &frame, error))
        return false;
    const float scale = unit_scale(&frame);
    const struct correlator_frame about = {.scale =
                                               given->flags & GEOTDOA_INVERTED ? -scale : scale,
                                           .station = index,
                                           .start_s = given->start_s,
                                           .rate_hz = given->rate_hz};
    selection_add(&self->part, index, pair);
    return frame_list_add(&self->list, &frame, request->coherent, about, error) != VERDICT_FAILED;
}

static bool run_beam(struct geotdoa_correlator *self, const struct request *request,
                     struct geotdoa_peak *peaks, size_t *reference, struct error *error)
{
    struct selection *part = &self->part;
    const size_t count = request->frame_count;
    self->list.count = self->list.sample_bytes = 0;
    bool done = selection_reserve(part, &self->list.lane->arena, count, error);
    for (uint32_t i = 0; done && i < count; i++)
        done = list_element(self, request, i, error);
    struct correlator_task task = self->task;
    task.method = request->coherent ? &method_beam_iq : &method_beam;
    const struct correlator_batch batch = {self->list.frames, count, part->pairs, count};
    if (!done || !correlator_run(self->list.lane, &task, &batch, part->peaks, error))
        return false;
    *reference = beam_refer(batch.frames, part->pairs, part->peaks, count, -1);
    for (size_t i = 0; i < count; i++) {
        peaks[i] = peak_of(self, i);
        if (!(peaks[i].flags & GEOTDOA_NO_PEAK))
            peaks[i].sigma_ns = part->peaks[i].sigma / batch.frames[i].rate_hz * 1e9;
    }
    return true;
}

enum geotdoa_status geotdoa_correlate_beam(struct geotdoa_correlator *correlator,
                                           const struct geotdoa_frame *frames, size_t frame_count,
                                           struct geotdoa_peak *peaks, size_t *reference,
                                           struct geotdoa_error *error)
{
    struct error why = {0};
    if (!correlator || !reference)
        return boundary_status(
            FAIL_USAGE(&why, "%s is NULL", correlator ? "reference" : "correlator"), &why, error);
    const struct request request = {frames, NULL, frame_count, 0,
                                    correlator->task.method->takes_iq};
    bool done = boundary_within("frame_count", (double)frame_count, 2, LIMIT_STATIONS, &why) &&
                BOUNDARY_OUTPUT(peaks, frame_count, &why) &&
                BOUNDARY_INPUT(frames, frame_count, &why) && check_request(&request, &why) &&
                run_beam(correlator, &request, peaks, reference, &why);
    return boundary_status(done, &why, error);
}
