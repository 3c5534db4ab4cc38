/* The score test for a shock at every time (de Jong and Penzer, Diagnosing shocks in time series,
 * 1998).
 *
 *     Y   the fit's design: the derivatives of the arrivals by its parameters
 *     r   the residuals at the minimum
 *     W   the weights of the whole arc, which are full because the clocks wander (wander.h)
 *     C   the fit's covariance, and L its Cholesky factor: C = L L'
 *     B   the design of a shock, which is 0 before some bin. From there on it is Y's six columns
 *         by the state, for a change of orbit, or 1 at one station, for a step in its clock.
 *
 * With the fit's parameters left free, the shock has
 *
 *     score         g = B' W r
 *     information   S = B' W B - (B' W Y L) (B' W Y L)'
 *     estimate      S^-1 g,    and the chi-square falls by    g' S^-1 g.
 *
 * B' W r and B' W Y L are sums over the bins from the shock on. So r and the columns of Y L are
 * weighed TDOA_BATCH at a time, and summed backwards.
 *
 * B' W B takes one backward pass of the clocks' filter. If that starts at some bin with clocks x,
 * the innovations of the shocks from there on have the sum of squares
 *
 *     Q - 2 x' U + x' M x,
 *
 * where Q = B' W B is `state_self` or `step_self`, U is `coupling` or `step_coupling`, and M is
 * `clock_information`. With F, K and a the weight, gain and decay of the bin before, and b its rows
 * of B, they go back as
 *
 *     V = U - M K b
 *     Q <- Q + b' F b - (K b)' V - U' K b
 *     U <- F b + (a - K)' V
 *     M <- F + (a - K)' M (a - K). */
#include "od/observe/tdoa_scan.h"

#include <float.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/limits.h"
#include "core/base/vector_code.h"
#include "od/math/matrix.h"

_Static_assert((int)TDOA_BATCH <= WANDER_SWEEP_COLUMNS, "a sweep must take a batch");

/* A step needs this many arrivals of its station on each side; fewer are outliers. */
enum { STEP_SIDE = 3 };

static const double median_chi_square_1 = 0.455;

struct scanner {
    struct tdoa_model *model;
    const struct scan_input *input;
    struct event_scan *scan;
    size_t stations, columns, parameters;
    /* Each row gives one column as a combination of the design's columns and then the biases: first
     * the residual at the minimum, then the columns of Y L. */
    double *factor;
    /* Of the shocks from each bin on, with the fit's parameters free: */
    double *state_information, *state_score, *step_information, *step_score;
    /* B'WB from the present bin on: the state's block, and the steps' diagonal. */
    double state_self[36], step_self[LIMIT_STATIONS];
    /* By station and element of the state: */
    double *shock, *carried, *coupling, *uncoupled;
    /* By station and station: */
    double *clock_information, *step_coupling;
    /* Of the columns in hand: the first one, their number, what the biases add to each bin, and
     * their weighed sums from the present bin on. */
    size_t first, count;
    double *biases, *by_station, by_state[6 * TDOA_BATCH];
    double *coefficients, *room, *burn_falls, *step_falls;
    size_t burn_count, step_count;
    size_t arrivals[LIMIT_STATIONS], arrivals_after[LIMIT_STATIONS];
};

/* The parameter at a place in a column; for the residual's place, the count of parameters. */
static size_t parameter_at(const struct scanner *self, size_t place)
{
    const struct tdoa_model *model = self->model;
    return place < self->columns ? tdoa_model_parameter(model, place)
                                 : model->motion_count + place - self->columns;
}

/* Cholesky's factor, which GSL does not give of a singular matrix unless it pivots. Without
 * pivoting, the later columns hold only biases. A held parameter's column stays 0. */
static void factor_covariance(struct scanner *self)
{
    size_t n = self->parameters, length = n + 1;
    for (size_t i = 0; i < length; i++)
        self->factor[i] =
            parameter_at(self, i) < n ? -self->input->remainder[parameter_at(self, i)] : 1;
    double *column = self->factor + length;
    for (size_t j = 0; j < length; j++) {
        size_t own = parameter_at(self, j);
        if (own == n)
            continue;
        const double *covariance = self->input->covariance + own * n;
        for (size_t i = j; i < length; i++)
            column[i] = parameter_at(self, i) < n ? covariance[parameter_at(self, i)] : 0;
        for (const double *earlier = self->factor + length; earlier < column; earlier += length)
            for (size_t i = j; i < length; i++)
                column[i] -= earlier[j] * earlier[i];
        double scale = column[j] > DBL_EPSILON * covariance[own] ? 1 / sqrt(column[j]) : 0;
        for (size_t i = j; i < length; i++)
            column[i] *= scale;
        column += length;
    }
}

static void copy_shocks(struct scanner *self, size_t bin)
{
    const double *design = self->model->design + bin * self->stations * self->columns;
    for (size_t s = 0; s < self->stations; s++)
        memcpy(self->shock + s * 6, design + s * self->columns, 6 * sizeof *self->shock);
}

static void fill_bin(void *context, size_t bin, double values[])
{
    const struct scanner *self = context;
    size_t n = self->stations, c = self->columns;
    memcpy(values, self->biases, n * self->count * sizeof *values);
    if (self->first < c)
        matrix_ab(n, c, self->count, 1, self->model->design + bin * n * c, self->coefficients, 1,
                  values);
}

/* Sums a weighed bin against the shocks: the first column gives their score, and the others the
 * part of their information that the fit takes. */
VECTOR_CODE static void take_bin(void *context, size_t bin, const double weighted[])
{
    struct scanner *self = context;
    const size_t n = self->stations, count = self->count, skipped = self->first == 0;
    const double *by_state = self->by_state;
    copy_shocks(self, bin);
    for (size_t s = 0; s < n; s++) {
        double *restrict sums = self->by_station + s * count, share = 0;
        for (size_t k = 0; k < count; k++)
            sums[k] += weighted[s * count + k];
        for (size_t k = skipped; k < count; k++)
            share += sums[k] * sums[k];
        self->step_information[bin * n + s] -= share;
        if (skipped)
            self->step_score[bin * n + s] = sums[0];
    }
    matrix_atb(6, n, count, 1, self->shock, weighted, 1, self->by_state);
    for (size_t i = 0; i < 36; i++)
        for (size_t k = skipped; k < count; k++)
            self->state_information[bin * 36 + i] -=
                by_state[i / 6 * count + k] * by_state[i % 6 * count + k];
    for (size_t i = 0; skipped && i < 6; i++)
        self->state_score[bin * 6 + i] = by_state[i * count];
}

static void take_fitted_part(struct scanner *self, size_t first, size_t count)
{
    const struct tdoa_model *model = self->model;
    size_t n = self->stations;
    self->first = first;
    self->count = count;
    for (size_t i = 0; i <= self->parameters; i++)
        for (size_t k = 0; k < count; k++)
            self->coefficients[i * count + k] =
                self->factor[(first + k) * (self->parameters + 1) + i];
    if (model->bias_count > 0)
        matrix_ab(n, n, count, 1, model->bias_basis, self->coefficients + self->columns * count, 0,
                  self->biases);
    memset(self->by_station, 0, n * TDOA_BATCH * sizeof *self->by_station);
    memset(self->by_state, 0, sizeof self->by_state);
    wander_sweep(model->wander, &(struct wander_sweep){count, fill_bin, take_bin, self});
}

/* Takes Q and U of the state back to this bin. */
static void add_state_shocks(struct scanner *self, size_t bin)
{
    const struct tdoa_model *model = self->model;
    const struct wander *wander = model->wander;
    size_t n = self->stations;
    copy_shocks(self, bin);
    wander_multiply(wander, bin, WANDER_GAIN, 6, 1, self->shock, 0, self->carried);
    matrix_atb(6, n, n, 1, self->carried, self->clock_information, 0, self->room);
    for (size_t i = 0; i < n * 6; i++)
        self->uncoupled[i] = self->coupling[i] - self->room[i % 6 * n + i / 6];
    matrix_atb(6, n, 6, -1, self->carried, self->uncoupled, 1, self->state_self);
    matrix_atb(6, n, 6, -1, self->coupling, self->carried, 1, self->state_self);
    wander_multiply(wander, bin, WANDER_WEIGHT, 6, 1, self->shock, 0, self->coupling);
    matrix_atb(6, n, 6, 1, self->shock, self->coupling, 1, self->state_self);
    wander_multiply(wander, bin, WANDER_GAIN_TRANSPOSED, 6, -1, self->uncoupled, 1, self->coupling);
    for (size_t i = 0; i < n * 6; i++)
        self->coupling[i] += wander_decay(wander, bin) * self->uncoupled[i];
    for (size_t i = 0; i < 36; i++)
        self->state_information[bin * 36 + i] += (1 + SCAN_ROUNDING) * self->state_self[i];
}

/* The same for the steps, whose shocks are the identity. Also takes M back. */
static void add_step_shocks(struct scanner *self, size_t bin)
{
    wander_step_back(self->model->wander, bin, self->clock_information, self->step_coupling,
                     self->step_self);
    for (size_t s = 0; s < self->stations; s++)
        self->step_information[bin * self->stations + s] +=
            (1 + SCAN_ROUNDING) * self->step_self[s];
}

static void try_steps(struct scanner *self, size_t bin)
{
    const struct tdoa_arc *arc = self->model->arc;
    for (size_t i = arc->bins[bin].first; i < arc->bins[bin].first + arc->bins[bin].count; i++) {
        size_t station = arc->arrivals[i].station;
        if (arc->arrivals[i].rejected || ++self->arrivals_after[station] < STEP_SIDE ||
            self->arrivals[station] - self->arrivals_after[station] < STEP_SIDE)
            continue;
        double information = self->step_information[bin * self->stations + station];
        double score = self->step_score[bin * self->stations + station];
        double fall = information > 0 ? score * score / information : 0;
        self->step_falls[self->step_count++] = fall;
        if (fall > self->scan->step_fall * (1 + 1e-6) ||
            (fall > self->scan->step_fall * (1 - 1e-6) && bin == self->scan->step.bin)) {
            /* Of a lone pair either could have stepped, and the reference is given the benefit. */
            self->scan->step_fall = fall;
            self->scan->step = (struct clock_step){bin, station};
        }
    }
}

/* Between `bin` and the one before it. */
static void try_burns(struct scanner *self, size_t bin)
{
    const struct arrival_bin *after = &self->model->arc->bins[bin];
    struct scan_gap gap = {bin, after[-1].time, after->time, self->state_information + bin * 36,
                           self->state_score + bin * 6};
    self->burn_falls[self->burn_count++] = event_scan_gap(self->input, &gap, self->scan);
}

/* Gives each array its place in `block`, unless that is NULL, and returns their total length. */
static size_t lay_out(struct scanner *self, size_t bins, double *block)
{
    size_t k = self->stations, length = self->parameters + 1, used = 0;
    const struct {
        double **array;
        size_t length;
    } parts[] = {
        {&self->factor, length * length},
        {&self->state_information, bins * 36},
        {&self->state_score, bins * 6},
        {&self->step_information, bins * k},
        {&self->step_score, bins * k},
        {&self->shock, k * 6},
        {&self->carried, k * 6},
        {&self->coupling, k * 6},
        {&self->uncoupled, k * 6},
        {&self->step_coupling, k * k},
        {&self->coefficients, length * TDOA_BATCH},
        {&self->biases, k * TDOA_BATCH},
        {&self->by_station, k * TDOA_BATCH},
        {&self->room, k * 6},
        {&self->step_falls, bins * k},
        {&self->burn_falls, bins},
        {&self->clock_information, k * k},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(parts); used += parts[i++].length)
        *parts[i].array = block ? block + used : NULL;
    return used;
}

bool tdoa_scan(struct tdoa_model *model, const struct scan_input *input, struct event_scan *scan,
               struct error *error)
{
    const struct tdoa_arc *arc = model->arc;
    struct scanner self = {.model = model,
                           .input = input,
                           .scan = scan,
                           .stations = arc->station_count,
                           .columns = tdoa_model_columns(model)};
    self.parameters = self.columns - 1 + model->bias_count;
    *scan = (struct event_scan){0};
    double *block = array_create(lay_out(&self, arc->bin_count, NULL), sizeof *block, error);
    if (!block)
        return false;
    lay_out(&self, arc->bin_count, block);
    for (const struct arrival_bin *bin = arc->bins; bin < arc->bins + arc->bin_count; bin++)
        for (size_t i = bin->first; i < bin->first + bin->count; i++)
            self.arrivals[arc->arrivals[i].station] += !arc->arrivals[i].rejected;
    tdoa_model_linearise(model, input->motion);
    factor_covariance(&self);
    for (size_t first = 0; first <= self.parameters; first += TDOA_BATCH) {
        size_t left = self.parameters + 1 - first, count = left < TDOA_BATCH ? left : TDOA_BATCH;
        take_fitted_part(&self, first, count);
    }
    for (size_t b = arc->bin_count - 1; b > 0; b--) {
        add_state_shocks(&self, b);
        add_step_shocks(&self, b);
        try_steps(&self, b);
        try_burns(&self, b);
    }
    scan->burn_noise = gsl_stats_median(self.burn_falls, 1, self.burn_count) / MEDIAN_CHI_SQUARE_3;
    scan->step_noise = gsl_stats_median(self.step_falls, 1, self.step_count) / median_chi_square_1;
    scan->step_places = self.step_count;
    free(block);
    return true;
}
