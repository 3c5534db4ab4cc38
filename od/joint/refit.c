/* Given the clocks, the satellites' fits are independent. Given the orbits, the clocks are the mean
 * residuals. Taking the two in turn is Gauss and Seidel's method on the joint normal equations. It
 * is slow only for an error that all satellites of a slot share, and their lone fits start that
 * near its best value. Such an error moves each alike, so the covariance of two satellites'
 * difference is the sum of the two that they have for given clocks. */
#include "od/joint/refit.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "od/estimate/fit_result.h"
#include "od/joint/residuals.h"

enum { ROUNDS = 2 };

/* The orbit takes up about a third of a wander, which the residuals then lack. */
static const double unseen_wander = 1.5;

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
    /* Most of a new trajectory's cost is its sky. A block makes another if it needs one. */
    for (size_t d = 0; ok && d < input.day_count; d++) {
        refit->window->shares[d].block.trajectory = start->shares[d].block.trajectory;
        start->shares[d].block.trajectory = NULL;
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

/* What the chi-square of a day's corrected points is expected to be, and their mean variance. */
struct expectation {
    double freedom, variance_ns2;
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
    double constant_ns = 0, shared = 0, total = 0, freedom = 0;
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
        double own_part = 1 / fmax(1, day->excess * arrival->variance_ns2 * cell->weight);
        double apart_s = fabs(tai_difference_s(bin->time, day->from) - cell->time_s);
        arrival->variance_ns2 += pow(errors->clock_sigma_ns, 2) * apart_s / errors->clock_tau_s +
                                 (refit->role == REFIT_CALIBRATED ? 1 / cell->weight : 0);
        total += 1 / arrival->variance_ns2;
        freedom += refit->role == REFIT_CALIBRATED ? 1
                   : refit->role == REFIT_LEADING  ? 1 - own_part
                                                   : 1 + own_part;
    }
    return shared < 2 ? (struct expectation){0}
                      : (struct expectation){freedom * (shared - 1) / shared, shared / total};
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
        all.freedom += own.freedom;
        if (own.freedom > 0)
            all.variance_ns2 += own.freedom / all.freedom * (own.variance_ns2 - all.variance_ns2);
    }
    refit->window->shares[d].block.normal.count = 0;
    return is_shared ? all : (struct expectation){0};
}

/* From each day's excess of chi-square if that is clear, and else from the median day's. Returns
 * whether any day has some. */
static bool measure_wander(struct refit *refit, const struct expectation expected[])
{
    struct window *window = refit->window;
    const size_t days = window->input.day_count;
    double ratios[WINDOW_DAYS_MAX], freedom = 0;
    size_t count = 0;
    for (size_t d = 0; d < days; d++) {
        if (expected[d].freedom > 0)
            ratios[count++] = window->shares[d].chi_square / expected[d].freedom;
        freedom += expected[d].freedom;
    }
    double usual = count > 0 ? gsl_stats_median(ratios, 1, count) : 0;
    usual = usual > 1 + 4 * sqrt(2 / freedom) ? usual : 1;
    bool any = false;
    for (size_t d = 0; d < days; d++) {
        double ratio = window->shares[d].chi_square / expected[d].freedom;
        ratio = ratio > 1 + 4 * sqrt(2 / expected[d].freedom) ? fmax(ratio, usual) : usual;
        if (expected[d].freedom == 0 || ratio == 1)
            continue;
        double wander_ns = sqrt(unseen_wander * (ratio - 1) * expected[d].variance_ns2);
        /* More than the settings allow must still make the day poor. */
        if (refit->role == REFIT_CALIBRATED)
            wander_ns = fmin(wander_ns, refit->lone->input.options->errors.clock_sigma_ns *
                                            sqrt(refit->lone->input.days[d]->excess));
        refit->days[d].wander_ns = wander_ns;
        window->shares[d].block.normal.count = 0;
        any = true;
    }
    return any;
}

bool refit_solve(struct refit *refit, const struct clock_grid *clocks, struct error *error)
{
    struct expectation expected[WINDOW_DAYS_MAX] = {{0}};
    for (size_t d = 0; d < refit->window->input.day_count; d++)
        expected[d] = correct_day(refit, clocks, d);
    refit->is_solved = window_solve(refit->window, error) &&
                       (!measure_wander(refit, expected) || window_solve(refit->window, error));
    return refit->is_solved;
}

/* A wander of its own lowers a satellite's weight as the white noise would that does as much. */
static bool share_residuals(const struct refit *refit, size_t satellite, struct clock_grid *clocks,
                            struct error *error)
{
    const struct window *window = refit->window;
    const double points_a_tau = refit->options.errors.clock_tau_s / clocks->span_s;
    for (size_t d = 0; d < window->input.day_count; d++) {
        struct residual_parts parts = {refit->lone, window, .orbit = window};
        double *now_ns = refit->is_solved ? joint_residuals_ns(parts, d, error) : NULL;
        if (refit->is_solved && !now_ns)
            return false;
        clock_grid_add(clocks, refit->lone, refit->lone->input.days[d],
                       now_ns ? now_ns : refit->first_ns[d],
                       pow(refit->days[d].wander_ns, 2) * fmax(1, points_a_tau), satellite);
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

/* How often its orbit does not go on from one day into the very next. */
static size_t count_breaks(const struct window *window)
{
    size_t breaks = 0;
    for (size_t d = 1; d < window->input.day_count; d++)
        breaks += !window->solution.days[d - 1].linked &&
                  tai_difference_s(window->input.days[d]->from, window->input.days[d - 1]->to) < 1;
    return breaks;
}

/* An orbit that breaks where two others go on, as on a wrong transponder, starts with errors that
 * theirs cannot take up. Those would pass for their wander. */
static void demote_broken(struct refit *refits[], size_t count)
{
    for (size_t i = 0; i < count; i++) {
        size_t sounder = 0;
        for (size_t k = 0; refits[i] && k < count; k++)
            sounder += refits[k] && count_breaks(refits[k]->lone) < count_breaks(refits[i]->lone);
        if (sounder > 1)
            refits[i]->role = REFIT_FOLLOWING;
    }
}

static bool take_turns(struct refit *refits[], size_t count, struct clock_grid *clocks,
                       struct error *error)
{
    for (int round = 0;; round++) {
        memset(clocks->cells, 0,
               clocks->span_count * clocks->station_count * sizeof *clocks->cells);
        for (size_t i = 0; i < count; i++)
            if (leads(refits[i]) && !share_residuals(refits[i], i, clocks, error))
                return false;
        if (round == ROUNDS)
            return true;
        for (size_t i = 0; i < count; i++) {
            if (!leads(refits[i]) || refit_solve(refits[i], clocks, error))
                continue;
            if (error->of_system)
                return false;
            refit_destroy(&refits[i]);
        }
    }
}

bool refit_slot(struct refit *refits[], size_t count, struct clock_grid *clocks,
                struct error *error)
{
    demote_broken(refits, count);
    while (take_turns(refits, count, clocks, error)) {
        struct refit *odd = find_odd_leader(refits, count);
        if (!odd)
            return true;
        odd->role = REFIT_FOLLOWING;
        for (size_t i = 0; i < count; i++) {
            if (!refits[i])
                continue;
            refits[i]->is_solved = false;
            for (size_t d = 0; d < refits[i]->lone->input.day_count; d++)
                refits[i]->days[d].wander_ns = refits[i]->lone->input.days[d]->wander_ns;
        }
    }
    return false;
}
