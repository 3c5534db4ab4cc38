/* Stepwise selection, as in od/estimate/event_search.c, of the events that make the least sum of
 * the chi-square and their prices.
 *
 * A short arc cannot tell a small burn's direction from its time, and often takes a pair along the
 * track for something else. So each group of small burns in the orbit's plane is taken out in turn,
 * and the scan asked for a better account of it. Before that events are added, and after it
 * dropped. */
#include "od/history/window_search.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "od/history/window_scan.h"

enum { ROUNDS_MAX = 24 };

/* An event is worth a trial, and a burn stays, at this part of its price. */
static const double leniency = 0.7;
/* A short arc would have found a burn that brings so much. The orbit may have jumped instead. */
static const double glaring_fall = 500;
static const double least_dv_m_s = 0.002, small_dv_m_s = 0.2, plane_m_s = 0.025;
static const double group_s = 18 * 3600, undone_price = 20, unsized_worth = 0.15;

struct search {
    struct window *window;
    struct window_solution kept, rival;
};

/* A trial that finds no minimum loses to any other. */
static double try_solve(struct window *window)
{
    struct error lost;
    return window_solve(window, &lost) ? window->solution.chi_square : HUGE_VAL;
}

static bool restore(struct window *window, const struct window_solution *solution,
                    struct error *error)
{
    window->solution = *solution;
    return window_assess(window, error);
}

static void remove_burn(struct window_solution *solution, size_t index)
{
    solution->burn_count--;
    memmove(solution->burns + index, solution->burns + index + 1,
            (solution->burn_count - index) * sizeof *solution->burns);
}

static double try_event(struct window *window, const struct window_event *event)
{
    struct window_solution *solution = &window->solution;
    if (solution->burn_count + event->burn_count > WINDOW_BURNS_MAX ||
        solution->step_count + event->step_count > WINDOW_STEPS_MAX)
        return HUGE_VAL;
    for (size_t i = 0; i < event->burn_count; i++)
        solution->burns[solution->burn_count++].own = event->burns[i];
    for (size_t i = 0; i < event->step_count; i++) {
        struct window_step *place = solution->steps + solution->step_count++;
        for (; place > solution->steps &&
               tai_difference_s(place[-1].own.time, event->steps[i].time) > 0;
             place--)
            *place = place[-1];
        *place = (struct window_step){event->steps[i], .found = true};
    }
    return try_solve(window);
}

/* Of the midnight that is nearest to the burn. */
static double try_break(struct window *window, const struct history_burn *burn)
{
    const struct window_input *input = &window->input;
    struct tai time = history_burn_at(burn, input->days[0]->from).time;
    for (size_t d = 0; d < input->day_count; d++)
        if (fabs(tai_difference_s(time, input->days[d]->to)) <= UTC_DAY_S / 2.0 &&
            window->solution.days[d].linked) {
            window->solution.days[d].linked = false;
            return try_solve(window);
        }
    return HUGE_VAL;
}

static bool is_doubtful(const struct history_burn *burn)
{
    struct burn own = history_burn_at(burn, (struct tai){0});
    return burn->found && !burn->along_track && vec3_norm(own.dv_m_s) < small_dv_m_s &&
           fabs(own.dv_m_s[2]) < plane_m_s;
}

/* Takes out the first doubtful burn after `span_s`, and those near it, and makes that their span.
 * Returns their prices, or 0 if there is none. */
static double remove_group(struct window_solution *solution, double span_s[2])
{
    double first_s = HUGE_VAL, prices = 0;
    for (size_t i = 0; i < solution->burn_count; i++) {
        double time_s = solution->burns[i].own.parameters[BURN_TIME].value;
        if (is_doubtful(&solution->burns[i].own) && time_s > span_s[1] - group_s)
            first_s = fmin(first_s, time_s);
    }
    span_s[0] = first_s - group_s;
    span_s[1] = first_s + 2 * group_s;
    for (size_t i = solution->burn_count; i-- > 0;) {
        const struct history_burn *burn = &solution->burns[i].own;
        double after_s = burn->parameters[BURN_TIME].value - first_s;
        if (is_doubtful(burn) && after_s >= 0 && after_s <= group_s) {
            prices += window_scan_price(burn);
            remove_burn(solution, i);
        }
    }
    return prices;
}

static bool revise(struct search *search, struct error *error)
{
    struct window *window = search->window;
    double span_s[2] = {0, -HUGE_VAL};
    for (;;) {
        search->kept = window->solution;
        double scatter = window_scatter(window), prices = remove_group(&window->solution, span_s);
        if (prices == 0)
            return true;
        struct window_event best = {.price = HUGE_VAL};
        if (!window_assess(window, error) || !window_scan_burns(window, span_s, &best, error))
            return false;
        bool better = best.burn_count > 0 && try_event(window, &best) + scatter * best.price <
                                                 search->kept.chi_square + scatter * prices;
        if (!better && !restore(window, &search->kept, error))
            return false;
    }
}

/* Adds the event that the scan finds best, if it pays. */
static bool improve(struct search *search, bool *improved, struct error *error)
{
    struct window *window = search->window;
    struct window_event best = {.price = HUGE_VAL};
    *improved = false;
    if (!window_scan_burns(window, (const double[]){0, HUGE_VAL}, &best, error) ||
        !window_scan_steps(window, &best, error))
        return false;
    if (best.fall < leniency * best.price)
        return true;
    search->kept = window->solution;
    double before = window->solution.chi_square, after = try_event(window, &best);
    if (best.burn_count > 0 && best.fall > glaring_fall) {
        search->rival = window->solution;
        window->solution = search->kept;
        double broken = try_break(window, &best.burns[0]);
        if (after - broken > glaring_fall + (before - broken) / 1000)
            after = broken;
        else if (isfinite(after) && !restore(window, &search->rival, error))
            return false;
    }
    *improved = before - after > best.price * fmax(1, after / window->freedom);
    return *improved || restore(window, &search->kept, error);
}

/* Wald's statistic of a found burn's three components, over its price; 0 for one that is tiny. */
static bool weigh_burn(const struct window *window, const struct window_burn *burn, double *worth,
                       struct error *error)
{
    struct term terms[3];
    double covariance[9], dv_m_s[3];
    for (size_t k = 0; k < 3; k++) {
        terms[k] = window_burn_term(burn, BURN_DV + k);
        dv_m_s[k] = terms[k].value;
    }
    *worth = burn->own.found ? 0 : HUGE_VAL;
    if (!burn->own.found || vec3_norm(dv_m_s) < least_dv_m_s)
        return true;
    if (!window_covariance(window, terms, 3, covariance, error))
        return false;
    *worth = envelope_solve_small(3, covariance, dv_m_s) / window_scan_price(&burn->own);
    return true;
}

/* Solar pressure can stand in for a small burn along the track, but it cannot pull. */
static double pull_penalty(const struct window *window)
{
    static const double sigma_m2_kg = 0.01;
    double least_m2_kg = 0;
    for (size_t d = 0; d < window->input.day_count; d++)
        least_m2_kg = fmin(least_m2_kg, window->solution.days[d].terms[6 + FORCE_PRESSURE].value);
    return pow(least_m2_kg / sigma_m2_kg, 2);
}

/* Drops the weakest found burn that does not pay. */
static bool simplify(struct search *search, bool *simplified, struct error *error)
{
    struct window *window = search->window;
    struct window_solution *solution = &window->solution;
    const double scatter = window_scatter(window);
    const size_t count = solution->burn_count;
    double worths[WINDOW_BURNS_MAX];
    for (size_t i = 0; i < count; i++)
        if (!weigh_burn(window, &solution->burns[i], &worths[i], error))
            return false;
    *simplified = false;
    for (size_t tried = 0; tried < count && !*simplified; tried++) {
        size_t weakest = gsl_stats_min_index(worths, 1, count);
        if (worths[weakest] > 2 * leniency * scatter)
            break;
        double price = worths[weakest] == 0
                           ? glaring_fall
                           : leniency * scatter * window_scan_price(&solution->burns[weakest].own);
        worths[weakest] = HUGE_VAL;
        search->kept = *solution;
        double before = solution->chi_square + pull_penalty(window);
        remove_burn(solution, weakest);
        double after = try_solve(window);
        *simplified = after + pull_penalty(window) - before < price;
        if (!*simplified && !restore(window, &search->kept, error))
            return false;
    }
    return true;
}

/* A step that is carried on may have been undone unseen, as when its station was mended. */
static bool review_carried(struct search *search, struct error *error)
{
    struct window *window = search->window;
    for (size_t s = 0; s < window->input.days[0]->points.station_count; s++) {
        struct station_offset *prior = &window->priors[s], carried = *prior;
        if (fabs(carried.value_ns) <= carried.sigma_ns ||
            window_bias_chi_square(window) < undone_price)
            continue;
        search->kept = window->solution;
        prior->value_ns = 0;
        if (try_solve(window) < search->kept.chi_square - undone_price)
            continue;
        *prior = carried;
        if (!restore(window, &search->kept, error))
            return false;
    }
    return true;
}

/* A burn of which so little is seen that it has no size has no direction either. */
static bool free_unsized(struct window *window, struct error *error)
{
    for (size_t i = 0; i < window->solution.burn_count; i++) {
        struct history_burn *burn = &window->solution.burns[i].own;
        double worth = HUGE_VAL;
        if (burn->along_track && !weigh_burn(window, &window->solution.burns[i], &worth, error))
            return false;
        if (worth > unsized_worth)
            continue;
        burn->along_track = false;
        history_burn_loosen(burn, burn->parameters[BURN_TIME].prior_sigma);
        if (!window_solve(window, error))
            return false;
    }
    return true;
}

bool window_search(struct window *window, struct error *error)
{
    struct search *search = array_create(1, sizeof *search, error);
    if (!search)
        return false;
    search->window = window;
    const bool finds = window->input.options->search;
    bool ok = window_solve(window, error) && review_carried(search, error), changed = finds;
    for (int round = 0; ok && changed && round < ROUNDS_MAX; round++)
        ok = improve(search, &changed, error);
    ok = ok && revise(search, error);
    for (changed = finds; ok && changed;)
        ok = simplify(search, &changed, error);
    free(search);
    return ok && free_unsized(window, error);
}
