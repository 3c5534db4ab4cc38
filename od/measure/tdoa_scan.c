/* A shock is a column of the design that is 0 before some bin: one of the six by the state, or a 1
 * at one station. With B the shocks from a bin on, W the weights and Y the fit's own columns, the
 * backward pass builds B'WB and B'WY for each bin from those of the next. */
#include "od/measure/tdoa_scan.h"

#include <gsl/gsl_linalg.h>
#include <gsl/gsl_statistics_double.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/limits.h"
#include "core/geo/vec3.h"
#include "od/algebra/matrix.h"
#include "od/motion/orbit.h"

/* A step needs this many arrivals of its station on each side; fewer are outliers. */
enum { STEP_SIDE = 3, GAP_STEP_S = 300, JUMP_GAP_S = 900 };

static const double median_chi_square_1 = 0.455, median_chi_square_3 = 2.366;
/* What is left of a shock's information, once the fit has taken its share, is rounding below this
 * part of the whole. */
static const double rounding = 1e-9;

struct scanner {
    const struct scan_input *input;
    struct tdoa_scan *scan;
    size_t stations, columns, shocks;
    double *weighted; /* the innovations of the forward pass, for every bin */
    /* By station and column: */
    double *rows, *later;
    /* By station and shock: */
    double *shock, *carried, *coupling, *uncoupled;
    /* By station and station: */
    double *clock_information, *transition, *product;
    double *self, *cross; /* B'WB and B'WY */
    double *burn_falls, *step_falls, *room;
    size_t burn_count, step_count;
    size_t arrivals[LIMIT_STATIONS], arrivals_after[LIMIT_STATIONS];
};

static void linearise(struct scanner *self, size_t bin)
{
    const struct scan_input *input = self->input;
    tdoa_model_linearise(input->model, input->motion,
                         input->values + input->motion->parameter_count, bin, self->rows);
}

static void filter_forwards(struct scanner *self)
{
    const struct tdoa_arc *arc = self->input->model->arc;
    size_t size = self->stations * self->columns;
    for (size_t b = 0; b < arc->bin_count; b++) {
        linearise(self, b);
        wander_filter(self->input->model->wander, b, self->columns, self->rows, self->later,
                      self->weighted + b * size);
        for (size_t i = arc->bins[b].first; i < arc->bins[b].first + arc->bins[b].count; i++)
            self->arrivals[arc->arrivals[i].station] += !arc->arrivals[i].rejected;
    }
    memset(self->later, 0, size * sizeof *self->later);
}

/* Filtering the shocks from this bin on, starting with clocks x, gives a sum of squares
 * self - 2 x' coupling + x' clock_information x. `later` is to Y what `coupling` is to B. */
static void step_backwards(struct scanner *self, size_t bin)
{
    size_t k = self->stations, c = self->columns, m = self->shocks;
    struct wander_bin step = wander_at(self->input->model->wander, bin);
    linearise(self, bin);
    for (size_t s = 0; s < k; s++) {
        memcpy(self->shock + s * m, self->rows + s * c, 6 * sizeof *self->shock);
        self->shock[s * m + 6 + s] = 1;
    }
    double *smoothed = self->weighted + bin * k * c;
    matrix_atb(k, k, c, -1, step.gain, self->later, 1, smoothed);
    matrix_atb(m, k, c, 1, self->shock, smoothed, 1, self->cross);
    for (size_t i = 0; i < k * c; i++)
        self->later[i] = step.decay * self->later[i] + smoothed[i];

    matrix_ab(k, k, m, 1, step.gain, self->shock, 0, self->carried);
    memcpy(self->uncoupled, self->coupling, k * m * sizeof *self->coupling);
    matrix_ab(k, k, m, -1, self->clock_information, self->carried, 1, self->uncoupled);
    matrix_atb(m, k, m, -1, self->carried, self->uncoupled, 1, self->self);
    matrix_atb(m, k, m, -1, self->coupling, self->carried, 1, self->self);
    matrix_ab(k, k, m, 1, step.weight, self->shock, 0, self->coupling);
    matrix_atb(m, k, m, 1, self->shock, self->coupling, 1, self->self);

    for (size_t i = 0; i < k * k; i++)
        self->transition[i] = (i % (k + 1) == 0 ? step.decay : 0) - step.gain[i];
    matrix_atb(k, k, m, 1, self->transition, self->uncoupled, 1, self->coupling);
    matrix_atb(k, k, k, 1, self->transition, self->clock_information, 0, self->product);
    memcpy(self->clock_information, step.weight, k * k * sizeof *step.weight);
    matrix_ab(k, k, k, 1, self->product, self->transition, 1, self->clock_information);
}

/* What the data say of `count` shocks from `first` on, with the fit's parameters free. */
static void marginalise(const struct scanner *self, size_t first, size_t count,
                        double information[], double pull[])
{
    size_t n = self->columns - 1;
    for (size_t i = 0; i < count; i++) {
        const double *cross = self->cross + (first + i) * self->columns;
        pull[i] = cross[n];
        matrix_ab(1, n, 1, -1, cross, self->input->remainder, 1, &pull[i]);
        matrix_ab(1, n, n, 1, cross, self->input->covariance, 0, self->room);
        for (size_t j = 0; j < count; j++) {
            double *out = &information[i * count + j];
            *out = (1 + rounding) * self->self[(first + i) * self->shocks + first + j];
            matrix_ab(1, n, 1, -1, self->room, self->cross + (first + j) * self->columns, 1, out);
        }
    }
}

static void try_steps(struct scanner *self, size_t bin)
{
    const struct tdoa_arc *arc = self->input->model->arc;
    for (size_t i = arc->bins[bin].first; i < arc->bins[bin].first + arc->bins[bin].count; i++) {
        size_t station = arc->arrivals[i].station;
        if (arc->arrivals[i].rejected || ++self->arrivals_after[station] < STEP_SIDE ||
            self->arrivals[station] - self->arrivals_after[station] < STEP_SIDE)
            continue;
        double information, pull;
        marginalise(self, 6 + station, 1, &information, &pull);
        double fall = information > 0 ? pull * pull / information : 0;
        self->step_falls[self->step_count++] = fall;
        if (fall > self->scan->step_fall * (1 + 1e-6) ||
            (fall > self->scan->step_fall * (1 - 1e-6) && bin == self->scan->step.bin)) {
            /* Of a lone pair either could have stepped, and the reference is given the benefit. */
            self->scan->step_fall = fall;
            self->scan->step = (struct clock_step){bin, station};
        }
    }
}

/* Returns the fall in chi-square, or 0 if the shocks are not determined. `normal` is spoilt. */
static double solve(size_t count, double normal[], const double right[], double shocks[])
{
    size_t order[6];
    gsl_permutation permutation = {count, order};
    gsl_matrix_view factors = gsl_matrix_view_array(normal, count, count);
    gsl_vector_const_view in = gsl_vector_const_view_array(right, count);
    gsl_vector_view out = gsl_vector_view_array(shocks, count);
    gsl_linalg_pcholesky_decomp(&factors.matrix, &permutation);
    for (size_t i = 0; i < count; i++)
        if (!(normal[i * (count + 1)] > 0))
            return 0;
    gsl_linalg_pcholesky_solve(&factors.matrix, &permutation, &in.vector, &out.vector);
    double fall;
    matrix_ab(1, count, 1, 1, right, shocks, 0, &fall);
    return fall;
}

/* The transition matrix is symplectic, so its inverse is its own blocks transposed. */
static double try_burn(struct scanner *self, struct tai time, const double information[36],
                       const double pull[6])
{
    const struct motion *motion = self->input->motion;
    double state[6], partials[ORBIT_PARAMETERS_MAX][6], to_state[6][3];
    motion->evaluate(motion->context, time, state, partials);
    for (int i = 0; i < 3; i++) {
        vec3_scale(-1, partials[3 + i], to_state[i]);
        vec3_scale(1, partials[i], to_state[3 + i]);
    }
    double half[6 * 3], normal[3 * 3], right[3], dv_m_s[3] = {0};
    matrix_ab(6, 6, 3, 1, information, (double *)to_state, 0, half);
    matrix_atb(3, 6, 3, 1, (double *)to_state, half, 0, normal);
    matrix_atb(3, 6, 1, 1, (double *)to_state, pull, 0, right);
    for (size_t i = 0; i < 3; i++)
        normal[4 * i] += 1 / (self->input->dv_sigma_m_s * self->input->dv_sigma_m_s);

    double fall = solve(3, normal, right, dv_m_s);
    if (fall > self->scan->burn_fall) {
        struct rotation rtn = axes_rtn(state);
        self->scan->burn_fall = fall;
        self->scan->burn_time = time;
        rotation_apply(&rtn, dv_m_s, self->scan->dv_rtn_m_s);
    }
    return fall;
}

/* Between `bin` and the one before it. */
static void try_burns(struct scanner *self, size_t bin)
{
    const struct arrival_bin *after = &self->input->model->arc->bins[bin];
    double information[36], pull[6], gap_s = tai_difference_s(after->time, after[-1].time);
    marginalise(self, 0, 6, information, pull);
    int parts = (int)fmax(1, ceil(gap_s / GAP_STEP_S));
    for (int part = 0; part < parts; part++) {
        struct tai time = tai_add_s(after[-1].time, gap_s * (part + 0.5) / parts);
        self->burn_falls[self->burn_count] += try_burn(self, time, information, pull) / parts;
    }
    self->burn_count++;
    double jump[6], fall = gap_s > JUMP_GAP_S ? solve(6, information, pull, jump) : 0;
    if (fall > self->scan->jump_fall) {
        self->scan->jump_fall = fall;
        self->scan->jump_bin = bin;
    }
}

/* Gives each array its place in `block`, unless that is NULL, and returns their total length. */
static size_t lay_out(struct scanner *self, size_t bins, double *block)
{
    size_t k = self->stations, c = self->columns, m = self->shocks, used = 0;
    const struct {
        double **array;
        size_t length;
    } parts[] = {
        {&self->weighted, bins * k * c},
        {&self->rows, k * c},
        {&self->later, k * c},
        {&self->shock, k * m},
        {&self->carried, k * m},
        {&self->coupling, k * m},
        {&self->uncoupled, k * m},
        {&self->product, k * k},
        {&self->transition, k * k},
        {&self->self, m * m},
        {&self->cross, m * c},
        {&self->room, c},
        {&self->step_falls, bins * k},
        {&self->burn_falls, bins},
        {&self->clock_information, k * k},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(parts); used += parts[i++].length)
        *parts[i].array = block ? block + used : NULL;
    return used;
}

bool tdoa_scan(const struct scan_input *input, struct tdoa_scan *scan, struct error *error)
{
    const struct tdoa_arc *arc = input->model->arc;
    struct scanner self = {.input = input,
                           .scan = scan,
                           .stations = arc->station_count,
                           .columns = tdoa_model_columns(input->model, input->motion),
                           .shocks = 6 + arc->station_count};
    *scan = (struct tdoa_scan){0};
    double *block = array_create(lay_out(&self, arc->bin_count, NULL), sizeof *block, error);
    if (!block)
        return false;
    lay_out(&self, arc->bin_count, block);
    filter_forwards(&self);
    for (size_t b = arc->bin_count - 1; b > 0; b--) {
        step_backwards(&self, b);
        try_steps(&self, b);
        try_burns(&self, b);
    }
    scan->burn_noise = gsl_stats_median(self.burn_falls, 1, self.burn_count) / median_chi_square_3;
    scan->step_noise = gsl_stats_median(self.step_falls, 1, self.step_count) / median_chi_square_1;
    free(block);
    return true;
}
