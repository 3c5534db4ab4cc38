/* Between a second's hub and its first beams: gaining the elements that the hub was too weak to
 * find. */
#include "host/correlator/method/beam/beam.h"

enum { LEAST_GUESSES = 8 };

/* A beam of less SNR finds little that its hub did not. */
static const double FEEBLE_SNR = 0.5;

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
           (beam_form(beam, error) &&
            beam_run_trials(beam, list_guessed, beam_find_peaks, take_guessed, error));
}
