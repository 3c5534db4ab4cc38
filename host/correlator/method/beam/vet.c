/* Between a second's hub and its first beams: dropping fixes that the hub got wrong, and gaining
 * those that it was too weak to find. */
#include "core/base/size.h"
#include "host/correlator/method/beam/beam.h"

enum { MOST_WITNESSED = 16, LEAST_GUESSES = 8 };

/* A beam of less SNR finds little that its hub did not. */
static const double FEEBLE_SNR = 0.5;

/* Lists the hub's strongest partners against the strongest of all, the witness. */
static void list_witnessed(struct beam *beam, struct beam_second *second)
{
    size_t count = 0;
    for (size_t i = second->first; i < second->end; i++)
        if (beam->elements[i].fix.held && i != second->hub)
            beam->ranks[count++] = (struct rank){beam->elements[i].fix.share, i};
    if (count < 2)
        return;
    beam_sort_ranks(beam, count);
    second->anchor = beam->ranks[0].element;
    const struct fix witness = beam->elements[second->anchor].fix;
    beam_set_base(beam, second, 0, *pair_station(beam->batch, second->anchor));
    for (size_t i = 1; i < size_min(count, MOST_WITNESSED); i++) {
        struct fix expected = beam->elements[beam->ranks[i].element].fix;
        expected.inverted ^= witness.inverted;
        expected.delay_s -= witness.delay_s;
        expected.carrier_hz -= witness.carrier_hz;
        beam_add_trial(beam, second, beam->ranks[i].element, 0, expected, witness.share, false);
    }
}

static bool closes(const struct beam *beam, const struct beam_second *second, size_t trial)
{
    const struct correlator_peak *peak = &beam->trials.peaks[trial];
    return beam_is_found(second, peak) &&
           beam_is_near(beam, trial,
                        pair_tdoa_s(beam->frames, beam->trials.pairs[trial], peak->lag) -
                            beam->forecasts[trial].tdoa_s);
}

/* If the witness finds one elsewhere, only those that it bears out are kept, even as guesses. */
static void hear_witness(struct beam *beam, struct beam_second *second)
{
    size_t agreed = 0, found = 0;
    for (size_t trial = second->first_trial; trial < second->end_trial; trial++) {
        agreed += closes(beam, second, trial);
        found += beam_is_found(second, &beam->trials.peaks[trial]);
    }
    if (agreed == found)
        return;
    for (size_t i = second->first; i < second->end; i++)
        beam->elements[i].fix.held = i == second->anchor || (i == second->hub && agreed == 0);
    for (size_t trial = second->first_trial; trial < second->end_trial; trial++)
        beam->elements[beam->trials.origins[trial]].fix.held = closes(beam, second, trial);
    for (size_t i = second->first; i < second->end; i++)
        beam->elements[i].fix.share *= beam->elements[i].fix.held;
}

static bool has_searched(struct beam *beam, struct beam_second *second)
{
    (void)beam;
    return second->has_searched;
}

bool beam_check_closure(struct beam *beam, struct error *error)
{
    return !beam_open(beam, has_searched) ||
           beam_run_trials(beam, list_witnessed, hear_witness, error);
}

static bool can_guess(const struct beam *beam, const struct beam_second *second, size_t element)
{
    const struct fix *fix = &beam->elements[element].fix;
    return !fix->held && fix->share > 0 && !beam->peaks[element].flags && element != second->hub;
}

/* Holds each element that was not found at its lock, or else at its highest peak, if the second is
 * feeble. Returns whether it is. */
static bool guess(struct beam *beam, struct beam_second *second)
{
    size_t unfound = 0;
    double snr = 0;
    for (size_t i = second->first; i < second->end; i++) {
        const struct fix *fix = &beam->elements[i].fix;
        unfound += can_guess(beam, second, i);
        snr += fix->held ? beam_snr_of(fix->share) : 0;
    }
    if (second->is_iq || unfound < LEAST_GUESSES || snr >= FEEBLE_SNR)
        return false;
    second->anchor = second->hub;
    for (size_t i = second->first; i < second->end; i++) {
        struct element *element = &beam->elements[i];
        const struct fix expected = beam_expect(beam, second, i, (struct fix){0});
        element->is_guessed = can_guess(beam, second, i);
        if (element->is_guessed && expected.held)
            element->fix = expected;
        element->fix.held |= element->is_guessed || i == second->hub;
    }
    return true;
}

/* Never the hub: guesses are where they are most like it, so even a beam of noise would find it. */
static void list_guessed(struct beam *beam, struct beam_second *second)
{
    second->anchor = second->hub;
    for (size_t i = second->first; i < second->end; i++)
        if (beam->elements[i].is_guessed)
            beam_add_trial(beam, second, i, beam->elements[i].beam,
                           beam_expect(beam, second, i, (struct fix){0}), 0, false);
}

/* Leaves the second as if its hub had found these. */
static void take_guessed(struct beam *beam, struct beam_second *second)
{
    for (size_t trial = second->first_trial; trial < second->end_trial; trial++)
        beam_take_trial(beam, second, trial);
    bool any = false;
    for (size_t i = second->first; i < second->end; i++) {
        any |= beam->elements[i].fix.held && i != second->hub;
        beam->elements[i].snr = 0;
    }
    beam->elements[second->hub].fix.held = any;
    second->snr = 0;
}

bool beam_recruit(struct beam *beam, struct error *error)
{
    return !beam_open(beam, guess) ||
           (beam_form(beam, error) && beam_run_trials(beam, list_guessed, take_guessed, error));
}
