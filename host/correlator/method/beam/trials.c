/* Correlating elements against bases: by tracking or the full search if they are detected, and else
 * by the coherent method's sums and sweeps. */
#include "host/correlator/method/beam/beam.h"
#include "host/correlator/method/full/full.h"

/* A side lobe is lower than this part of its peak, which is under 1. */
static const double LOBE_HEIGHT = 0.6;
/* In lags, or in widths of a broad peak. */
static const double MOST_MOVE = 1.5;
/* A signal whose neighbouring samples are more alike is too narrow for tracking's sub-bands. */
static const double MOST_TRACKED_LIKENESS = 0.92;

struct fix beam_expect(const struct beam *beam, const struct beam_second *second, size_t element,
                       struct fix anchor)
{
    const struct fix *ours = &beam->elements[element].lock;
    const struct fix *theirs = &beam->elements[second->anchor].lock;
    if (ours->held && theirs->held)
        return (struct fix){true, anchor.inverted != (ours->inverted != theirs->inverted),
                            ours->share, anchor.delay_s + (ours->delay_s - theirs->delay_s),
                            .carrier_hz =
                                anchor.carrier_hz + (ours->carrier_hz - theirs->carrier_hz)};
    const struct correlator_frame *x = pair_station(beam->batch, element);
    const struct correlator_frame *y = pair_station(beam->batch, second->anchor);
    return (struct fix){.delay_s =
                            anchor.delay_s + (x->start_s + x->late_s) - (y->start_s + y->late_s)};
}

void beam_set_base(struct beam *beam, const struct beam_second *second, uint32_t base,
                   struct correlator_frame frame)
{
    beam->frames[second->base + 2 * base] = frame;
    frame.scale = -frame.scale;
    beam->frames[second->base + 2 * base + 1] = frame;
}

void beam_add_trial(struct beam *beam, const struct beam_second *second, size_t element,
                    uint32_t base, struct fix expected, double base_share, bool deep)
{
    struct correlator_pair pair = beam->batch->pairs[element];
    pair.reference = second->base + 2 * base + expected.inverted;
    const uint32_t count = beam->frames[pair.reference].count;
    if (pair.offset + pair.window > count)
        pair = window_put(pair, window_first(&(struct window_request){
                                    beam->frames[pair.station].count, count, .shift = 0}));
    const size_t trial = beam->trials.count;
    selection_add(&beam->trials, element, pair);
    const struct correlator_batch trials = beam_batch_of(beam, &beam->trials);
    beam->trials.pairs[trial] = window_put(pair, window_about(&trials, trial, expected.delay_s));
    beam->forecasts[trial] = (struct forecast){
        expected.delay_s, expected.carrier_hz,
        expected.held && (second->is_iq || second->likeness < MOST_TRACKED_LIKENESS), deep,
        (float)(LOBE_HEIGHT * (expected.held ? sqrt(expected.share * base_share) : 1))};
}

static bool stands(const struct correlator_peak *peak, float least_q)
{
    return peak->q >= least_q && !(peak->flags & (PEAK_NEAR_EDGE | PEAK_NONE | PEAK_RIVALLED));
}

static float found_q(const struct beam_second *second)
{
    return second->is_iq ? METHOD_Q_FOUND : METHOD_Q_SURE;
}

bool beam_is_found(const struct beam_second *second, const struct correlator_peak *peak)
{
    return stands(peak, found_q(second));
}

bool beam_is_near(const struct beam *beam, size_t trial, double apart_s)
{
    return fabs(apart_s) * beam->frames[beam->trials.pairs[trial].station].rate_hz <
           MOST_MOVE * fmax(1, beam->trials.peaks[trial].width);
}

static bool is_negative(const struct beam *beam, struct correlator_pair pair)
{
    return (pair.reference - beam->batch->frame_count) % 2;
}

static struct correlator_pair negated(const struct beam *beam, struct correlator_pair pair)
{
    pair.reference = is_negative(beam, pair) ? pair.reference - 1 : pair.reference + 1;
    return pair;
}

/* The side lobes of an inverted station's peak can pass for a peak, so a low one is tried against
 * the base's negative too. */
static bool try_negatives(struct beam *beam, const struct correlator_batch *batch,
                          struct error *error)
{
    struct selection *trials = &beam->trials, *again = &beam->retrials;
    again->count = 0;
    for (size_t i = 0; i < trials->count; i++)
        if (!stands(&trials->peaks[i], METHOD_Q_SURE) ||
            trials->peaks[i].rho < beam->forecasts[i].least_rho)
            selection_add(again, i, negated(beam, trials->pairs[i]));
    if (!full_search(beam->lane, batch, again, error))
        return false;
    for (size_t i = 0; i < again->count; i++) {
        const size_t trial = again->origins[i];
        if (again->peaks[i].q >= METHOD_Q_SURE && again->peaks[i].rho > trials->peaks[trial].rho) {
            trials->pairs[trial] = again->pairs[i];
            trials->peaks[trial] = again->peaks[i];
        }
    }
    return true;
}

static bool search_detected(struct beam *beam, struct error *error)
{
    struct selection *trials = &beam->trials, *lost = &beam->retrials;
    struct correlator_batch batch = beam_batch_of(beam, trials);
    if (!beam_follow(beam, &batch, error))
        return false;
    lost->count = 0;
    for (size_t i = 0; i < trials->count; i++)
        if (trials->peaks[i].flags)
            selection_add(lost, i, trials->pairs[i]);
    if (!full_search(beam->lane, &batch, lost, error))
        return false;
    for (size_t i = 0; i < lost->count; i++)
        trials->peaks[lost->origins[i]] = lost->peaks[i];
    if (!try_negatives(beam, &batch, error))
        return false;
    lost->count = 0;
    for (size_t i = 0; i < trials->count; i++) {
        if (beam->forecasts[i].deep && !stands(&trials->peaks[i], METHOD_Q_SURE)) {
            lost->peaks[lost->count] = trials->peaks[i];
            selection_add(lost, i, trials->pairs[i]);
        }
    }
    if (lost->count == 0)
        return true;
    batch = beam_batch_of(beam, lost);
    if (!window_search_run(beam->lane, &(struct correlator_task){.movable = lost->pairs}, &batch,
                           lost->peaks, error))
        return false;
    bool moved = false;
    for (size_t i = 0; i < lost->count; i++) {
        moved |= stands(&lost->peaks[i], METHOD_Q_SURE);
        trials->pairs[lost->origins[i]] = lost->pairs[i];
        trials->peaks[lost->origins[i]] = lost->peaks[i];
    }
    return !moved || try_negatives(beam, &batch, error);
}

/* Conjugating a base turns carriers and phases the other way. */
static double sign_of(const struct beam *beam, size_t trial)
{
    return is_negative(beam, beam->trials.pairs[trial]) ? -1 : 1;
}

/* Replaces the trial's candidate by what a search finds, if that is a peak. */
static bool sweep(struct beam *beam, size_t trial, enum caf_scope scope, struct window window,
                  bool *found, struct error *error)
{
    struct caf *caf = &beam->caf;
    struct candidate candidate = {trial, .aim = caf_aim(caf, trial, window, 0, 0)};
    if (!caf_search(caf, scope, true, &candidate, found, error))
        return false;
    *found &= candidate.peak.q >= METHOD_Q_FOUND;
    if (*found)
        beam->candidates[trial] = candidate;
    return true;
}

/* The same, and then against the base's negative if the trial is worth that. */
static bool sweep_both(struct beam *beam, size_t trial, enum caf_scope scope, struct window window,
                       bool *found, struct error *error)
{
    if (!sweep(beam, trial, scope, window, found, error))
        return false;
    if (*found || !beam->forecasts[trial].deep || scope == SCOPE_WHOLE)
        return true;
    struct correlator_pair *pair = &beam->trials.pairs[trial];
    *pair = negated(beam, *pair);
    const bool ok = sweep(beam, trial, scope, window, found, error);
    *pair = *found ? *pair : negated(beam, *pair);
    return ok;
}

static bool measure(struct beam *beam, struct error *error)
{
    struct selection *trials = &beam->trials;
    beam->swept = beam_batch_of(beam, trials);
    struct caf *caf = &beam->caf;
    if (!caf_attach(caf, beam->lane, error) ||
        !ARENA_RESERVE(&beam->lane->arena, beam->candidates, trials->count, error))
        return false;
    caf->batch = &beam->swept;
    caf->samples = beam->lane->samples;
    caf->search_hz = beam->task->search_hz;
    for (size_t i = 0; i < trials->count; i++) {
        const struct window window = window_of(&trials->pairs[i]);
        const double lag = window_lag(caf->batch, i, window, beam->forecasts[i].tdoa_s);
        beam->candidates[i] =
            (struct candidate){i, .aim = caf_aim(caf, i, window, lag,
                                                 sign_of(beam, i) * beam->forecasts[i].carrier_hz)};
    }
    return caf_measure(caf, beam->candidates, trials->count, error);
}

static bool search_iq(struct beam *beam, struct error *error)
{
    struct selection *trials = &beam->trials;
    bool ok = measure(beam, error);
    for (size_t i = 0; ok && i < trials->count; i++) {
        const struct forecast *forecast = &beam->forecasts[i];
        const struct candidate *candidate = &beam->candidates[i];
        bool found = forecast->aimed && stands(&candidate->peak, METHOD_Q_FOUND) &&
                     candidate->peak.rho >= forecast->least_rho;
        const enum caf_scope deepest = forecast->deep ? SCOPE_WHOLE : SCOPE_SIXTEENTH;
        for (enum caf_scope scope = SCOPE_SIXTEENTH; ok && !found && scope <= deepest; scope++)
            ok = sweep_both(beam, i, scope, window_of(&trials->pairs[i]), &found, error);
        for (int scout = 0; ok && !found && forecast->deep && scout < WINDOW_SCOUTS; scout++)
            ok = sweep_both(beam, i, SCOPE_SIXTEENTH, window_scout(&beam->swept, i, scout), &found,
                            error);
        trials->pairs[i] = window_put(trials->pairs[i], candidate->aim.window);
        trials->peaks[i] = candidate->peak;
        trials->peaks[i].carrier_hz *= sign_of(beam, i);
        trials->peaks[i].phase *= (float)sign_of(beam, i);
    }
    return ok;
}

bool beam_find_peaks(struct beam *beam, struct error *error)
{
    return (beam->section[0]->is_iq ? search_iq : search_detected)(beam, error);
}

bool beam_run_trials(struct beam *beam, beam_step *list, beam_search *search, beam_step *take,
                     struct error *error)
{
    beam->trials.count = 0;
    for (size_t i = 0; i < beam->section_count; i++) {
        struct beam_second *second = beam->section[i];
        second->first_trial = beam->trials.count;
        if (second->is_open)
            list(beam, second);
        second->end_trial = beam->trials.count;
    }
    if (beam->trials.count > 0 && !search(beam, error))
        return false;
    for (size_t i = 0; i < beam->section_count; i++)
        if (beam->section[i]->is_open)
            take(beam, beam->section[i]);
    return true;
}

void beam_take_trial(struct beam *beam, struct beam_second *second, size_t trial)
{
    const struct correlator_pair pair = beam->trials.pairs[trial];
    const struct correlator_peak *peak = &beam->trials.peaks[trial];
    const struct correlator_frame *base = &beam->frames[pair.reference];
    struct element *element = &beam->elements[beam->trials.origins[trial]];
    beam->peaks[beam->trials.origins[trial]] = *peak;
    element->fix = (struct fix){beam_is_found(second, peak) && !element->fix.doubled,
                                is_negative(beam, pair),
                                element->fix.share,
                                pair_tdoa_s(beam->frames, pair, peak->lag),
                                peak->carrier_hz,
                                .doubled = element->fix.doubled};
    element->was_sought |=
        peak->q >= found_q(second) &&
        !(element->lock.held &&
          beam_is_near(beam, trial, element->fix.delay_s - beam->forecasts[trial].tdoa_s));
    second->has_searched |= element->was_sought;
    element->window = pair.window;
    element->middle_s = base->start_s + (pair.offset + pair.window / 2.0) / base->rate_hz;
    element->phase = peak->phase;
}
