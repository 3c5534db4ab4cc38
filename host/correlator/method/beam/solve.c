/* From the peaks against a second's beams to its elements' delays, shares and errors. */
#include "core/base/size.h"
#include "host/correlator/method/beam/beam.h"

enum { SHARE_STEPS = 4 };

/* Of the frequencies in a detected signal. */
static const double MEAN_PER_RMS = 0.86;

static void list_trials(struct beam *beam, struct beam_second *second)
{
    const struct fix anchor = beam->elements[second->anchor].fix;
    const bool turns = beam_hub_is_inverted(beam, second);
    for (uint32_t base = 0; base < BEAMS; base++)
        for (size_t i = second->first; i < second->end; i++) {
            const struct element *element = &beam->elements[i];
            if (element->beam != base)
                continue;
            struct fix expected =
                element->fix.held ? element->fix : beam_expect(beam, second, i, anchor);
            expected.inverted = expected.held ? expected.inverted : turns;
            beam_add_trial(beam, second, i, base, expected, beam_share_of_snr(second->snrs[base]),
                           !second->is_iq || element->lock.held || !element->lock.was_tried);
        }
}

/* A beam's power varies where some of its frames end, so rho is taken over the window's own. */
static void level_peak(struct beam *beam, const struct beam_second *second, size_t trial)
{
    const struct correlator_pair *pair = &beam->trials.pairs[trial];
    const double scale = beam->frames[pair->reference].scale;
    const size_t end = pair->offset + pair->window, base = (pair->reference - second->base) / 2;
    double power = 0;
    for (size_t first = pair->offset, next = 0; first < end; first = next) {
        next = size_min(end, (first / BEAM_STRETCH + 1) * BEAM_STRETCH);
        power += second->moments[first / BEAM_STRETCH].powers[base] * (double)(next - first);
    }
    if (power > 0)
        beam->trials.peaks[trial].rho /=
            (float)sqrt(power / BEAM_STRETCH / pair->window * scale * scale);
}

/* A beam that lacks a group is off the sum of all by the other groups' errors. Those follow from
 * the group's own, since the errors of all have a weighted mean of 0 against that sum. */
static void take_trials(struct beam *beam, struct beam_second *second)
{
    double delays_s[BEAMS] = {0}, carriers_hz[BEAMS] = {0};
    for (size_t trial = second->first_trial; trial < second->end_trial; trial++) {
        struct element *element = &beam->elements[beam->trials.origins[trial]];
        const struct fix before = element->fix;
        if (!second->is_iq)
            level_peak(beam, second, trial);
        beam_take_trial(beam, second, trial);
        const double moved_s = element->fix.delay_s - before.delay_s;
        /* One that has moved far added only noise to the beams. */
        if (element->snr > 0 && element->fix.held && beam_is_near(beam, trial, moved_s)) {
            const double weight = element->snr / second->snr;
            delays_s[element->beam] += weight * moved_s;
            carriers_hz[element->beam] += weight * (element->fix.carrier_hz - before.carrier_hz);
        }
    }
    for (struct element *at = beam->elements + second->first; at < beam->elements + second->end;
         at++) {
        at->fix.delay_s -= delays_s[at->beam];
        at->fix.carrier_hz -= carriers_hz[at->beam];
    }
}

/* rho squared is the element's share times its beam's, which in turn follows from its elements'.
 * Half steps keep two elements from trading places for ever. Leaves the beams' SNRs in `snrs`. */
static void solve_shares(struct beam *beam, const struct beam_second *second, double snrs[BEAMS])
{
    for (size_t i = 0; i < BEAMS; i++)
        snrs[i] = second->snrs[i];
    for (int step = 0; step < SHARE_STEPS; step++) {
        double groups[BEAMS] = {0}, all = 0;
        for (size_t i = second->first; i < second->end; i++) {
            struct element *element = &beam->elements[i];
            const double share = beam_share_of(beam->peaks[i].rho,
                                               beam_share_of_snr(fmax(1e-9, snrs[element->beam])));
            element->fix.share = element->snr > 0 ? sqrt(share * element->fix.share) : share;
            const double snr = element->snr > 0 ? beam_snr_of(element->fix.share) : 0;
            groups[element->beam] += snr;
            all += snr;
        }
        for (size_t i = 0; i < BEAMS; i++)
            snrs[i] = all - groups[i];
    }
}

/* A detected peak's error is the noise of the Hilbert transform over its slope. This gives it in
 * lags for a noise of 1, from how alike neighbouring samples are. Those of the signal give the
 * slope. With a frame's own they tell how many terms of a sum go together, for bell-shaped spectra.
 */
static double lags_per_noise(const struct beam *beam, const struct beam_second *second)
{
    double own[2] = {0};
    for (size_t i = 0; i < size_parts(beam->frames[second->base].count, BEAM_STRETCH); i++)
        for (size_t lag = 0; lag < 2; lag++)
            own[lag] += second->moments[i].own[lag];
    const double product = second->likeness * own[1] / own[0];
    const double together = product > 0.25 ? sqrt(-M_PI / log(product)) : 1 + 2 * product;
    return sqrt(together) / (MEAN_PER_RMS * acos(second->likeness));
}

/* The beam's part of an error is common to all, and cancels between any two. */
static void set_sigmas(struct beam *beam, const struct beam_second *second,
                       const double snrs[BEAMS])
{
    const double per_noise = second->is_iq ? NAN : lags_per_noise(beam, second);
    for (size_t i = second->first; i < second->end; i++) {
        const struct element *element = &beam->elements[i];
        struct correlator_peak *peak = &beam->peaks[i];
        const double others = snrs[element->beam], share = beam_share_of(peak->rho, 1);
        const double sigma =
            second->is_iq ? peak->sigma : per_noise / sqrt(beam_snr_of(share) * element->window);
        peak->sigma = (float)(sigma * sqrt(others / (others + beam_snr_of(element->fix.share))));
    }
}

static void take_second(struct beam *beam, struct beam_second *second)
{
    double snrs[BEAMS];
    take_trials(beam, second);
    solve_shares(beam, second, snrs);
    set_sigmas(beam, second, snrs);
}

bool beam_solve(struct beam *beam, struct error *error)
{
    return beam_run_trials(beam, list_trials, beam_find_peaks, take_second, error);
}
