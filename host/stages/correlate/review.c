#include "host/stages/correlate/review.h"

#include <stdlib.h>

#include "core/dsp/band.h"
#include "core/dsp/likeness.h"
#include "core/frame/detect.h"
#include "host/correlator/method/selection.h"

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
    struct band_filter *filter;
    struct view *views;

    /* The second in hand. */
    struct correlator_pair *pairs;
    struct correlator_peak *peaks;
    size_t count;

    /* Some of its pairs, with copies of their I/Q, and the peaks that they had. */
    struct frame_list copies;
    struct selection chosen;
    struct correlator_peak *leads;
};

struct review *review_create(const struct frame_buffer *buffer, struct correlator *correlator,
                             size_t device, struct error *error)
{
    struct review *review = array_create(1, sizeof *review, error);
    if (!review)
        return NULL;
    review->buffer = buffer;
    if (frame_list_open(&review->copies, correlator, device, error))
        review->filter = band_filter_create(error);
    if (!review->filter)
        review_destroy(&review);
    return review;
}

void review_destroy(struct review **review)
{
    struct review *self = *review;
    if (!self)
        return;
    lane_destroy(&self->copies.lane);
    band_filter_destroy(&self->filter);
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
    if (review->buffer->list.frames[review->pairs[pair].station].rate_hz < DETECT_LEAST_RATE_HZ)
        return false;
    const double shared = sqrt(likeness_of_frame(review, review->pairs[pair].station) *
                               likeness_of_frame(review, review->pairs[pair].reference)) /
                          cbrt(fmin(1, peak->rho));
    return peak->rho >= LEAST_RHO && shared >= LEAST_LIKENESS && shared <= MOST_LIKENESS;
}

static bool has_sharp_peak(const struct review *review)
{
    for (const struct correlator_peak *peak = review->peaks; peak < review->peaks + review->count;
         peak++)
        if (peak->q >= METHOD_Q_FOUND && peak->width > 0 && peak->width < SHARP_WIDTH &&
            peak->sigma < SHARP_SIGMA)
            return true;
    return false;
}

static void choose_none(struct review *review)
{
    review->copies.count = review->copies.sample_bytes = review->chosen.count = 0;
    for (size_t pair = 0; pair < review->count; pair++)
        review->views[review->pairs[pair].station].copy =
            review->views[review->pairs[pair].reference].copy = ABSENT;
}

/* The whole of it, if it has no such part. */
static bool copy_frame(struct review *review, uint32_t index, enum band_part part,
                       struct error *error)
{
    struct view *view = &review->views[index];
    if (view->copy != ABSENT)
        return true;
    struct frame frame = frame_buffer_frame(review->buffer, index);
    const enum verdict verdict = band_filter_isolate(review->filter, part, &frame, error);
    view->isolated = verdict == VERDICT_SOUND;
    view->copy = (uint32_t)review->copies.count;
    return verdict != VERDICT_FAILED &&
           frame_list_add(&review->copies, &frame, true, review->buffer->list.frames[index],
                          error) == VERDICT_SOUND;
}

/* Only if either frame has that part. */
static bool choose(struct review *review, size_t pair, enum band_part part, struct error *error)
{
    const struct correlator_pair *own = &review->pairs[pair];
    if (!copy_frame(review, own->station, part, error) ||
        !copy_frame(review, own->reference, part, error))
        return false;
    const struct view *x = &review->views[own->station], *y = &review->views[own->reference];
    if (part != BAND_WHOLE && !x->isolated && !y->isolated)
        return true;
    review->leads[review->chosen.count] = review->peaks[pair];
    selection_add(&review->chosen, pair,
                  (struct correlator_pair){x->copy, y->copy, own->offset, own->window});
    return true;
}

static bool run_chosen(struct review *review, const struct method *method, bool moves,
                       struct error *error)
{
    const struct correlator_batch batch = {review->copies.frames, review->copies.count,
                                           review->chosen.pairs, review->chosen.count};
    const struct correlator_task task = {
        .method = method,
        .search_hz = review->buffer->network->correlator.carrier_search_hz,
        .leads = method == &method_retime ? review->leads : NULL,
        .movable = moves && review->buffer->follows ? review->chosen.pairs : NULL};
    return correlator_run(review->copies.lane, &task, &batch, review->chosen.peaks, error);
}

static void adopt(struct review *review, size_t chosen)
{
    const size_t pair = review->chosen.origins[chosen];
    review->pairs[pair].offset = review->chosen.pairs[chosen].offset;
    review->pairs[pair].window = review->chosen.pairs[chosen].window;
    review->peaks[pair] = review->chosen.peaks[chosen];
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
                 !choose(review, pair, BAND_WHOLE, error))
            return false;
    }
    if (!run_chosen(review, &method_retime, true, error))
        return false;
    for (size_t i = 0; i < review->chosen.count; i++) {
        const struct correlator_peak *peak = &review->chosen.peaks[i];
        if (peak->q >= METHOD_Q_FOUND)
            adopt(review, i);
        else /* A rival may have aimed it wrongly, and the detected peak is no surer. */
            review->peaks[review->chosen.origins[i]].flags |= peak->flags & PEAK_RIVALLED;
    }
    return true;
}

static bool is_better(const struct review *review, enum band_part part, size_t chosen)
{
    const struct correlator_peak *before = &review->leads[chosen],
                                 *found = &review->chosen.peaks[chosen];
    const bool is_coherent = review->buffer->method->takes_iq || before->width > 0;
    if (part != BAND_LEVELLED && is_coherent)
        return WHOLE_Q_RATIO * found->q > before->q;
    /* A narrow signal that is levelled keeps about its Q, and only loses accuracy. */
    return found->q >= METHOD_Q_FOUND && (!is_coherent || found->q > WHOLE_Q_RATIO * before->q);
}

static bool search_part(struct review *review, enum band_part part, struct error *error)
{
    choose_none(review);
    for (size_t pair = 0; pair < review->count; pair++)
        if (is_iq(review, pair) && !choose(review, pair, part, error))
            return false;
    if (!run_chosen(review, &method_narrow, part != BAND_LEVELLED, error))
        return false;
    for (size_t i = 0; i < review->chosen.count; i++)
        if (is_better(review, part, i))
            adopt(review, i);
    return true;
}

/* One wide peak shows that the signal is wide, so a dead station costs no spectrum. */
static bool review_second(struct review *review, struct error *error)
{
    const bool is_coherent = review->buffer->method->takes_iq;
    bool is_wide = false;
    if (!is_coherent && !retime(review, &is_wide, error))
        return false;
    if (is_wide || has_sharp_peak(review))
        return true;
    if (review->buffer->band)
        return is_coherent || search_part(review, BAND_WHOLE, error);
    /* A spectrum does not tell a narrow signal from an interferer over a wide one; the peaks do. */
    return search_part(review, BAND_NARROW, error) && search_part(review, BAND_LEVELLED, error);
}

bool review_run(struct review *review, struct correlator_pair *pairs, struct correlator_peak *peaks,
                size_t count, struct error *error)
{
    const struct frame_buffer *buffer = review->buffer;
    struct arena *arena = &review->copies.lane->arena;
    if (!ARENA_RESERVE(arena, review->views, buffer->list.count, error) ||
        !ARENA_RESERVE(arena, review->leads, count, error) ||
        !selection_reserve(&review->chosen, arena, count, error))
        return false;
    for (size_t i = 0; i < buffer->list.count; i++)
        review->views[i].likeness = NAN;
    const struct correlator_batch batch = {buffer->list.frames, buffer->list.count, pairs, count};
    for (size_t first = 0, end = 0; first < count; first = end) {
        end = pair_second_end(&batch, first);
        review->pairs = pairs + first;
        review->peaks = peaks + first;
        review->count = end - first;
        if (!review_second(review, error))
            return false;
    }
    return true;
}
