#include "host/stages/correlate/review.h"

#include <stdlib.h>

#include "core/dsp/band.h"
#include "core/dsp/likeness.h"

/* Of the signal that two frames share; 22 Msym/s at 50 MHz has 0.70. Below the first, detection
 * aliases and draws the peak towards whole samples. Above the second the signal is narrow. */
static const double LEAST_LIKENESS = 0.67, MOST_LIKENESS = 0.88;
/* A lower detected rho comes of a weak signal, or of a rival that detection cannot tell apart. */
static const float LEAST_RHO = 0.4F;
/* A coherent peak that is this sharp and this sure [lags] gains nothing from a narrower band. */
static const float SHARP_WIDTH = 4, SHARP_SIGMA = 0.3F;
/* What stands out in a spectrum may be only a part of the signal, or none of it. The band's peak
 * gives way to that of the whole frames if this is so much higher. */
static const float WHOLE_Q_RATIO = 1.5F;

static const uint32_t ABSENT = UINT32_MAX;

/* Of a frame of the frame buffer, in the second in hand. */
struct view {
    double likeness; /* NaN until it is needed */
    uint32_t copy;   /* among the review's frames, or ABSENT */
    bool isolated;
};

struct review {
    const struct frame_buffer *buffer;
    struct correlator_lane *lane;
    struct band_filter *filter;
    struct view *views;

    /* The second in hand. */
    struct correlator_pair *pairs;
    struct correlator_peak *peaks;
    size_t count;

    /* Some of its pairs, with copies of their I/Q in the lane. */
    struct correlator_frame *frames;
    size_t frame_count, sample_bytes;
    size_t *origins;
    struct correlator_pair *chosen;
    struct correlator_peak *leads, *found;
    size_t chosen_count;
    size_t view_capacity, frame_capacity, origin_capacity, chosen_capacity, lead_capacity,
        found_capacity;
};

struct review *review_create(const struct frame_buffer *buffer, struct correlator *correlator,
                             size_t device, struct error *error)
{
    struct review *review = array_create(1, sizeof *review, error);
    if (!review)
        return NULL;
    review->buffer = buffer;
    review->lane = correlator_lane_create(correlator, device, error);
    review->filter = review->lane ? band_filter_create(error) : NULL;
    if (!review->filter)
        review_destroy(&review);
    return review;
}

void review_destroy(struct review **review)
{
    struct review *self = *review;
    if (!self)
        return;
    correlator_lane_destroy(&self->lane);
    band_filter_destroy(&self->filter);
    free(self->views);
    free(self->frames);
    free(self->origins);
    free(self->chosen);
    free(self->leads);
    free(self->found);
    free(self);
    *review = NULL;
}

static bool is_iq(const struct review *review, size_t pair)
{
    const struct held_frame *held = review->buffer->held;
    return held[review->pairs[pair].station].frame.kind == FRAME_IQ &&
           held[review->pairs[pair].reference].frame.kind == FRAME_IQ;
}

static double likeness_of_frame(struct review *review, uint32_t index)
{
    double *likeness = &review->views[index].likeness;
    if (isnan(*likeness)) {
        const struct frame frame = frame_buffer_frame(review->buffer, index);
        *likeness = likeness_of(&frame);
    }
    return *likeness;
}

/* Noise lowers the frames' likeness by the signal's share of their power, and the detected rho by
 * about the cube of that. */
static bool detection_serves(struct review *review, size_t pair)
{
    const struct correlator_peak *peak = &review->peaks[pair];
    if (!(peak->q >= METHOD_Q_SURE))
        return false;
    if (!is_iq(review, pair))
        return true;
    const double shared = sqrt(likeness_of_frame(review, review->pairs[pair].station) *
                               likeness_of_frame(review, review->pairs[pair].reference)) /
                          cbrt(fmin(1, peak->rho));
    return peak->rho >= LEAST_RHO && shared >= LEAST_LIKENESS && shared <= MOST_LIKENESS;
}

static bool is_sharp(const struct correlator_peak *peak)
{
    return peak->q >= METHOD_Q_FOUND && peak->width > 0 && peak->width < SHARP_WIDTH &&
           peak->sigma < SHARP_SIGMA;
}

static void choose_none(struct review *review)
{
    review->frame_count = review->sample_bytes = review->chosen_count = 0;
    for (size_t pair = 0; pair < review->count; pair++)
        review->views[review->pairs[pair].station].copy =
            review->views[review->pairs[pair].reference].copy = ABSENT;
}

/* With `isolates`, only its occupied band if it has a narrow one. */
static bool copy_frame(struct review *review, uint32_t index, bool isolates, struct error *error)
{
    struct view *view = &review->views[index];
    if (view->copy != ABSENT)
        return true;
    struct frame frame = frame_buffer_frame(review->buffer, index);
    const enum verdict verdict =
        isolates ? band_filter_isolate(review->filter, &frame, error) : VERDICT_UNWANTED;
    view->isolated = verdict == VERDICT_SOUND;
    const size_t at = review->sample_bytes;
    review->sample_bytes += correlator_aligned(frame_bytes(&frame));
    char *samples = verdict == VERDICT_FAILED
                        ? NULL
                        : correlator_lane_samples(review->lane, review->sample_bytes, error);
    if (!samples ||
        !ARRAY_RESERVE(review->frames, review->frame_capacity, review->frame_count + 1, error))
        return false;
    memcpy(samples + at, frame.samples, frame_bytes(&frame));
    view->copy = (uint32_t)review->frame_count++;
    struct correlator_frame *copy = &review->frames[view->copy];
    *copy = review->buffer->frames[index];
    copy->at = at;
    copy->kind = FRAME_IQ;
    copy->type = frame.type;
    return true;
}

/* With `isolates`, only if either frame has a narrow band. */
static bool choose(struct review *review, size_t pair, bool isolates, struct error *error)
{
    const struct correlator_pair *own = &review->pairs[pair];
    if (!copy_frame(review, own->station, isolates, error) ||
        !copy_frame(review, own->reference, isolates, error))
        return false;
    const struct view *x = &review->views[own->station], *y = &review->views[own->reference];
    if (isolates && !x->isolated && !y->isolated)
        return true;
    review->origins[review->chosen_count] = pair;
    review->leads[review->chosen_count] = review->peaks[pair];
    review->chosen[review->chosen_count++] =
        (struct correlator_pair){x->copy, y->copy, own->offset, own->window};
    return true;
}

static bool run_chosen(struct review *review, const struct method *method, struct error *error)
{
    const struct correlator_batch batch = {review->frames, review->frame_count, review->chosen,
                                           review->chosen_count};
    const struct correlator_task task = {
        .method = method,
        .search_hz = review->buffer->network->correlator.carrier_search_hz,
        .leads = method == &method_retime ? review->leads : NULL,
        .movable = review->buffer->follows ? review->chosen : NULL};
    return correlator_run(review->lane, &task, &batch, review->found, error);
}

static void adopt(struct review *review, size_t chosen)
{
    const size_t pair = review->origins[chosen];
    review->pairs[pair].offset = review->chosen[chosen].offset;
    review->pairs[pair].window = review->chosen[chosen].window;
    review->peaks[pair] = review->found[chosen];
    review->peaks[pair].flags &= ~(uint32_t)PEAK_TRACKED;
}

/* `is_wide` is set if the peak of any detected pair stands. */
static bool retime(struct review *review, bool *is_wide, struct error *error)
{
    choose_none(review);
    for (size_t pair = 0; pair < review->count; pair++) {
        if (detection_serves(review, pair))
            *is_wide = true;
        else if (is_iq(review, pair) && !(review->peaks[pair].flags & PEAK_NONE) &&
                 !choose(review, pair, false, error))
            return false;
    }
    if (!run_chosen(review, &method_retime, error))
        return false;
    for (size_t i = 0; i < review->chosen_count; i++)
        if (review->found[i].q >= METHOD_Q_FOUND)
            adopt(review, i);
    return true;
}

/* band_hz, if it is given, has already chosen the band. */
static bool narrow(struct review *review, struct error *error)
{
    choose_none(review);
    for (size_t pair = 0; pair < review->count; pair++)
        if (is_iq(review, pair) && !choose(review, pair, !review->buffer->band, error))
            return false;
    if (!run_chosen(review, &method_narrow, error))
        return false;
    for (size_t i = 0; i < review->chosen_count; i++) {
        const struct correlator_peak *whole = &review->leads[i], *found = &review->found[i];
        const bool is_coherent = review->buffer->method->takes_iq || whole->width > 0;
        if (is_coherent ? WHOLE_Q_RATIO * found->q > whole->q : found->q >= METHOD_Q_FOUND)
            adopt(review, i);
    }
    return true;
}

/* One wide peak shows that the signal is wide, so a dead station costs no spectrum. */
static bool review_second(struct review *review, struct error *error)
{
    const bool is_coherent = review->buffer->method->takes_iq;
    bool is_wide = false;
    if (!is_coherent && !retime(review, &is_wide, error))
        return false;
    for (size_t pair = 0; pair < review->count; pair++)
        is_wide |= is_sharp(&review->peaks[pair]);
    return is_wide || (is_coherent && review->buffer->band) || narrow(review, error);
}

bool review_run(struct review *review, struct correlator_pair *pairs, struct correlator_peak *peaks,
                size_t count, struct error *error)
{
    const struct frame_buffer *buffer = review->buffer;
    if (!ARRAY_RESERVE(review->views, review->view_capacity, buffer->count, error) ||
        !ARRAY_RESERVE(review->origins, review->origin_capacity, count, error) ||
        !ARRAY_RESERVE(review->chosen, review->chosen_capacity, count, error) ||
        !ARRAY_RESERVE(review->leads, review->lead_capacity, count, error) ||
        !ARRAY_RESERVE(review->found, review->found_capacity, count, error))
        return false;
    for (size_t i = 0; i < buffer->count; i++)
        review->views[i].likeness = NAN;
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && buffer->frames[pairs[end].station].second ==
                                  buffer->frames[pairs[first].station].second)
            end++;
        review->pairs = pairs + first;
        review->peaks = peaks + first;
        review->count = end - first;
        if (!review_second(review, error))
            return false;
    }
    return true;
}
