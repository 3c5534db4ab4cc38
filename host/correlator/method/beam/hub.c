/* The first step of a second: the hub, against which the elements of its first beams are timed.
 *
 * A hub that is dead, or one of a few that hear another signal, finds few others. So hubs are tried
 * until one finds most, and the best is kept. */
#include "host/correlator/method/beam/beam.h"

enum { HUBS_TRIED = 8, LOCKED_HUBS = 2, SHARED_HUBS = 2, LEAST_PARTNERS = 8, DEEP_PARTNERS = 4 };

/* A weak hub's best partner is likely to be strong, even if it is not surely found. */
static const float LEAD_Q = 2.7F;
static const double GOLDEN_SECTION = 0.382;

/* Ranks the hub and its partners by their locks, and returns how many that makes. */
static size_t choose_by_locks(struct beam *beam, struct beam_second *second)
{
    size_t locked = 0, count = 0;
    for (size_t i = second->first; i < second->end; i++)
        if (beam->elements[i].lock.held && !beam->elements[i].was_hub)
            beam->ranks[locked++] = (struct rank){beam->elements[i].lock.share, i};
    beam_sort_ranks(beam, locked);
    for (double snr = 0; count < locked && (snr < BEAM_ENOUGH_SNR || count < LEAST_PARTNERS);)
        snr += beam_snr_of(beam->ranks[count++].key);
    return count;
}

/* The same with all for partners. Neighbours in the list may share a fault, so hubs lie apart.
 *
 * Sweeps of I/Q are dear. So once a hub has found some, a few partners tell whether another has a
 * larger group. And where the period's first second found none, the others share the hubs out. */
static size_t choose_blindly(struct beam *beam, struct beam_second *second, int try)
{
    const size_t count = second->end - second->first;
    if (second->is_iq && !second->leads && second->blind_hubs++ >= SHARED_HUBS)
        return 0;
    if (second->is_iq && !second->leads)
        try += SHARED_HUBS * (pair_station(beam->batch, second->first)->second % BEAM_PERIOD_S);
    const size_t start = (size_t)(try * GOLDEN_SECTION * (double)count);
    size_t hub = second->next_hub, listed = 0;
    const bool samples = second->is_iq && hub == SIZE_MAX && second->best_score >= 1;
    for (size_t i = 0; hub == SIZE_MAX && i < count; i++) {
        const size_t next = second->first + (start + i) % count;
        if (!beam->elements[next].was_hub && !beam->elements[next].fix.held)
            hub = next;
    }
    for (size_t i = 0; hub != SIZE_MAX && i < count;
         i += samples ? 1 + count / LEAST_PARTNERS : 1) {
        const size_t next = second->first + (hub - second->first + i) % count;
        if (!beam->elements[next].fix.doubled)
            beam->ranks[listed++].element = next;
    }
    return listed;
}

static void list_trials(struct beam *beam, struct beam_second *second)
{
    const int try = second->hubs_tried++;
    size_t count = try < LOCKED_HUBS && second->by_locks ? choose_by_locks(beam, second) : 0;
    if (second->by_locks && count < 2) {
        second->by_locks = false;
        for (size_t i = second->first; i < second->end; i++)
            beam->elements[i].was_hub = beam->elements[i].fix.doubled;
    }
    if (!second->by_locks)
        count = choose_blindly(beam, second, try);
    second->is_open = count > 1;
    if (!second->is_open)
        return;
    second->anchor = beam->ranks[0].element;
    struct element *hub = &beam->elements[second->anchor];
    hub->was_hub = true;
    beam_set_base(beam, second, 0, *pair_station(beam->batch, second->anchor));
    const bool deep = !second->by_locks && second->best_score < 1;
    for (size_t i = 1; i < count; i++) {
        const bool is_new =
            !hub->lock.was_tried || !beam->elements[beam->ranks[i].element].lock.was_tried;
        beam_add_trial(beam, second, beam->ranks[i].element, 0,
                       beam_expect(beam, second, beam->ranks[i].element, (struct fix){0}),
                       hub->lock.share, deep && i <= DEEP_PARTNERS && (is_new || !second->is_iq));
    }
}

/* A hub with no lock is taken to be as good as its best partner, and gets that one's peak. */
static void adopt(struct beam *beam, struct beam_second *second, size_t best, bool any_found)
{
    for (size_t i = second->first; i < second->end; i++)
        beam->elements[i].fix.held = false;
    second->hub = second->anchor;
    struct element *hub = &beam->elements[second->hub];
    const double share = hub->lock.held
                             ? hub->lock.share
                             : beam_share_of(sqrtf(fabsf(beam->trials.peaks[best].rho)), 1);
    for (size_t trial = second->first_trial; trial < second->end_trial; trial++) {
        struct element *element = &beam->elements[beam->trials.origins[trial]];
        beam_take_trial(beam, second, trial);
        /* Exactly, or rounding would rank the two, and differently on each back end. */
        element->fix.share = trial == best && !hub->lock.held
                                 ? share
                                 : beam_share_of(beam->trials.peaks[trial].rho, share);
    }
    second->hub_has_searched = second->has_searched;
    hub->fix = (struct fix){.held = any_found, .share = share};
    hub->window = beam->batch->pairs[second->anchor].window;
    hub->phase = 0;
    beam->peaks[second->anchor] = beam->trials.peaks[best];
}

static void judge(struct beam *beam, struct beam_second *second)
{
    const struct correlator_peak *peaks = beam->trials.peaks;
    size_t found = 0, best = second->first_trial;
    for (size_t trial = second->first_trial; trial < second->end_trial; trial++) {
        found += beam_is_found(second, &peaks[trial]);
        best = peaks[trial].q > peaks[best].q ? trial : best;
    }
    /* The best Q breaks a tie. */
    const double score = (double)found + peaks[best].q / (1 + peaks[best].q);
    const bool is_best = score > second->best_score && (found > 0 || !second->by_locks);
    if (is_best) {
        second->best_score = score;
        adopt(beam, second, best, found > 0);
    }
    second->is_open = !is_best || found == 0 || 2 * found < second->end_trial - second->first_trial;
    const size_t partner = beam->trials.origins[best];
    const bool leads_on = second->next_hub == SIZE_MAX && !second->by_locks &&
                          peaks[best].q >= LEAD_Q && !beam->elements[partner].was_hub;
    second->next_hub = leads_on ? partner : SIZE_MAX;
}

static bool begin(struct beam *beam, struct beam_second *second)
{
    (void)beam;
    second->by_locks = true;
    second->hub = second->first;
    second->best_score = -1;
    second->next_hub = SIZE_MAX;
    return true;
}

bool beam_find_hubs(struct beam *beam, struct error *error)
{
    beam_open(beam, begin);
    for (int try = 0; try < HUBS_TRIED; try++)
        if (!beam_run_trials(beam, list_trials, beam_find_peaks, judge, error))
            return false;
    return true;
}

bool beam_hub_is_inverted(const struct beam *beam, const struct beam_second *second)
{
    int excess = 0, weight = 3;
    for (size_t i = second->first; i < second->end; i++) {
        const struct fix *fix = &beam->elements[i].fix;
        if (fix->held) {
            excess += fix->inverted ? weight : -weight;
            weight = 2;
        }
    }
    return excess > 0;
}
