/* Finding the elements that hold the signal twice, as after an echo or a slip.
 *
 * Such a hub, or such a main part of a beam, puts some of the others on each of its peaks, and
 * their beams then bear them all out. A rival peak against its beam shows that some element is at
 * fault. Single partners then tell which, since a pair's peaks depend on no fix. */
#include "core/base/size.h"
#include "host/correlator/method/beam/beam.h"

enum { MOST_WITNESSES = 8 };

/* Of the main peak: a rival that can mislead a weak element, and what is left of that in a beam
 * whose terms are on both. */
static const double RIVAL = 0.6, BLURRED_RIVAL = 0.3;
/* An element with less of the beams' SNR leaves no such rival in them. */
static const double MAIN_PART = 1.0 / 3;
/* Of the best share, as refer.c asks of a reference. */
static const double STRONG_SHARE = 0.25;

static bool has_peak(const struct beam_second *second, struct correlator_peak peak)
{
    peak.flags &= ~(uint32_t)PEAK_RIVALLED;
    return beam_is_found(second, &peak);
}

static bool is_seen(const struct beam *beam, const struct beam_second *second, size_t element)
{
    return has_peak(second, beam->peaks[element]) && !beam->elements[element].fix.doubled;
}

/* Takes the strongest suspect as the anchor. Elements at their locks were not misled. The error of
 * one that stands out, or of the first that is strong, may be the reference's and so every row's.
 * Two peaks halve rho, so of the others the weakest is the likeliest to have them. */
static bool choose_suspect(struct beam *beam, struct beam_second *second)
{
    double seen = 0, logs = 0, best_share = 0, least_share = 1, most = 0;
    for (size_t i = second->first; i < second->end; i++)
        if (is_seen(beam, second, i)) {
            seen++;
            logs += log(beam_snr_of(beam->elements[i].fix.share));
            best_share = fmax(best_share, beam->elements[i].fix.share);
            least_share = fmin(least_share, beam->elements[i].fix.share);
        }
    if (second->is_spoilt || second->snr == 0 || seen < 3)
        return false;
    const double usual_snr = exp(logs / seen);
    size_t strong = 0;
    for (size_t i = second->first; i < second->end; i++) {
        const struct element *element = &beam->elements[i];
        if (!is_seen(beam, second, i))
            continue;
        const double share = element->fix.share, snr = beam_snr_of(share);
        const bool is_first = share >= STRONG_SHARE * best_share && strong++ == 0;
        const bool stands_out = (element->snr > 0 && snr > 2 * usual_snr) ||
                                (share == least_share && 2 * snr < usual_snr);
        const bool is_suspect = element->lock.doubled ||
                                (i == second->hub && second->hub_has_searched) ||
                                (second->has_searched && snr > MAIN_PART * second->snr) ||
                                (element->was_sought && (is_first || stands_out));
        if (is_suspect && !element->is_vetted && share > most) {
            most = share;
            second->anchor = i;
        }
    }
    return most > 0;
}

static void list_suspect(struct beam *beam, struct beam_second *second)
{
    struct element *suspect = &beam->elements[second->anchor];
    suspect->is_vetted = true;
    beam_add_trial(beam, second, second->anchor, suspect->beam, suspect->fix,
                   beam_share_of_snr(second->snrs[suspect->beam]), false);
}

static float height_of(const struct beam_second *second, const struct correlator_peak *top)
{
    return beam_is_found(second, top) ? top->rho : 0;
}

static void judge_suspect(struct beam *beam, struct beam_second *second)
{
    second->is_open = height_of(second, &beam->sides[second->first_trial].higher) >
                      BLURRED_RIVAL * beam->trials.peaks[second->first_trial].rho;
}

static void list_witnesses(struct beam *beam, struct beam_second *second)
{
    size_t count = 0;
    for (size_t i = second->first; i < second->end; i++)
        if (i != second->anchor && is_seen(beam, second, i))
            beam->ranks[count++] = (struct rank){beam->elements[i].fix.share, i};
    beam_sort_ranks(beam, count);
    const struct fix suspect = beam->elements[second->anchor].fix;
    beam_set_base(beam, second, BEAMS, *pair_station(beam->batch, second->anchor));
    for (size_t i = 0; i < size_min(count, MOST_WITNESSES); i++)
        beam_add_trial(beam, second, beam->ranks[i].element, BEAMS,
                       beam_fix_from(beam->elements[beam->ranks[i].element].fix, suspect),
                       suspect.share, false);
}

/* A signal that repeats, and so is no element's fault, has a rival on each side. */
static bool has_rival(const struct beam *beam, const struct beam_second *second, size_t trial)
{
    const struct sides *sides = &beam->sides[trial];
    const struct correlator_peak *peak = &beam->trials.peaks[trial];
    return has_peak(second, *peak) && sides->higher.rho >= RIVAL * peak->rho &&
           height_of(second, &sides->lower) < RIVAL * sides->higher.rho;
}

/* A weak witness's rival is no higher than its noise, but lies as far off as the others'. */
static void hear_witnesses(struct beam *beam, struct beam_second *second)
{
    for (size_t i = second->first_trial; i < second->end_trial; i++) {
        size_t agreed = 0;
        for (size_t k = i; k < second->end_trial; k++)
            agreed += has_rival(beam, second, k) &&
                      beam_is_near(beam, k, beam->sides[k].apart_s - beam->sides[i].apart_s);
        second->is_spoilt |= agreed >= 2 && 3 * agreed > second->end_trial - second->first_trial;
    }
    beam->elements[second->anchor].fix.doubled = second->is_spoilt;
}

bool beam_vet(struct beam *beam, struct error *error)
{
    while (beam_open(beam, choose_suspect))
        if (!beam_run_trials(beam, list_suspect, beam_find_sides, judge_suspect, error) ||
            !beam_run_trials(beam, list_witnesses, beam_find_sides, hear_witnesses, error))
            return false;
    return true;
}
