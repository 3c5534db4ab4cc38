/* The covariance of a day's orbit is
 *
 *     k C + l l' + d d' + the sum over found burns of p p',
 *
 * with C the window's, k the largest excess of variance that its residuals and biases show, l what
 * one sigma of the longitude's bias would change, d what the bridge changes, and p a burn's
 * profile, as in od/estimate/burn_profile.c. */
#include "od/history/window_result.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <math.h>

#include "core/base/array.h"
#include "od/estimate/fit_result.h"
#include "od/history/window_scan.h"
#include "od/math/matrix.h"
#include "od/motion/bridge.h"

/* Two windows put one burn within this of each other. */
static const double same_burn_s = 3 * 3600;
static const double unsure_time_s = 240, first_sigmas = 4, most_rise = 9;

static bool meets(const struct burn *burn, struct tai from, struct tai to)
{
    return tai_difference_s(burn_edge(burn, 1), from) >= 0 &&
           tai_difference_s(burn_edge(burn, -1), to) < 0;
}

static void list_burn(const struct window_burn *burn, struct term terms[BURN_PARAMETERS])
{
    for (size_t k = 0; k < BURN_PARAMETERS; k++)
        terms[k] = window_burn_term(burn, k);
}

/* The process noise falls between a day's end and the next one's start, so their mean is taken. */
static void state_beside(const struct window *window, size_t day, bool at_end, double state[6])
{
    const struct window_day *days = window->solution.days;
    size_t next = day + at_end;
    bool linked = next > 0 && days[next - 1].linked;
    if (linked || at_end)
        window_end(window, next - 1, state);
    for (size_t k = 0; k < 6 && (linked || !at_end); k++)
        state[k] = linked ? (state[k] + days[next].terms[k].value) / 2 : days[next].terms[k].value;
}

bool window_midnight(const struct window *window, size_t day, struct midnight *midnight,
                     struct error *error)
{
    struct tai time = window->input.days[day]->from;
    *midnight = (struct midnight){.linked = day > 0 && window->solution.days[day - 1].linked};
    state_beside(window, day, false, midnight->state);
    for (size_t i = 0; i < window->solution.burn_count; i++) {
        struct burn burn = window_burn(window, i);
        if (!meets(&burn, tai_add_s(time, -UTC_DAY_S), tai_add_s(time, UTC_DAY_S)) ||
            midnight->burn_count == ORBIT_BURNS_MAX)
            continue;
        struct term terms[BURN_PARAMETERS];
        double covariance[BURN_PARAMETERS * BURN_PARAMETERS];
        list_burn(&window->solution.burns[i], terms);
        if (!window_covariance(window, terms, BURN_PARAMETERS, covariance, error))
            return false;
        midnight->found[midnight->burn_count] = window->solution.burns[i].own.found;
        struct known_burn *own = &midnight->burns[midnight->burn_count++];
        own->burn = burn;
        for (size_t k = 0; k < BURN_PARAMETERS; k++)
            own->sigmas[k] = sqrt(window_scatter(window) * covariance[k * (BURN_PARAMETERS + 1)]);
    }
    return true;
}

static double bias_excess(const struct window *window)
{
    size_t used = 0;
    for (size_t s = 0; s < window->input.days[0]->points.station_count; s++)
        used += window->longitude[s] != 0;
    return fit_result_bias_excess(window_bias_chi_square(window), used);
}

/* `room` holds the longitude's shift. */
static bool find_covariance(const struct window *window, const struct term terms[], size_t count,
                            double covariance[], struct error *error)
{
    if (!window_covariance(window, terms, count, covariance, error))
        return false;
    double biases = bias_excess(window), excess = fmax(window_scatter(window), biases);
    for (size_t j = 0; j < count; j++)
        for (size_t k = 0; k < count; k++)
            covariance[j * count + k] =
                excess * covariance[j * count + k] +
                biases * term_of(terms[j], window->room) * term_of(terms[k], window->room);
    return true;
}

static bool find_offset(const struct window *window, struct term term,
                        struct station_offset *offset, struct error *error)
{
    double variance_ns2 = 0;
    bool ok = find_covariance(window, &term, 1, &variance_ns2, error);
    *offset = (struct station_offset){term.value, sqrt(variance_ns2)};
    return ok;
}

/* As they are at the day's start, and the steps within it. */
static bool set_offsets(const struct window *window, size_t d, struct tdoa_fit *fit,
                        struct error *error)
{
    const struct window_solution *solution = &window->solution;
    const struct summary *day = window->input.days[d];
    struct term biases[LIMIT_STATIONS];
    memcpy(biases, solution->biases, sizeof biases);
    bool ok = true, used[LIMIT_STATIONS];
    for (size_t i = 0; ok && i < solution->step_count; i++) {
        const struct window_step *step = &solution->steps[i];
        if (tai_difference_s(step->own.time, day->from) < 0) {
            biases[step->own.station].value += step->size.value;
            biases[step->own.station].plus = step->size.plus;
        } else if (tai_difference_s(step->own.time, day->to) < 0 &&
                   fit->step_count < TDOA_STEPS_MAX) {
            struct fitted_step *own = &fit->steps[fit->step_count++];
            *own = (struct fitted_step){step->own.time, step->own.station,
                                        .expected = step->own.expected};
            ok = find_offset(window, step->size, &own->size, error);
        }
    }
    /* Biases that are known, and have not stepped, were not fitted. */
    bool fitted = false;
    for (size_t s = 0; s < day->points.station_count; s++)
        fitted |= window->priors[s].sigma_ns > 0 || biases[s].plus != solution->biases[s].plus;
    tdoa_arc_stations_used(&day->points, used);
    while (!used[fit->reference])
        fit->reference++;
    const struct term reference = biases[fit->reference];
    for (size_t s = 0; ok && fitted && s < day->points.station_count; s++)
        if (used[s])
            ok = find_offset(
                window,
                (struct term){biases[s].value - reference.value, biases[s].plus, reference.plus},
                &fit->biases[s], error);
    fit->ionosphere = day->points.ionosphere;
    for (size_t k = 0; k < IONOSPHERE_PATTERNS; k++)
        fit->ionosphere_factors[k] = solution->days[d].terms[ORBIT_PARAMETERS + k].value;
    return ok;
}

/* The terms of day `d`, and then those of some of the window's burns. */
struct orbit_terms {
    size_t d, burns[ORBIT_BURNS_MAX], count;
    struct term all[ORBIT_PARAMETERS_MAX];
};

static double value_of(const struct window *window, const struct orbit_terms *terms, size_t k)
{
    if (k < ORBIT_PARAMETERS)
        return window->solution.days[terms->d].terms[k].value;
    k -= ORBIT_PARAMETERS;
    return window->solution.burns[terms->burns[k / BURN_PARAMETERS]]
        .own.parameters[k % BURN_PARAMETERS]
        .value;
}

/* Holds a burn's time ever further to one side and solves for the rest, until that is clearly
 * worse. Keeps in `offset` the one sigma along the way that moves the time most. */
static void follow(struct window *window, const struct window_solution *best,
                   const struct orbit_terms *terms, size_t burn, double step_s, double offset[])
{
    const size_t time = orbit_burn_parameters(burn) + BURN_TIME;
    struct parameter *held = &window->solution.burns[terms->burns[burn]].own.parameters[BURN_TIME];
    window->solution = *best;
    const double scatter = window_scatter(window);
    for (int doublings = 0; fabs(ldexp(step_s, doublings)) < same_burn_s; doublings++) {
        double shift_s = ldexp(step_s, doublings), time_s = terms->all[time].value + shift_s;
        *held = (struct parameter){time_s, time_s, 1e-3};
        struct error lost;
        if (!window_solve(window, &lost))
            return;
        double rise = (window->solution.chi_square - best->chi_square) / scatter;
        if (rise > most_rise)
            return;
        double share = 1 / sqrt(fmax(1, rise));
        if (fabs(share * shift_s) > fabs(offset[time]))
            for (size_t k = 0; k < terms->count; k++)
                offset[k] = share * (value_of(window, terms, k) - terms->all[k].value);
    }
}

static bool add_profiles(struct window *window, const struct orbit_terms *terms,
                         struct tdoa_fit *fit, struct error *error)
{
    struct window_solution *best = array_create(1, sizeof *best, error);
    if (!best)
        return false;
    *best = window->solution;
    const size_t n = terms->count;
    for (size_t i = 0; i < fit->orbit.burn_count; i++) {
        double sigma_s =
            sqrt(fit->whole_covariance[(orbit_burn_parameters(i) + BURN_TIME) * (n + 1)]);
        double offset[ORBIT_PARAMETERS_MAX] = {0};
        for (int way = -1; way <= 1 && fit->found[i] && sigma_s > unsure_time_s; way += 2)
            follow(window, best, terms, i, way * first_sigmas * sigma_s, offset);
        matrix_ab(n, 1, n, 1, offset, offset, 1, fit->whole_covariance);
    }
    window->solution = *best;
    free(best);
    return window_assess(window, error);
}

/* The day's orbit at `epoch`, with the window's burns that meet the span. */
static bool take_orbit(struct window *window, size_t d, struct tai from, struct tai to,
                       struct tai epoch, struct tdoa_fit *fit, struct error *error)
{
    const struct window_solution *solution = &window->solution;
    struct orbit *orbit = &fit->orbit;
    struct orbit_terms own = {.d = d};
    struct term *terms = own.all;
    tdoa_fit_clear(fit);
    memcpy(terms, solution->days[d].terms, ORBIT_PARAMETERS * sizeof *terms);
    *orbit = window->shares[d].block.model.orbit;
    orbit->burn_count = 0;
    for (size_t k = 0; k < ORBIT_PARAMETERS; k++)
        *(k < 6 ? &orbit->state[k] : &orbit->forces.parameter[k - 6]) = terms[k].value;
    for (size_t i = 0; i < solution->burn_count; i++) {
        struct burn burn = window_burn(window, i);
        if (!meets(&burn, from, to))
            continue;
        if (orbit->burn_count == ORBIT_BURNS_MAX)
            return FAIL(error, "an orbit can hold only %d burns", ORBIT_BURNS_MAX);
        list_burn(&solution->burns[i], terms + orbit_parameter_count(orbit));
        own.burns[orbit->burn_count] = i;
        fit->found[orbit->burn_count] = solution->burns[i].own.found;
        orbit->burns[orbit->burn_count++] = burn;
    }
    orbit_round_burn_times(orbit);
    size_t n = own.count = orbit_parameter_count(orbit);
    fit->whole_covariance = array_create(n * n, sizeof *fit->whole_covariance, error);
    window_shift_longitude(window);
    return fit->whole_covariance &&
           find_covariance(window, terms, n, fit->whole_covariance, error) &&
           window_scan_unseen(window, d, terms, n, &fit->unseen, error) &&
           set_offsets(window, d, fit, error) && add_profiles(window, &own, fit, error) &&
           fit_result_move(window->input.earth, epoch, fit, error);
}

/* A new list of an orbit's burns. Each has the covariance of an old one, or else its own sigmas. */
struct burn_list {
    struct known_burn burns[ORBIT_BURNS_MAX];
    bool found[ORBIT_BURNS_MAX];
    size_t olds[ORBIT_BURNS_MAX], count; /* SIZE_MAX for none */
};

static bool list_add(struct burn_list *list, struct known_burn burn, bool found, size_t old,
                     struct error *error)
{
    if (list->count == ORBIT_BURNS_MAX)
        return FAIL(error, "an orbit can hold only %d burns", ORBIT_BURNS_MAX);
    list->burns[list->count] = burn;
    list->found[list->count] = found;
    list->olds[list->count++] = old;
    return true;
}

static bool list_add_own(struct burn_list *list, const struct tdoa_fit *fit, size_t index,
                         struct error *error)
{
    return list_add(list, (struct known_burn){.burn = fit->orbit.burns[index]}, fit->found[index],
                    index, error);
}

static bool replace_burns(struct tdoa_fit *fit, const struct burn_list *list, struct error *error)
{
    size_t was = orbit_parameter_count(&fit->orbit), n = orbit_burn_parameters(list->count);
    double *covariance = array_create(n * n, sizeof *covariance, error);
    if (!covariance)
        return false;
    size_t places[ORBIT_PARAMETERS_MAX];
    for (size_t j = 0; j < ORBIT_PARAMETERS; j++)
        places[j] = j;
    for (size_t i = 0; i < list->count; i++) {
        fit->orbit.burns[i] = list->burns[i].burn;
        fit->found[i] = list->found[i];
        for (size_t k = 0, j = orbit_burn_parameters(i); k < BURN_PARAMETERS; k++, j++) {
            places[j] = list->olds[i] == SIZE_MAX ? was : orbit_burn_parameters(list->olds[i]) + k;
            covariance[j * (n + 1)] = pow(list->burns[i].sigmas[k], 2);
        }
    }
    for (size_t j = 0; j < n; j++)
        for (size_t k = 0; k < n; k++)
            if (places[j] < was && places[k] < was)
                covariance[j * n + k] = fit->whole_covariance[places[j] * was + places[k]];
    for (size_t i = 0; i < fit->unseen.count; i++) {
        double *offsets = fit->unseen.all[i].offsets, old[ORBIT_PARAMETERS_MAX];
        memcpy(old, offsets, was * sizeof *old);
        for (size_t j = 0; j < n; j++)
            offsets[j] = places[j] < was ? old[places[j]] : 0;
    }
    fit->orbit.burn_count = list->count;
    orbit_round_burn_times(&fit->orbit);
    free(fit->whole_covariance);
    fit->whole_covariance = covariance;
    return true;
}

/* Takes the burns from `from` until the handover from the window of the day's start. */
static bool adopt_early_burns(struct tdoa_fit *fit, const struct midnight *start, struct tai from,
                              struct tai midnight, struct error *error)
{
    const struct orbit *orbit = &fit->orbit;
    struct handover handover = {0};
    for (size_t i = 0; i < orbit->burn_count + start->burn_count; i++) {
        const struct burn *burn =
            i < orbit->burn_count ? &orbit->burns[i] : &start->burns[i - orbit->burn_count].burn;
        handover_avoid(&handover, tai_difference_s(burn->time, midnight), burn->duration_s);
    }
    struct tai cut = tai_add_s(midnight, handover_time_s(&handover, 0, UTC_DAY_S / 2.0));
    struct burn_list list = {0};
    bool ok = true, taken[ORBIT_BURNS_MAX] = {false};
    for (size_t i = 0; ok && i < start->burn_count; i++) {
        const struct burn *burn = &start->burns[i].burn;
        if (tai_difference_s(burn->time, cut) >= 0 || !meets(burn, from, cut))
            continue;
        size_t same = SIZE_MAX;
        double nearest_s = same_burn_s;
        for (size_t k = 0; k < orbit->burn_count; k++) {
            double apart_s = fabs(tai_difference_s(orbit->burns[k].time, burn->time));
            if (!taken[k] && apart_s < nearest_s &&
                tai_difference_s(orbit->burns[k].time, cut) < 0) {
                same = k;
                nearest_s = apart_s;
            }
        }
        if (same != SIZE_MAX)
            taken[same] = true;
        ok = list_add(&list, start->burns[i], start->found[i], same, error);
    }
    for (size_t i = 0; ok && i < orbit->burn_count; i++)
        if (tai_difference_s(orbit->burns[i].time, cut) >= 0)
            ok = list_add_own(&list, fit, i, error);
    return ok && replace_burns(fit, &list, error);
}

static void judge(const struct window *window, size_t d, struct tdoa_fit *fit)
{
    const struct tdoa_arc *points = &window->input.days[d]->points;
    double freedom = (double)(points->arrival_count - points->bin_count);
    /* Less what chance adds one time in a thousand. */
    double chi_square = window->shares[d].chi_square - 3 * sqrt(2 * freedom) - 6;
    struct fit_evidence evidence = {.white_excess = fmax(1, chi_square / freedom),
                                    .bias_excess = bias_excess(window)};
    /* The points' weights hold their noise, so the rest is an error of the orbit, of which the fit
     * has taken up about as much again in a few parameters. */
    const size_t n = orbit_parameter_count(&fit->orbit);
    for (size_t k = 0; k < n * n; k++)
        fit->whole_covariance[k] *= fmax(1, (chi_square - freedom) / (3 * window_scatter(window)));
    fit_result_set_sigmas(fit);
    fit_result_judge(fit, &evidence, window->input.earth);
}

bool window_day(struct window *window, size_t day, const struct midnight *start,
                struct tdoa_fit *fit, struct error *error)
{
    struct summary *const *own = &window->input.days[day];
    const struct window_day *days = &window->solution.days[day];
    struct tai from =
        day > 0 && days[-1].linked && own[-1]->is_short ? own[-1]->from : own[0]->from;
    struct tai to = days->linked && own[1]->is_short ? own[1]->to : own[0]->to;
    double unbridged[6], end[6];
    state_beside(window, day, true, end);
    if (!take_orbit(window, day, tai_add_s(own[0]->from, -UTC_DAY_S), to, own[0]->noon, fit,
                    error) ||
        !adopt_early_burns(fit, start, from, own[0]->from, error))
        return false;
    struct orbit *orbit = &fit->orbit;
    memcpy(unbridged, orbit->state, sizeof unbridged);
    memcpy(orbit->state, start->state, sizeof orbit->state);
    orbit->epoch = own[0]->from;
    if (!bridge_fit(window->input.earth, orbit, own[0]->noon, own[0]->to, end, error))
        return false;
    for (size_t j = 0; j < 6 && !window->is_relative; j++)
        for (size_t k = 0; k < 6; k++)
            fit->whole_covariance[j * orbit_parameter_count(orbit) + k] +=
                (orbit->state[j] - unbridged[j]) * (orbit->state[k] - unbridged[k]);
    judge(window, day, fit);
    return true;
}

bool window_latest(struct window *window, struct tai from, struct tai epoch, struct tdoa_fit *fit,
                   struct error *error)
{
    const struct tdoa_fit_options *options = window->input.options;
    size_t last = window->input.day_count - 1;
    const struct summary *day = window->input.days[last];
    from = tai_difference_s(from, day->from) < 0 ? from : day->from;
    struct burn_list list = {0};
    bool ok = take_orbit(window, last, from, day->to, epoch, fit, error);
    for (size_t i = 0; ok && i < fit->orbit.burn_count; i++)
        ok = list_add_own(&list, fit, i, error);
    for (size_t i = 0; ok && i < options->burn_count; i++)
        if (tai_difference_s(burn_edge(&options->burns[i].burn, -1), day->to) >= 0)
            ok = list_add(&list, options->burns[i], false, SIZE_MAX, error);
    if (!ok || !replace_burns(fit, &list, error))
        return false;
    judge(window, last, fit);
    return true;
}
