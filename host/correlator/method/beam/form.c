/* Choosing a second's elements for its beams, and their weights and places there. */
#include <stdlib.h>

#include "core/base/size.h"
#include "core/frame/sample.h"
#include "host/correlator/method/beam/beam.h"

/* So that no one element's fault is much of a beam. */
enum { LEAST_TERMS = 2 * BEAM_GROUPS };
enum { LEVEL_SAMPLES = 1024 };

static int compare_ranks(const void *a, const void *b)
{
    const struct rank *x = a, *y = b;
    if (x->key != y->key)
        return x->key > y->key ? -1 : 1;
    return (x->element > y->element) - (x->element < y->element);
}

void beam_sort_ranks(struct beam *beam, size_t count)
{
    qsort(beam->ranks, count, sizeof *beam->ranks, compare_ranks);
}

static struct correlator_frame beam_like(const struct correlator_frame *frame)
{
    struct correlator_frame like = *frame;
    like.type = SAMPLE_F32;
    like.scale = 1;
    return like;
}

static cl_uint room_of(const struct correlator_frame *frame)
{
    return (cl_uint)size_parts(frame->count, BEAM_STRETCH) * BEAM_STRETCH;
}

size_t beam_bytes(const struct correlator_frame *frame)
{
    return (size_t)BEAMS * room_of(frame) * sizeof(float) * (frame->kind == FRAME_IQ ? 2 : 1);
}

/* Deals the strongest out to the groups, and takes as the anchor the one whose frame is in the
 * middle of theirs. Leaves them in the ranks, and returns how many they are. */
static size_t choose_terms(struct beam *beam, struct beam_second *second)
{
    size_t held = 0, count = 0;
    for (size_t i = second->first; i < second->end; i++) {
        struct element *element = &beam->elements[i];
        element->beam = BEAM_GROUPS;
        element->snr = 0;
        /* One that shares little of the others' stretch of signal adds as little. */
        const double overlap = fmin(1, (double)element->window / beam->batch->pairs[i].window);
        if (element->fix.held)
            beam->ranks[held++] = (struct rank){beam_snr_of(element->fix.share) * overlap, i};
    }
    beam_sort_ranks(beam, held);
    double groups[BEAMS] = {0};
    for (second->snr = 0; count < held && (second->snr < BEAM_ENOUGH_SNR || count < LEAST_TERMS);
         count++) {
        struct rank *rank = &beam->ranks[count];
        struct element *element = &beam->elements[rank->element];
        const size_t seat = count % BEAM_GROUPS;
        element->beam = (uint8_t)(count / BEAM_GROUPS % 2 ? BEAM_GROUPS - 1 - seat : seat);
        element->snr = rank->key;
        groups[element->beam] += element->snr;
        second->snr += element->snr;
        rank->key = pair_station(beam->batch, rank->element)->start_s - element->fix.delay_s;
    }
    for (size_t i = 0; i < BEAMS; i++)
        second->snrs[i] = second->snr - groups[i];
    beam_sort_ranks(beam, count);
    second->anchor = beam->ranks[count / 2].element;
    return count;
}

/* I/Q comes at any level. A weight needs it only roughly, so a few samples serve. */
static void level_iq(const struct lane *lane, const struct correlator_frame *frame,
                     struct beam_term *term)
{
    const struct frame numbers = {.type = frame->type, .samples = lane->host + frame->at};
    double sums[2] = {0}, squares = 0;
    const size_t step = frame->count / LEVEL_SAMPLES | 1;
    const double count = (double)size_parts(frame->count, step);
    for (size_t n = 0; n < frame->count; n += step)
        for (size_t part = 0; part < 2; part++) {
            const double value = frame_number(&numbers, 2 * n + part);
            sums[part] += value;
            squares += value * value;
        }
    term->i_mean = (float)(sums[0] / count);
    term->q_mean = (float)(sums[1] / count);
    const double power = (squares - (sums[0] * sums[0] + sums[1] * sums[1]) / count) / count;
    term->gain = power > 0 ? (float)(term->gain / sqrt(power)) : 0;
}

/* Its weight is the signal's amplitude over the noise's power. */
static struct beam_term term_of(const struct beam *beam, const struct beam_second *second,
                                const struct correlator_frame *axis, size_t index)
{
    const struct element *element = &beam->elements[index];
    const struct fix *fix = &element->fix;
    const struct correlator_frame *frame = pair_station(beam->batch, index);
    struct beam_term term =
        beam_term_of(frame, (axis->start_s + fix->delay_s - frame->start_s) * frame->rate_hz,
                     frame->rate_hz / axis->rate_hz - 1, axis->count);
    term.gain = (float)(sqrt(fix->share) / (1 - fix->share) / second->snr);
    if (!second->is_iq) {
        term.gain *= fix->inverted ? -frame->scale : frame->scale;
        return term;
    }
    level_iq(beam->lane, frame, &term);
    term.q_sign = (frame->scale < 0) != fix->inverted ? -1 : 1;
    const double turns = fix->carrier_hz / axis->rate_hz;
    term.step = (cl_uint)llrint(ldexp(turns - floor(turns), 32));
    term.phase =
        (float)remainder(element->phase + fix->carrier_hz * (axis->start_s - element->middle_s), 1);
    return term;
}

static void plan(struct beam *beam, struct beam_second *second, size_t at, struct beam_job *job,
                 cl_uint *terms)
{
    const size_t count = choose_terms(beam, second);
    struct correlator_frame axis = beam_like(pair_station(beam->batch, second->anchor));
    axis.start_s -= beam->elements[second->anchor].fix.delay_s;
    *job = (struct beam_job){.at = at, .room = room_of(&axis), .is_iq = second->is_iq};
    for (uint32_t group = 0; group < BEAMS; group++) {
        job->starts[group] = *terms;
        for (size_t i = 0; i < count; i++)
            if (beam->elements[beam->ranks[i].element].beam == group)
                beam->terms[(*terms)++] = term_of(beam, second, &axis, beam->ranks[i].element);
        axis.at = at + group * beam_bytes(&axis) / BEAMS;
        beam_set_base(beam, second, group, axis);
    }
}

/* Brings detected beams to unit variance, as frames are. */
static void level_beams(struct beam *beam, struct beam_second *second)
{
    double shared[2] = {0};
    for (size_t i = 0; i < room_of(&beam->frames[second->base]) / BEAM_STRETCH; i++)
        for (size_t lag = 0; lag < 2; lag++)
            shared[lag] += second->moments[i].shared[lag];
    second->likeness = shared[1] / shared[0];
    for (uint32_t i = 0; i < BEAMS; i++) {
        struct correlator_frame frame = beam->frames[second->base + 2 * i];
        double power = 0;
        for (size_t stretch = 0; stretch < room_of(&frame) / BEAM_STRETCH; stretch++)
            power += second->moments[stretch].powers[i];
        frame.scale = power > 0 ? (float)sqrt(frame.count / power) : 1;
        beam_set_base(beam, second, i, frame);
    }
}

bool beam_form(struct beam *beam, struct error *error)
{
    struct lane *lane = beam->lane;
    struct beamformer *former = stream_beamformer(lane->stream, error);
    if (!former || !ARENA_RESERVE(&lane->arena, beam->jobs, beam->section_count, error) ||
        !ARENA_RESERVE(&lane->arena, beam->terms, beam->batch->pair_count, error))
        return false;
    struct beam_run run = {.samples = lane->samples, .jobs = beam->jobs, .terms = beam->terms};
    cl_uint terms = 0;
    for (size_t i = 0; i < beam->section_count; i++) {
        if (!beam->section[i]->is_open)
            continue;
        struct beam_job *job = &beam->jobs[run.job_count++];
        plan(beam, beam->section[i], lane->spare_at + i * beam->second_bytes, job, &terms);
        run.stretches = (cl_uint)size_max(run.stretches, job->room / BEAM_STRETCH);
    }
    if (!ARENA_RESERVE(&lane->arena, beam->moments, run.job_count * run.stretches, error) ||
        !beamformer_run(former, &run, beam->moments, error))
        return false;
    for (size_t i = 0, job = 0; i < beam->section_count; i++) {
        struct beam_second *second = beam->section[i];
        if (second->is_open && !second->is_iq) {
            second->moments = beam->moments + job++ * run.stretches;
            level_beams(beam, second);
        }
    }
    return true;
}
