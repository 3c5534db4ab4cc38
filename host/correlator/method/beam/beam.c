/* The beam's periods, sections and rounds. */
#include "host/correlator/method/beam/beam.h"

#include <assert.h>
#include <string.h>

#include "core/base/size.h"

enum {
    MOST_ROUNDS = 4,
    MOST_DOUBLED = 3, /* elements that are found so in a second */
    /* A section's beams stay in a CPU's last cache, or are enough to fill a GPU. */
    CPU_SECTION_BYTES = 4 << 20,
    GPU_SECTION_BYTES = 32 << 20,
};

/* Beams are formed again if that would raise their SNR or their terms by this factor. */
static const double WORTHWHILE_GAIN = 1.25;

static size_t largest_bytes(const struct correlator_batch *batch)
{
    size_t bytes = 1;
    for (size_t i = 0; i < batch->pair_count; i++)
        bytes = size_max(bytes, beam_bytes(pair_station(batch, i)));
    return bytes;
}

static size_t spare_bytes(const struct lane *lane, const struct correlator_batch *batch)
{
    const struct executor *executor = lane->executor;
    return size_max(largest_bytes(batch),
                    size_min(executor->device->info.is_cpu ? CPU_SECTION_BYTES : GPU_SECTION_BYTES,
                             executor->shape.room_bytes / 4));
}

static bool prove(struct lane *lane, uint32_t count, struct error *error)
{
    return method_full.prove(lane, count, error) && stream_beamformer(lane->stream, error);
}

bool beam_open(struct beam *beam, bool (*opens)(struct beam *, struct beam_second *))
{
    bool any = false;
    for (size_t i = 0; i < beam->section_count; i++) {
        beam->section[i]->is_open = !beam->section[i]->is_settled && opens(beam, beam->section[i]);
        any |= beam->section[i]->is_open;
    }
    return any;
}

static bool needs_round(struct beam *beam, struct beam_second *second)
{
    double held = 0, terms = 0;
    double snr = 0;
    for (const struct element *at = beam->elements + second->first;
         at < beam->elements + second->end; at++) {
        held += at->fix.held;
        terms += at->snr > 0;
        snr += at->fix.held ? beam_snr_of(at->fix.share) : 0;
    }
    return held >= 2 && WORTHWHILE_GAIN * second->snr < BEAM_ENOUGH_SNR &&
           (snr > WORTHWHILE_GAIN * second->snr || held > WORTHWHILE_GAIN * terms);
}

/* A spoilt second forgets all but its locks and its doubled elements. */
static bool starts_again(struct beam *beam, struct beam_second *second)
{
    second->is_settled = !second->is_spoilt;
    if (second->is_settled)
        return false;
    for (size_t i = second->first; i < second->end; i++) {
        const struct element was = beam->elements[i];
        beam->elements[i] =
            (struct element){was.lock, .fix.doubled = was.fix.doubled, .was_hub = was.fix.doubled};
        beam->peaks[i] = (struct correlator_peak){0};
    }
    *second = (struct beam_second){second->first, second->end,      second->leads,
                                   second->is_iq, second->likeness, .base = second->base};
    return true;
}

static bool do_section(struct beam *beam, struct error *error)
{
    if (!ARENA_RESERVE(&beam->lane->arena, beam->frames, beam_frame_count(beam), error))
        return false;
    memset(beam->frames + beam->batch->frame_count, 0,
           (beam_frame_count(beam) - beam->batch->frame_count) * sizeof *beam->frames);
    int doubled = 0;
    do {
        if (!beam_find_hubs(beam, error) || !beam_recruit(beam, error))
            return false;
        for (int round = 0; round < MOST_ROUNDS && beam_open(beam, needs_round); round++)
            if (!beam_form(beam, error) || !beam_solve(beam, error))
                return false;
        if (doubled++ < MOST_DOUBLED && !beam_vet(beam, error))
            return false;
    } while (beam_open(beam, starts_again));
    beam->section_count = 0;
    return true;
}

/* The seconds that lead their periods, or else the others that are wanted. */
static bool do_seconds(struct beam *beam, bool leading, struct error *error)
{
    const size_t most = spare_bytes(beam->lane, beam->batch) / beam->second_bytes;
    beam->section_count = 0;
    for (struct beam_second *second = beam->seconds; second < beam->seconds + beam->second_count;
         second++) {
        if (second->leads != leading || (!leading && second->end <= beam->task->unused_pairs))
            continue;
        if (beam->section_count > 0 &&
            (beam->section_count == most || beam->section[0]->is_iq != second->is_iq) &&
            !do_section(beam, error))
            return false;
        second->base = (uint32_t)beam_frame_count(beam);
        beam->section[beam->section_count++] = second;
    }
    return beam->section_count == 0 || do_section(beam, error);
}

static void hand_on_locks(struct beam *beam)
{
    for (struct beam_second *second = beam->seconds; second < beam->seconds + beam->second_count;
         second++) {
        if (second->leads) {
            memset(beam->locks, 0, sizeof beam->locks);
            beam->locks_are_iq = second->is_iq;
            beam->locked_likeness = second->likeness;
        }
        second->likeness = beam->locked_likeness;
        for (size_t i = second->first; i < second->end; i++) {
            struct fix *lock = &beam->locks[pair_station(beam->batch, i)->station];
            if (second->leads) {
                *lock = beam->elements[i].fix;
                lock->was_tried = true;
            } else if (second->is_iq == beam->locks_are_iq) {
                beam->elements[i].lock = *lock;
            }
        }
    }
}

static bool begin(struct beam *beam, struct error *error)
{
    const struct correlator_batch *batch = beam->batch;
    struct arena *arena = &beam->lane->arena;
    const size_t count = batch->pair_count;
    if (!ARENA_RESERVE(arena, beam->elements, count, error) ||
        !ARENA_RESERVE(arena, beam->seconds, count / 2, error) ||
        !ARENA_RESERVE(arena, beam->section, count / 2, error) ||
        !ARENA_RESERVE(arena, beam->forecasts, count, error) ||
        !ARENA_RESERVE(arena, beam->frames, batch->frame_count, error) ||
        !selection_reserve(&beam->trials, arena, count, error) ||
        !selection_reserve(&beam->retrials, arena, count, error))
        return false;
    memset(beam->elements, 0, count * sizeof *beam->elements);
    memcpy(beam->frames, batch->frames, batch->frame_count * sizeof *beam->frames);
    beam->has_period &= !beam->task->afresh;
    beam->second_count = 0;
    for (size_t first = 0, end = 0; first < count; first = end) {
        end = pair_second_end(batch, first);
        assert(end - first >= 2 && end - first <= LIMIT_STATIONS);
        const struct correlator_frame *frame = pair_station(batch, first);
        const int32_t period = frame->second / BEAM_PERIOD_S;
        beam->seconds[beam->second_count++] =
            (struct beam_second){first, end, .leads = !beam->has_period || period != beam->period,
                                 .is_iq = frame->kind == FRAME_IQ, .likeness = NAN};
        beam->has_period = true;
        beam->period = period;
    }
    return true;
}

static void write_peaks(const struct beam *beam, const struct beam_second *second)
{
    const bool turns = beam_hub_is_inverted(beam, second);
    for (size_t i = second->first; i < second->end; i++) {
        struct correlator_peak *peak = &beam->peaks[i];
        const struct fix *fix = &beam->elements[i].fix;
        peak->lag =
            beam->batch->pairs[i].offset + fix->delay_s * pair_station(beam->batch, i)->rate_hz;
        peak->carrier_hz = turns ? -fix->carrier_hz : fix->carrier_hz;
        peak->flags |= (fix->doubled ? PEAK_RIVALLED : 0U) |
                       (fix->held && fix->inverted != turns ? PEAK_INVERTED : 0U);
        if (second->snr == 0 || !(peak->q >= METHOD_Q_FOUND))
            peak->sigma = NAN;
    }
}

static bool run(struct lane *lane, const struct correlator_task *task,
                const struct correlator_batch *batch, struct correlator_peak *peaks,
                struct error *error)
{
    struct beam *beam = lane_state(lane, &method_beam, sizeof *beam, error);
    if (!beam)
        return false;
    beam->lane = lane;
    beam->task = task;
    beam->batch = batch;
    beam->peaks = peaks;
    beam->second_bytes = largest_bytes(batch);
    memset(peaks, 0, batch->pair_count * sizeof *peaks);
    if (!begin(beam, error) || !do_seconds(beam, true, error))
        return false;
    hand_on_locks(beam);
    if (!do_seconds(beam, false, error))
        return false;
    for (size_t i = 0; i < beam->second_count; i++)
        write_peaks(beam, &beam->seconds[i]);
    return true;
}

const struct method method_beam = {"beam",         BEAM_PERIOD_S, .remembers = true,
                                   .prove = prove, .run = run,    .spare_bytes = spare_bytes};
const struct method method_beam_iq = {"beam", BEAM_PERIOD_S, .remembers = true, .takes_iq = true,
                                      prove,  run,           spare_bytes};
