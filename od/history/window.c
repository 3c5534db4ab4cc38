/* Multiple shooting by Gauss and Newton's method. The unknowns go day by day, and the biases last,
 * so that the normal matrix is a band with a border. Only the border grows with the stations. A day
 * is integrated again only when it has moved beyond where its block is linear. */
#include "od/history/window.h"

#include <stdlib.h>
#include <string.h>

#include <math.h>

#include "core/base/array.h"
#include "od/math/matrix.h"

enum { ITERATIONS_MAX = 8 };

/* How much each force may change from one day to the next, as a part of its prior. */
static const double force_changes[FORCE_PARAMETERS] = {0.005, 0.1, 0.1, 0.1};
static const double ionosphere_change = 0.4;
/* They only keep a day without enough measurements from spoiling the solution. */
static const double loose_m = 100e3, loose_m_s = 10;
/* A bias that is held gets the first, and none gets more than the second, lest digits be lost. */
static const double held_ns = 0.01, free_ns = 1e4;
/* A burn's time moves by about this much at most in the first iteration, and half as much in each
 * later one. Its chi-square has kinks, at which it would otherwise swing for ever. */
static const double first_stride_s = 3600;

double term_of(struct term term, const double unknowns[])
{
    return (term.plus == NO_UNKNOWN ? 0 : unknowns[term.plus]) -
           (term.minus == NO_UNKNOWN ? 0 : unknowns[term.minus]);
}

void term_add(struct term term, double amount, double unknowns[])
{
    if (term.plus != NO_UNKNOWN)
        unknowns[term.plus] += amount;
    if (term.minus != NO_UNKNOWN)
        unknowns[term.minus] -= amount;
}

static size_t station_count(const struct window *window)
{
    return window->input.days[0]->points.station_count;
}

struct burn window_burn(const struct window *window, size_t index)
{
    return history_burn_at(&window->solution.burns[index].own, window->input.days[0]->from);
}

struct term window_burn_term(const struct window_burn *burn, size_t k)
{
    return (struct term){burn->own.parameters[k].value, burn->unknowns[k], NO_UNKNOWN};
}

static void number_burns(struct window *window, size_t day, int *count)
{
    const struct window_input *input = &window->input;
    for (size_t i = 0; i < window->solution.burn_count; i++) {
        struct window_burn *burn = &window->solution.burns[i];
        struct tai time = window_burn(window, i).time;
        if ((day == 0 || tai_difference_s(time, input->days[day - 1]->to) >= 0) &&
            (day + 1 == input->day_count || tai_difference_s(time, input->days[day]->to) < 0))
            for (size_t k = 0; k < BURN_PARAMETERS; k++)
                burn->unknowns[k] =
                    burn->own.parameters[k].prior_sigma > 0 ? (*count)++ : NO_UNKNOWN;
    }
}

static size_t number_unknowns(struct window *window)
{
    struct window_solution *solution = &window->solution;
    int count = 0, latest[LIMIT_STATIONS];
    for (size_t d = 0; d < window->input.day_count; d++) {
        size_t patterns = window->input.days[d]->points.ionosphere.pattern_count;
        for (size_t k = 0; k < ORBIT_PARAMETERS + IONOSPHERE_PATTERNS; k++) {
            bool held = k < ORBIT_PARAMETERS
                            ? k >= 6 && window->input.options->force_sigma[k - 6] == 0
                            : k >= ORBIT_PARAMETERS + patterns;
            solution->days[d].terms[k].plus = held ? NO_UNKNOWN : count++;
            solution->days[d].terms[k].minus = NO_UNKNOWN;
        }
        number_burns(window, d, &count);
    }
    for (size_t s = 0; s < station_count(window); s++) {
        solution->biases[s].plus = latest[s] = count++;
        solution->biases[s].minus = NO_UNKNOWN;
    }
    for (size_t i = 0; i < solution->step_count; i++) {
        struct window_step *step = &solution->steps[i];
        step->size.minus = latest[step->own.station];
        step->size.plus = latest[step->own.station] = count++;
    }
    return (size_t)count;
}

bool window_orbit(const struct window *window, size_t d, struct orbit *orbit, struct term terms[],
                  struct error *error)
{
    const struct summary *day = window->input.days[d];
    *orbit = (struct orbit){.epoch = day->from, .forces = window->input.options->start.forces};
    orbit->forces.gravity = day->gravity ? day->gravity : orbit->forces.gravity;
    memcpy(terms, window->solution.days[d].terms, ORBIT_PARAMETERS * sizeof *terms);
    for (size_t k = 0; k < ORBIT_PARAMETERS; k++)
        *(k < 6 ? &orbit->state[k] : &orbit->forces.parameter[k - 6]) = terms[k].value;
    for (size_t i = 0; i < window->solution.burn_count; i++) {
        struct burn burn = window_burn(window, i);
        if (tai_difference_s(burn_edge(&burn, 1), day->from) < 0 ||
            tai_difference_s(burn_edge(&burn, -1), day->to) >= 0)
            continue;
        if (orbit->burn_count == BLOCK_BURNS_MAX)
            return FAIL(error, "a day of a history can hold only %d burns", BLOCK_BURNS_MAX);
        for (size_t k = 0; k < BURN_PARAMETERS; k++)
            terms[orbit_parameter_count(orbit) + k] =
                window_burn_term(&window->solution.burns[i], k);
        orbit->burns[orbit->burn_count++] = burn;
    }
    return true;
}

/* Sets the day's model and terms from the solution. */
static bool describe(struct window *window, size_t d, struct block_model *model,
                     struct error *error)
{
    const struct window_solution *solution = &window->solution;
    const struct tdoa_arc *points = &window->input.days[d]->points;
    struct window_share *share = &window->shares[d];
    size_t stations = points->station_count, patterns = points->ionosphere.pattern_count;
    size_t most = ORBIT_PARAMETERS_MAX + stations + patterns + TDOA_STEPS_MAX + 6;
    if (!ARRAY_RESERVE(share->terms, share->term_capacity, most, error) ||
        !ARRAY_RESERVE(share->right, share->right_capacity, most, error) ||
        !window_orbit(window, d, &model->orbit, share->terms, error))
        return false;
    const struct term none = {0, NO_UNKNOWN, NO_UNKNOWN};
    struct term *term = share->terms + orbit_parameter_count(&model->orbit);
    for (size_t k = 0; k < BLOCK_PROBE_COLUMNS; k++)
        *term++ = none;
    struct term *biases = memcpy(term, solution->biases, stations * sizeof *term);
    memcpy(term + stations, solution->days[d].terms + ORBIT_PARAMETERS, patterns * sizeof *term);
    term += stations + patterns;
    model->step_count = 0;
    for (size_t i = 0, bin = 0; i < solution->step_count; i++) {
        const struct window_step *step = &solution->steps[i];
        while (bin < points->bin_count &&
               tai_difference_s(points->bins[bin].time, step->own.time) < -1e-3)
            bin++;
        if (bin == 0) {
            biases[step->own.station].value += step->size.value;
            biases[step->own.station].plus = step->size.plus;
        } else if (bin < points->bin_count) {
            if (model->step_count == TDOA_STEPS_MAX)
                return FAIL(error, "a day of a history can hold only %d steps", TDOA_STEPS_MAX);
            model->steps[model->step_count++] = (struct clock_step){bin, step->own.station};
            *term++ = step->size;
        }
    }
    model->linked = solution->days[d].linked;
    for (size_t k = 0; k < 6; k++)
        *term++ = model->linked ? solution->days[d + 1].terms[k] : none;
    return true;
}

/* Each block takes the clocks' wander as new, which would overrate the mean of many days. The
 * variance that makes up for it is that of a day lengthened by twice the correlation time. */
static struct station_errors block_errors(const struct window *window)
{
    struct station_errors errors = window->input.options->errors;
    double days = (double)window->input.day_count, part = 2 * errors.clock_tau_s / UTC_DAY_S;
    errors.clock_sigma_ns *= sqrt((1 + part) / (1 + part / days));
    return errors;
}

/* Sets `*any` if a block had to be made anew. */
static bool linearise(struct window *window, bool *any, struct error *error)
{
    size_t count = number_unknowns(window);
    if (!envelope_clear(&window->factor, count, error) ||
        !ARRAY_RESERVE(window->remainder, window->capacity, 2 * count, error))
        return false;
    window->room = window->remainder + count;
    *any = false;
    for (size_t d = 0; d < window->input.day_count; d++) {
        struct window_share *share = &window->shares[d];
        struct summary *day = window->input.days[d];
        struct block_model model;
        if (!describe(window, d, &model, error))
            return false;
        if (block_holds(&share->block, day, &model))
            continue;
        for (size_t k = 0; k < block_columns(day, &model); k++)
            share->right[k] = share->terms[k].value;
        if (!block_make(&share->block, window->input.earth, day, block_errors(window), &model,
                        share->right, error))
            return false;
        *any = true;
    }
    return true;
}

static void add_element(struct window *window, struct term row, struct term column, double value)
{
    const int rows[] = {row.plus, row.minus}, columns[] = {column.plus, column.minus};
    for (int j = 0; j < 2 && rows[j] != NO_UNKNOWN; j++)
        for (int k = 0; k < 2 && columns[k] != NO_UNKNOWN; k++)
            if (columns[k] <= rows[j])
                window->factor.lower[(size_t)rows[j] * window->factor.count + (size_t)columns[k]] +=
                    j == k ? value : -value;
}

static void add_share(struct window *window, struct window_share *share)
{
    const struct block *block = &share->block;
    const size_t n = block->normal.count;
    const struct term *terms = share->terms;
    memcpy(share->right, block->normal.right, n * sizeof *share->right);
    for (size_t j = 0; j < n; j++) {
        double moved = terms[j].value - block->values[j];
        for (size_t k = 0; terms[j].plus != NO_UNKNOWN && k < n; k++) {
            share->right[k] -= block->normal.matrix[j * n + k] * moved;
            add_element(window, terms[j], terms[k], block->normal.matrix[j * n + k]);
        }
    }
    share->chi_square = block->normal.chi_square;
    for (size_t j = 0; j < n; j++) {
        if (terms[j].plus != NO_UNKNOWN)
            share->chi_square -=
                (terms[j].value - block->values[j]) * (block->normal.right[j] + share->right[j]);
        term_add(terms[j], share->right[j], window->remainder);
    }
    window->solution.chi_square += share->chi_square;
}

/* That a sum of terms, each times its factor, is `expected`. */
static void add_prior(struct window *window, const struct term terms[], const double factors[],
                      size_t count, double expected, double sigma)
{
    if (terms[0].plus == NO_UNKNOWN)
        return;
    double residual = expected, weight = 1 / (sigma * sigma);
    for (size_t j = 0; j < count; j++)
        residual -= factors[j] * terms[j].value;
    for (size_t j = 0; j < count; j++) {
        term_add(terms[j], weight * factors[j] * residual, window->remainder);
        for (size_t k = 0; k < count; k++)
            add_element(window, terms[j], terms[k], weight * factors[j] * factors[k]);
    }
    window->solution.chi_square += weight * residual * residual;
}

static void add_own_prior(struct window *window, struct term term, double expected, double sigma)
{
    add_prior(window, &term, (const double[]){1}, 1, expected, sigma);
}

/* A first-order Gauss-Markov process from day to day, which starts anew with each segment. */
static void add_process(struct window *window, size_t d, size_t k, double mean, double sigma,
                        double change)
{
    const struct window_day *day = &window->solution.days[d];
    double kept = sqrt(1 - change * change);
    if (d == 0 || !day[-1].linked || day[-1].terms[k].plus == NO_UNKNOWN)
        add_own_prior(window, day->terms[k], mean, sigma);
    else
        add_prior(window, (const struct term[]){day->terms[k], day[-1].terms[k]},
                  (const double[]){1, -kept}, 2, (1 - kept) * mean, change * sigma);
}

static void add_priors(struct window *window, double stride_s)
{
    const struct tdoa_fit_options *options = window->input.options;
    const struct window_solution *solution = &window->solution;
    for (size_t d = 0; d < window->input.day_count; d++) {
        for (size_t k = 0; k < 6; k++)
            add_own_prior(window, solution->days[d].terms[k], window->input.days[d]->values[k],
                          k < 3 ? loose_m : loose_m_s);
        for (size_t k = 0; k < FORCE_PARAMETERS; k++)
            add_process(window, d, 6 + k, options->start.forces.parameter[k],
                        options->force_sigma[k], force_changes[k]);
        for (size_t k = 0; k < IONOSPHERE_PATTERNS; k++)
            add_process(window, d, ORBIT_PARAMETERS + k, 0, 1, ionosphere_change);
    }
    for (size_t i = 0; i < solution->burn_count; i++) {
        const struct window_burn *burn = &solution->burns[i];
        for (size_t k = 0; k < BURN_PARAMETERS; k++)
            add_own_prior(window, window_burn_term(burn, k), burn->own.parameters[k].prior,
                          burn->own.parameters[k].prior_sigma);
        add_own_prior(window, window_burn_term(burn, BURN_TIME),
                      window_burn_term(burn, BURN_TIME).value, stride_s);
    }
    for (size_t i = 0; i < solution->step_count; i++)
        add_own_prior(window, solution->steps[i].size, solution->steps[i].own.size_ns,
                      solution->steps[i].own.sigma_ns);
    double held_at_ns = 0;
    for (size_t s = 0; s < station_count(window); s++) {
        add_own_prior(window, solution->biases[s], window->priors[s].value_ns,
                      fmin(fmax(window->priors[s].sigma_ns, held_ns), free_ns));
        held_at_ns += window->longitude[s] * window->priors[s].value_ns;
    }
    add_prior(window, solution->biases, window->longitude, station_count(window), held_at_ns,
              held_ns);
}

static bool factorise(struct window *window, double stride_s, struct error *error)
{
    memset(window->remainder, 0, window->factor.count * sizeof *window->remainder);
    window->solution.chi_square = 0;
    for (size_t d = 0; d < window->input.day_count; d++)
        add_share(window, &window->shares[d]);
    add_priors(window, stride_s);
    if (!isfinite(window->solution.chi_square) || !envelope_factorise(&window->factor))
        return FAIL(error, "the measurements are too few, or too alike, to fix every parameter");
    envelope_forward(&window->factor, window->remainder);
    return true;
}

static void advance(struct window *window)
{
    struct window_solution *solution = &window->solution;
    const double *change = window->remainder;
    envelope_backward(&window->factor, window->remainder);
    for (size_t d = 0; d < window->input.day_count; d++)
        for (size_t k = 0; k < ORBIT_PARAMETERS + IONOSPHERE_PATTERNS; k++)
            solution->days[d].terms[k].value += term_of(solution->days[d].terms[k], change);
    for (size_t i = 0; i < solution->burn_count; i++)
        for (size_t k = 0; k < BURN_PARAMETERS; k++)
            solution->burns[i].own.parameters[k].value +=
                term_of(window_burn_term(&solution->burns[i], k), change);
    for (size_t i = 0; i < solution->step_count; i++)
        solution->steps[i].size.value += term_of(solution->steps[i].size, change);
    for (size_t s = 0; s < station_count(window); s++)
        solution->biases[s].value += term_of(solution->biases[s], change);
}

bool window_assess(struct window *window, struct error *error)
{
    bool anew;
    return linearise(window, &anew, error) && factorise(window, INFINITY, error);
}

bool window_solve(struct window *window, struct error *error)
{
    bool anew;
    if (!linearise(window, &anew, error))
        return false;
    anew = true;
    for (int i = 0; anew && i < ITERATIONS_MAX; i++) {
        if (!factorise(window, i + 2 < ITERATIONS_MAX ? ldexp(first_stride_s, -i) : held_ns, error))
            return false;
        advance(window);
        if (!linearise(window, &anew, error))
            return false;
    }
    return factorise(window, INFINITY, error);
}

double window_scatter(const struct window *window)
{
    return fmax(1, window->solution.chi_square / window->freedom);
}

double window_bias_chi_square(const struct window *window)
{
    double sum = 0;
    for (size_t s = 0; s < station_count(window); s++) {
        const struct station_offset *prior = &window->priors[s];
        if (prior->sigma_ns > 0)
            sum += pow((window->solution.biases[s].value - prior->value_ns) / prior->sigma_ns, 2);
    }
    return sum;
}

bool window_covariance(const struct window *window, const struct term terms[], size_t count,
                       double covariance[], struct error *error)
{
    size_t n = window->factor.count;
    double *roots = array_create(count * n, sizeof *roots, error);
    if (!roots)
        return false;
    for (size_t j = 0; j < count; j++) {
        term_add(terms[j], 1, roots + j * n);
        envelope_forward(&window->factor, roots + j * n);
        for (size_t k = 0; k <= j; k++) {
            matrix_ab(1, n, 1, 1, roots + j * n, roots + k * n, 0, &covariance[j * count + k]);
            covariance[k * count + j] = covariance[j * count + k];
        }
    }
    free(roots);
    return true;
}

void window_shift_longitude(struct window *window)
{
    double variance_ns2 = 0;
    for (size_t s = 0; s < station_count(window); s++)
        variance_ns2 += pow(window->longitude[s] * window->priors[s].sigma_ns, 2);
    memset(window->room, 0, window->factor.count * sizeof *window->room);
    for (size_t s = 0; s < station_count(window); s++)
        term_add(window->solution.biases[s],
                 window->longitude[s] * sqrt(variance_ns2) / (held_ns * held_ns), window->room);
    envelope_forward(&window->factor, window->room);
    envelope_backward(&window->factor, window->room);
}

void window_end(const struct window *window, size_t day, double state[6])
{
    const struct window_share *share = &window->shares[day];
    const struct block *block = &share->block;
    memcpy(state, block->end, sizeof block->end);
    for (size_t j = 0; j < orbit_parameter_count(&block->model.orbit); j++)
        for (size_t k = 0; k < 6; k++)
            state[k] += block->by_column[j][k] * (share->terms[j].value - block->values[j]);
}

void window_destroy(struct window **window)
{
    if (!*window)
        return;
    for (size_t d = 0; d < WINDOW_DAYS_MAX; d++) {
        block_release(&(*window)->shares[d].block);
        free((*window)->shares[d].terms);
        free((*window)->shares[d].right);
    }
    envelope_release(&(*window)->factor);
    free((*window)->remainder);
    free(*window);
    *window = NULL;
}
