/* Given the clocks, the satellites' fits are independent. Given the orbits, the clocks are the mean
 * residuals. Taking the two in turn is Gauss and Seidel's method on the joint normal equations. It
 * is slow only for an error that all satellites of a slot share, and their lone fits start that
 * near its best value. Such an error moves each alike, so the covariance of two satellites'
 * difference is the sum of the two that they have for given clocks.
 *
 * A satellite's own wander is a variance component, by the iteration of Foerstner (1979): the
 * excess of its residuals' squares, over their redundancy. */
#include "od/joint/refit.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "od/estimate/fit_result.h"
#include "od/joint/residuals.h"

enum { ROUNDS_MAX = 12 };

/* A round has settled if it takes less than this off the chi-square of a satellite's mean day, and
 * changes no wander by this part. */
static const double settled_chi_square = 0.05, settled_wander = 0.1;

/* The orbit takes up about a third of a wander, which the residuals then lack. */
static const double unseen_wander = 1.5;
/* An excess of chi-square is clear at the first, and stays so down to the second. With one limit, a
 * wander near it would come and go for ever. */
static const double clear_sigmas[2] = {4, 2};

/* A step that was not expected is in the common clocks, unless the points say otherwise. */
static void keep_own_offsets(struct refit *refit, double transponder_sigma_ns)
{
    struct window *window = refit->window;
    joint_own_offsets(window, refit->days[0].from, window->priors);
    for (size_t s = 0; s < refit->days[0].points.station_count; s++) {
        window->priors[s].sigma_ns = hypot(window->priors[s].sigma_ns, transponder_sigma_ns);
        window->solution.biases[s].value = window->priors[s].value_ns;
    }
    for (size_t i = 0; i < window->solution.step_count; i++) {
        struct window_step *step = &window->solution.steps[i];
        if (step->own.expected)
            continue;
        step->own.sigma_ns = hypot(step->own.sigma_ns, step->size.value);
        step->own.size_ns = step->size.value = 0;
    }
    window->is_relative = true;
}

struct refit *refit_create(enum refit_role role, const struct window *lone, struct window *start,
                           double transponder_sigma_ns, struct error *error)
{
    struct refit *refit = array_create(1, sizeof *refit, error);
    if (!refit)
        return NULL;
    const bool in_slot = role != REFIT_CALIBRATED;
    refit->role = role;
    refit->lone = lone;
    refit->options = *lone->input.options;
    refit->options.errors.clock_sigma_ns = 0;
    struct window_input input = lone->input;
    input.options = &refit->options;
    bool ok = true;
    for (size_t d = 0; ok && d < input.day_count; d++) {
        struct summary *day = input.days[d] = &refit->days[d];
        const struct tdoa_arc *points = &lone->input.days[d]->points;
        *day = *lone->input.days[d];
        day->sigma_m /= 10; /* the blocks must be linear to a finer error */
        if (in_slot)
            day->points.ionosphere = (struct ionosphere){0};
        day->points.arrivals = array_create(points->arrival_count, sizeof *points->arrivals, error);
        ok = day->points.arrivals != NULL;
        if (ok)
            memcpy(day->points.arrivals, points->arrivals,
                   points->arrival_count * sizeof *points->arrivals);
    }
    ok = ok && (refit->window = window_create(&input, error));
    if (ok) {
        refit->window->solution = start->solution;
        memcpy(refit->window->priors, start->priors, sizeof start->priors);
    }
    if (ok && in_slot)
        keep_own_offsets(refit, transponder_sigma_ns);
    for (size_t d = 0; ok && in_slot && d < input.day_count; d++)
        ok = (refit->first_ns[d] = joint_residuals_ns(
                  (struct residual_parts){lone, refit->window, .orbit = start}, d, error));
    /* Most of a block's cost is its trajectory. One of `start` makes another if it needs one. */
    for (size_t d = 0; ok && d < input.day_count; d++) {
        struct block *own = &refit->window->shares[d].block, *given = &start->shares[d].block;
        own->trajectory = given->trajectory;
        memcpy(own->flown, given->flown, sizeof own->flown);
        given->trajectory = NULL;
    }
    if (!ok)
        refit_destroy(&refit);
    return refit;
}

void refit_destroy(struct refit **refit)
{
    if (!*refit)
        return;
    window_destroy(&(*refit)->window);
    for (size_t d = 0; d < WINDOW_DAYS_MAX; d++) {
        free((*refit)->days[d].points.arrivals);
        free((*refit)->first_ns[d]);
    }
    free(*refit);
    *refit = NULL;
}

/* NULL unless another satellite tells of that arrival's clock. */
static const struct clock_cell *cell_of(const struct refit *refit, const struct clock_grid *clocks,
                                        const struct summary *day, size_t bin, size_t arrival)
{
    size_t station = day->points.arrivals[arrival].station;
    const struct clock_cell *cell = clock_grid_at(clocks, day, bin) + station;
    return cell->satellites > (refit->role == REFIT_LEADING) &&
                   clock_grid_is_steady(clocks, refit->lone, station, day->points.bins[bin].time)
               ? cell
               : NULL;
}

/* A wander of its own lowers a satellite's weight as the white noise would that does as much. */
static double own_noise_ns2(const struct refit *refit, const struct clock_grid *clocks, size_t d)
{
    return pow(refit->wanders_ns[d], 2) *
           fmax(1, refit->options.errors.clock_tau_s / clocks->span_s);
}

/* What the chi-square of a day's corrected points would be if no satellite had a wander of its own,
 * and what each ns² of this one's adds to it. */
struct expectation {
    double chi_square, per_ns2, freedom;
};

/* An arrival without a cell keeps its wander or, in a slot, says that the orbit is as it started.
 * Its variance is then raised by `unshared_ns2`. */
static struct expectation correct_point(struct refit *refit, const struct clock_grid *clocks,
                                        size_t d, size_t b, double unshared_ns2)
{
    const struct summary *day = refit->lone->input.days[d];
    const struct station_errors *errors = &refit->lone->input.options->errors;
    const struct arrival_bin *bin = &day->points.bins[b];
    const double *first_ns = refit->first_ns[d];
    double constant_ns = 0, shared = 0;
    struct expectation sum = {0};
    for (size_t i = bin->first; i < bin->first + bin->count; i++) {
        const struct clock_cell *cell = cell_of(refit, clocks, day, b, i);
        if (cell)
            constant_ns += (cell->value_ns - (first_ns ? first_ns[i] : 0) - constant_ns) / ++shared;
    }
    for (size_t i = bin->first; i < bin->first + bin->count; i++) {
        const struct clock_cell *cell = cell_of(refit, clocks, day, b, i);
        struct arrival *arrival = &refit->days[d].points.arrivals[i];
        *arrival = day->points.arrivals[i];
        arrival->delay_ns -= cell ? cell->value_ns : constant_ns + (first_ns ? first_ns[i] : 0);
        if (!cell) {
            arrival->variance_ns2 += unshared_ns2;
            continue;
        }
        double stated_ns2 = arrival->variance_ns2;
        double own_ns2 = day->excess * stated_ns2 + own_noise_ns2(refit, clocks, d);
        double left = refit->role == REFIT_LEADING ? fmax(0, 1 - 1 / (own_ns2 * cell->weight)) : 1;
        double apart_s = fabs(tai_difference_s(bin->time, day->from) - cell->time_s);
        double added_ns2 = pow(errors->clock_sigma_ns, 2) * apart_s / errors->clock_tau_s +
                           (refit->role == REFIT_CALIBRATED ? 1 / cell->weight : 0);
        double others_ns2 = refit->role == REFIT_CALIBRATED
                                ? 0
                                : fmax(0, cell->noise_ns2 - pow(1 - left, 2) * stated_ns2);
        arrival->variance_ns2 = (refit->takes_turns ? own_ns2 : stated_ns2) + added_ns2;
        double kept = (shared - 1) / shared; /* after the point's constant */
        sum.freedom += kept;
        sum.chi_square +=
            kept * (left * left * (stated_ns2 + added_ns2) + others_ns2) / arrival->variance_ns2;
        sum.per_ns2 += kept * left / arrival->variance_ns2;
    }
    return sum;
}

/* Where the clocks are known for under half of a day, the day keeps their wander as its own. */
static struct expectation correct_day(struct refit *refit, const struct clock_grid *clocks,
                                      size_t d)
{
    const struct summary *measured = refit->lone->input.days[d];
    const struct station_errors *errors = &refit->lone->input.options->errors;
    struct summary *day = &refit->days[d];
    size_t shared = 0;
    for (size_t b = 0; b < day->points.bin_count; b++)
        for (size_t k = 0; k < day->points.bins[b].count; k++)
            shared += cell_of(refit, clocks, measured, b, day->points.bins[b].first + k) != NULL;
    const bool is_shared = 2 * shared >= day->points.arrival_count;
    day->wander_ns = is_shared ? 0 : errors->clock_sigma_ns;
    day->excess = is_shared ? 1 : measured->excess;
    /* White noise of this variance does to an orbit what the wander does. */
    double unshared_ns2 =
        pow(errors->clock_sigma_ns, 2) * fmax(1, 2 * errors->clock_tau_s / clocks->span_s);
    struct expectation all = {0};
    for (size_t b = 0; b < day->points.bin_count; b++) {
        struct expectation own = correct_point(refit, clocks, d, b, is_shared ? unshared_ns2 : 0);
        all.chi_square += own.chi_square;
        all.per_ns2 += own.per_ns2;
        all.freedom += own.freedom;
    }
    refit->window->shares[d].block.normal.count = 0;
    return is_shared ? all : (struct expectation){0};
}

/* From each day's excess of chi-square if that is clear, and else from the median day's. */
static void measure_wander(struct refit *refit, const struct expectation expected[])
{
    const struct window *window = refit->window;
    const size_t days = window->input.day_count;
    double ratios[WINDOW_DAYS_MAX], freedom = 0;
    size_t count = 0, had = 0;
    for (size_t d = 0; d < days; d++) {
        if (expected[d].per_ns2 == 0)
            continue;
        ratios[count++] = window->shares[d].chi_square / expected[d].chi_square;
        freedom += expected[d].freedom;
        had += refit->wanders_ns[d] > 0;
    }
    double usual = count > 0 ? gsl_stats_median(ratios, 1, count) : 0;
    usual = usual > 1 + clear_sigmas[had == count] * sqrt(2 / freedom) ? usual : 1;
    for (size_t d = 0; d < days; d++) {
        const struct expectation *own = &expected[d];
        double wander_ns = refit->days[d].wander_ns;
        if (own->per_ns2 > 0) {
            double ratio = window->shares[d].chi_square / own->chi_square;
            double limit = 1 + clear_sigmas[refit->wanders_ns[d] > 0] * sqrt(2 / own->freedom);
            ratio = ratio > limit ? fmax(ratio, usual) : usual;
            wander_ns = sqrt(unseen_wander * (ratio - 1) * own->chi_square / own->per_ns2);
        }
        /* More than the settings allow must still make the day poor. */
        if (refit->role == REFIT_CALIBRATED)
            wander_ns = fmin(wander_ns, refit->lone->input.options->errors.clock_sigma_ns *
                                            sqrt(refit->lone->input.days[d]->excess));
        refit->is_settled &= fabs(wander_ns - refit->wanders_ns[d]) <= settled_wander * wander_ns;
        refit->wanders_ns[d] = wander_ns;
    }
}

/* Fits the corrected points as white noise, and measures their own wander. */
static bool take_turn(struct refit *refit, const struct clock_grid *clocks, struct error *error)
{
    struct window *window = refit->window;
    struct expectation expected[WINDOW_DAYS_MAX] = {{0}};
    for (size_t d = 0; d < window->input.day_count; d++)
        expected[d] = correct_day(refit, clocks, d);
    if (!(refit->is_solved = window_assess(window, error)))
        return false;
    const double before = window->solution.chi_square;
    if (!(refit->is_solved = window_solve(window, error)))
        return false;
    refit->is_settled = fabs(before - window->solution.chi_square) <
                        settled_chi_square * (double)window->input.day_count;
    measure_wander(refit, expected);
    return true;
}

bool refit_solve(struct refit *refit, const struct clock_grid *clocks, struct error *error)
{
    if (!take_turn(refit, clocks, error))
        return false;
    bool any = false;
    for (size_t d = 0; d < refit->window->input.day_count; d++) {
        if (refit->days[d].wander_ns == refit->wanders_ns[d])
            continue;
        refit->days[d].wander_ns = refit->wanders_ns[d];
        refit->window->shares[d].block.normal.count = 0;
        any = true;
    }
    return refit->is_solved = !any || window_solve(refit->window, error);
}

static bool share_residuals(const struct refit *refit, size_t satellite, struct clock_grid *clocks,
                            struct error *error)
{
    const struct window *window = refit->window;
    for (size_t d = 0; d < window->input.day_count; d++) {
        struct residual_parts parts = {refit->lone, window, .orbit = window};
        double *now_ns = refit->is_solved ? joint_residuals_ns(parts, d, error) : NULL;
        if (refit->is_solved && !now_ns)
            return false;
        clock_grid_add(clocks, refit->lone, refit->lone->input.days[d],
                       now_ns ? now_ns : refit->first_ns[d], own_noise_ns2(refit, clocks, d),
                       satellite);
        free(now_ns);
    }
    return true;
}

/* The fit has taken a constant and the longitude's combination out of the delays. A station keeps
 * only the rest of its own. */
struct own_delay refit_own_delay(const struct refit *refit)
{
    const struct window *window = refit->window;
    const size_t stations = refit->days[0].points.station_count;
    size_t used = 0;
    for (size_t s = 0; s < stations; s++)
        used += window->longitude[s] != 0;
    struct own_delay delay = {fit_result_bias_excess(window_bias_chi_square(window), used), 0, 0};
    double most = 0;
    for (size_t s = 0; s < stations; s++) {
        double kept = 1 - 1 / (double)used - pow(window->longitude[s], 2);
        double seen_ns = window->solution.biases[s].value - window->priors[s].value_ns;
        double square = pow(seen_ns / window->priors[s].sigma_ns, 2) / kept;
        if (window->longitude[s] == 0 || kept < 1e-3 || !(square > most))
            continue;
        most = square;
        delay.station = s;
        delay.size_ns = seen_ns / kept;
    }
    return delay;
}

static bool leads(const struct refit *refit)
{
    return refit && refit->role == REFIT_LEADING;
}

/* The leader whose delays are furthest beyond their sigma, if two others can outvote it. */
static struct refit *find_odd_leader(struct refit *refits[], size_t count)
{
    struct refit *odd = NULL;
    size_t leaders = 0;
    double most = 1;
    for (size_t i = 0; i < count; i++) {
        double excess = leads(refits[i]) ? refit_own_delay(refits[i]).excess : 0;
        leaders += leads(refits[i]);
        odd = excess > most ? refits[i] : odd;
        most = fmax(most, excess);
    }
    return leaders > 2 ? odd : NULL;
}

static bool take_turns(struct refit *refits[], size_t count, struct clock_grid *clocks,
                       struct error *error)
{
    bool is_settled = false;
    for (int round = 0;; round++) {
        memset(clocks->cells, 0,
               clocks->span_count * clocks->station_count * sizeof *clocks->cells);
        for (size_t i = 0; i < count; i++)
            if (leads(refits[i]) && !share_residuals(refits[i], i, clocks, error))
                return false;
        if (is_settled || round == ROUNDS_MAX)
            return true;
        is_settled = true;
        for (size_t i = 0; i < count; i++) {
            if (!leads(refits[i]))
                continue;
            refits[i]->takes_turns = true;
            bool ok = take_turn(refits[i], clocks, error);
            if (!ok && error->of_system)
                return false;
            is_settled &= ok && refits[i]->is_settled;
            if (!ok)
                refit_destroy(&refits[i]);
        }
    }
}

bool refit_slot(struct refit *refits[], size_t count, struct clock_grid *clocks,
                struct error *error)
{
    while (take_turns(refits, count, clocks, error)) {
        struct refit *odd = find_odd_leader(refits, count);
        if (!odd)
            return true;
        odd->role = REFIT_FOLLOWING;
        for (size_t i = 0; i < count; i++) {
            if (!refits[i])
                continue;
            refits[i]->is_solved = false;
            memset(refits[i]->wanders_ns, 0, sizeof refits[i]->wanders_ns);
        }
    }
    return false;
}
