/* The highest tops before and after each trial's peak. */
#include "host/correlator/method/beam/beam.h"
#include "host/correlator/method/full/full.h"

enum { LEAST_LAGS = 16 };

static void take_top(struct beam *beam, size_t trial, struct correlator_peak top, double apart)
{
    struct sides *sides = &beam->sides[trial];
    top.flags &= PEAK_NONE;
    sides->lower = top.rho > sides->higher.rho ? sides->higher : top;
    if (top.rho > sides->higher.rho) {
        sides->higher = top;
        sides->apart_s = fabs(apart) / beam->frames[beam->trials.pairs[trial].station].rate_hz;
    }
}

/* The trial's pair, or that with its frames exchanged, and the lag of its peak. */
static double turn(const struct beam *beam, size_t trial, bool exchanged,
                   struct correlator_pair *pair)
{
    const struct correlator_pair own = *pair = beam->trials.pairs[trial];
    const double lag = beam->trials.peaks[trial].lag;
    if (!(lag >= 0 && lag + own.window <= beam->frames[own.station].count))
        return NAN;
    if (exchanged)
        *pair = (struct correlator_pair){own.reference, own.station, (uint32_t)lag, own.window};
    return exchanged ? own.offset - (lag - floor(lag)) : lag;
}

/* A frame that is cut short has only the lags before the peak, which falls to about 0 in a quarter
 * of a turn of the signal's mean frequency. */
static bool search_before(struct beam *beam, bool exchanged, struct error *error)
{
    struct selection *cut = &beam->retrials;
    size_t frames = beam_frame_count(beam);
    cut->count = 0;
    for (size_t i = 0; i < beam->section_count; i++) {
        const struct beam_second *second = beam->section[i];
        for (size_t trial = second->first_trial; trial < second->end_trial; trial++) {
            struct correlator_pair pair;
            const double last =
                turn(beam, trial, exchanged, &pair) - M_PI_2 / acos(second->likeness);
            if (!(last >= LEAST_LAGS))
                continue;
            beam->frames[frames] = beam->frames[pair.station];
            beam->frames[frames].count = (uint32_t)last + pair.window;
            pair.station = (uint32_t)frames++;
            selection_add(cut, trial, pair);
        }
    }
    if (!full_search(beam->lane, &(struct correlator_batch){beam->frames, .frame_count = frames},
                     cut, error))
        return false;
    for (size_t i = 0; i < cut->count; i++) {
        struct correlator_pair pair;
        const double apart = turn(beam, cut->origins[i], exchanged, &pair) - cut->peaks[i].lag;
        /* A top at the cut has no crossing of its own, so all near it count as one. */
        take_top(beam, cut->origins[i], cut->peaks[i], apart < EDGE_SAMPLES ? 0 : apart);
    }
    return true;
}

static bool sweep_sides(struct beam *beam, struct error *error)
{
    for (size_t i = 0; i < beam->trials.count; i++) {
        struct candidate tops[2];
        size_t count = 0;
        if (!caf_find_sides(&beam->caf, &beam->candidates[i], tops, &count, error))
            return false;
        for (size_t side = 0; side < count; side++)
            take_top(beam, i, tops[side].peak, tops[side].peak.lag - beam->candidates[i].peak.lag);
    }
    return true;
}

bool beam_find_sides(struct beam *beam, struct error *error)
{
    struct arena *arena = &beam->lane->arena;
    const size_t count = beam->trials.count;
    if (!ARENA_RESERVE(arena, beam->sides, count, error) ||
        !ARENA_RESERVE(arena, beam->frames, beam_frame_count(beam) + count, error) ||
        !beam_find_peaks(beam, error))
        return false;
    for (size_t i = 0; i < count; i++)
        beam->sides[i] = (struct sides){0};
    return beam->section[0]->is_iq
               ? sweep_sides(beam, error)
               : search_before(beam, false, error) && search_before(beam, true, error);
}
