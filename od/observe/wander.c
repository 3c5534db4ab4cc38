/* Each clock x is a first-order Gauss-Markov process with a sigma s and a correlation time tau.
 * With P the clocks' predicted covariance, R the arrivals' variances and dt the time to the next
 * bin, a bin has
 *
 *     decay    a = exp(-dt / tau)
 *     weight   F = G - G 1 1' G / (1' G 1),    G = (P + R)^-1
 *     gain     K = a P F
 *
 * and the next has P <- a^2 P - a K P + (1 - a^2) s^2. The second term of F eliminates the bin's
 * constant. de Jong's backward pass (Smoothing and interpolation with the state-space model, 1989)
 * turns the weighed innovations into W Y.
 *
 * Only the bins' constants couple the clocks. In a large network each clock is therefore given the
 * variance that it would have if they were known, and no covariance with the others. That is exact
 * for stations that are alike, and otherwise errs by about one part in their number. */
#include "od/observe/wander.h"

#include <gsl/gsl_linalg.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/limits.h"
#include "core/base/size.h"
#include "core/base/vector_code.h"
#include "od/math/matrix.h"

enum { COUPLED_STATIONS_MAX = 16 };
/* A sweep holds so many stations' bins at a time, so as to stay in the cache. */
enum { SWEEP_ROWS = 1 << 14, LINE_BYTES = 64 };

struct wander {
    const struct tdoa_arc *arc;
    struct station_errors errors;
    bool coupled;
    /* For each bin. If the clocks are coupled, the matrices. If not, a station's inverse innovation
     * variance, and the factor that turns its row of the weight into that of the gain. */
    double *weights, *gains;
    double *decays; /* a bin */
    double *room;   /* three times a bin's weights */
    size_t segment; /* the bins that a sweep holds */
    double *held;   /* those, then the clocks at each segment's start, then two bins more */
};

struct wander *wander_create(struct arena *arena, const struct tdoa_arc *arc,
                             struct station_errors errors, struct error *error)
{
    bool coupled = errors.clock_sigma_ns > 0 && arc->station_count <= COUPLED_STATIONS_MAX;
    size_t size = arc->station_count * (coupled ? arc->station_count : 1);
    size_t segment = size_min(arc->bin_count, SWEEP_ROWS / arc->station_count);
    size_t held =
        (segment + arc->bin_count / segment + 3) * arc->station_count * WANDER_SWEEP_COLUMNS;
    struct wander *wander = arena_allocate(arena, sizeof *wander, error);
    if (!wander)
        return NULL;
    *wander = (struct wander){
        arc,
        errors,
        coupled,
        arena_array(arena, arc->bin_count * size, sizeof *wander->weights, error),
        arena_array(arena, arc->bin_count * size, sizeof *wander->gains, error),
        arena_array(arena, arc->bin_count, sizeof *wander->decays, error),
        arena_array(arena, 3 * size, sizeof *wander->room, error),
        segment,
        aligned_alloc(LINE_BYTES, held * sizeof *wander->held),
    };
    if (!(wander->held || FAIL_MEMORY(error)) || !arena_own(arena, free, wander->held, error) ||
        arena->failed)
        return NULL;
    for (size_t b = 0; errors.clock_sigma_ns > 0 && b + 1 < arc->bin_count; b++)
        wander->decays[b] =
            exp(-tai_difference_s(arc->bins[b + 1].time, arc->bins[b].time) / errors.clock_tau_s);
    wander_reweigh(wander);
    return wander;
}

/* The inverse of the innovations' covariance, among the `count` arrivals in `used`. */
static void invert(const struct wander *wander, const struct arrival *const used[], size_t count,
                   const double clocks_ns2[], double weight[])
{
    size_t n = wander->arc->station_count, order[COUPLED_STATIONS_MAX];
    double *covariance = wander->room + n * n, *inverse = covariance + n * n;
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < count; j++)
            covariance[i * count + j] = clocks_ns2[used[i]->station * n + used[j]->station] +
                                        (i == j ? used[i]->variance_ns2 : 0);
    gsl_matrix_view in = gsl_matrix_view_array(covariance, count, count);
    gsl_matrix_view out = gsl_matrix_view_array(inverse, count, count);
    gsl_permutation permutation = {count, order};
    gsl_linalg_pcholesky_decomp(&in.matrix, &permutation);
    gsl_linalg_pcholesky_invert(&in.matrix, &permutation, &out.matrix);
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < count; j++)
            weight[used[i]->station * n + used[j]->station] = inverse[i * count + j];
}

static void weigh_bin(const struct wander *wander, const struct arrival_bin *bin,
                      const double clocks_ns2[], double weight[])
{
    size_t n = wander->arc->station_count, count = 0;
    const struct arrival *used[COUPLED_STATIONS_MAX];
    for (size_t i = bin->first; i < bin->first + bin->count; i++)
        if (!wander->arc->arrivals[i].rejected)
            used[count++] = &wander->arc->arrivals[i];
    memset(weight, 0, n * n * sizeof *weight);
    if (count < 2)
        return;
    invert(wander, used, count, clocks_ns2, weight);
    double sums[COUPLED_STATIONS_MAX], total = 0;
    for (size_t i = 0; i < n; i++) {
        sums[i] = 0;
        for (size_t j = 0; j < n; j++)
            sums[i] += weight[i * n + j];
        total += sums[i];
    }
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < n; j++)
            weight[i * n + j] -= sums[i] * sums[j] / total;
}

static void reweigh_coupled(struct wander *wander)
{
    size_t n = wander->arc->station_count;
    double variance_ns2 = wander->errors.clock_sigma_ns * wander->errors.clock_sigma_ns;
    double *clocks_ns2 = wander->room, *learnt = wander->room + n * n;
    for (size_t k = 0; k < n * n; k++)
        clocks_ns2[k] = k % (n + 1) == 0 ? variance_ns2 : 0;
    for (size_t b = 0; b < wander->arc->bin_count; b++) {
        double *weight = wander->weights + b * n * n, *gain = wander->gains + b * n * n;
        double decay = wander->decays[b];
        weigh_bin(wander, &wander->arc->bins[b], clocks_ns2, weight);
        matrix_ab(n, n, n, decay, clocks_ns2, weight, 0, gain);
        matrix_ab(n, n, n, decay, gain, clocks_ns2, 0, learnt);
        for (size_t i = 0; i < n; i++)
            for (size_t j = 0; j <= i; j++)
                clocks_ns2[i * n + j] = clocks_ns2[j * n + i] =
                    decay * decay * clocks_ns2[i * n + j] - learnt[i * n + j] +
                    (i == j ? (1 - decay * decay) * variance_ns2 : 0);
    }
}

static void reweigh_apart(struct wander *wander)
{
    const struct tdoa_arc *arc = wander->arc;
    size_t n = arc->station_count;
    double variance_ns2 = wander->errors.clock_sigma_ns * wander->errors.clock_sigma_ns;
    double *clocks_ns2 = wander->room;
    for (size_t s = 0; s < n; s++)
        clocks_ns2[s] = variance_ns2;
    for (size_t b = 0; b < arc->bin_count; b++) {
        double *weight = wander->weights + b * n, *gain = wander->gains + b * n;
        double decay = wander->decays[b];
        const struct arrival *arrivals = arc->arrivals + arc->bins[b].first;
        size_t count = 0;
        for (size_t i = 0; i < arc->bins[b].count; i++)
            count += !arrivals[i].rejected;
        memset(weight, 0, n * sizeof *weight);
        for (const struct arrival *one = arrivals; one < arrivals + arc->bins[b].count; one++)
            if (count > 1 && !one->rejected)
                weight[one->station] = 1 / (clocks_ns2[one->station] + one->variance_ns2);
        for (size_t s = 0; s < n; s++) {
            gain[s] = decay * clocks_ns2[s];
            clocks_ns2[s] =
                gain[s] * (decay - gain[s] * weight[s]) + (1 - decay * decay) * variance_ns2;
        }
    }
}

void wander_reweigh(struct wander *wander)
{
    if (wander->coupled)
        reweigh_coupled(wander);
    else
        reweigh_apart(wander);
}

double wander_decay(const struct wander *wander, size_t bin)
{
    return wander->decays[bin];
}

/* The weight takes off the weighted mean, and then weighs each row. */
static void multiply_apart(const struct wander *wander, size_t bin, enum wander_matrix matrix,
                           size_t columns, double scale, const double *restrict in, double kept,
                           double *restrict out)
{
    size_t n = wander->arc->station_count;
    const double *weight = wander->weights + bin * n, *gain = wander->gains + bin * n;
    double mean[WANDER_COLUMNS_MAX], total = 0;
    memset(mean, 0, columns * sizeof *mean);
    for (size_t s = 0; s < n; s++) {
        double share = matrix == WANDER_GAIN_TRANSPOSED ? weight[s] * gain[s] : weight[s];
        total += weight[s];
        for (size_t k = 0; k < columns; k++)
            mean[k] += share * in[s * columns + k];
    }
    for (size_t k = 0; total > 0 && k < columns; k++)
        mean[k] /= total;
    if (kept == 0)
        memset(out, 0, n * columns * sizeof *out);
    for (size_t s = 0; s < n; s++) {
        double before = matrix == WANDER_GAIN_TRANSPOSED ? gain[s] : 1;
        double after = scale * weight[s] * (matrix == WANDER_GAIN ? gain[s] : 1);
        for (size_t k = 0; k < columns; k++)
            out[s * columns + k] =
                kept * out[s * columns + k] + after * (before * in[s * columns + k] - mean[k]);
    }
}

void wander_multiply(const struct wander *wander, size_t bin, enum wander_matrix matrix,
                     size_t columns, double scale, const double in[], double kept, double out[])
{
    size_t n = wander->arc->station_count;
    if (!wander->coupled)
        multiply_apart(wander, bin, matrix, columns, scale, in, kept, out);
    else if (matrix == WANDER_GAIN_TRANSPOSED)
        matrix_atb(n, n, columns, scale, wander->gains + bin * n * n, in, kept, out);
    else
        matrix_ab(n, n, columns, scale,
                  (matrix == WANDER_GAIN ? wander->gains : wander->weights) + bin * n * n, in, kept,
                  out);
}

/* Turns a bin of Y into its weighed innovations, and moves the clocks on. */
VECTOR_PART void forwards_apart(const struct wander *wander, size_t bin, size_t columns,
                                double *restrict own, double *restrict clocks)
{
    size_t n = wander->arc->station_count;
    const double *weight = wander->weights + bin * n, *gain = wander->gains + bin * n;
    double mean[WANDER_COLUMNS_MAX], total = 0, decay = wander->decays[bin];
    memset(mean, 0, columns * sizeof *mean);
    for (size_t s = 0, i = 0; s < n; s++, i += columns) {
        total += weight[s];
        VECTOR_LOOP
        for (size_t k = 0; k < columns; k++)
            mean[k] += weight[s] * (own[i + k] - clocks[i + k]);
    }
    for (size_t k = 0; total > 0 && k < columns; k++)
        mean[k] /= total;
    for (size_t s = 0, i = 0; s < n; s++, i += columns)
        VECTOR_LOOP
    for (size_t k = 0; k < columns; k++) {
        own[i + k] = weight[s] * (own[i + k] - clocks[i + k] - mean[k]);
        clocks[i + k] = decay * clocks[i + k] + gain[s] * own[i + k];
    }
}

/* Turns those into the bin of W Y. `later` sums up the bins after it. */
VECTOR_PART void backwards_apart(const struct wander *wander, size_t bin, size_t columns,
                                 double *restrict own, double *restrict later)
{
    size_t n = wander->arc->station_count;
    const double *weight = wander->weights + bin * n, *gain = wander->gains + bin * n;
    double mean[WANDER_COLUMNS_MAX], total = 0, decay = wander->decays[bin];
    memset(mean, 0, columns * sizeof *mean);
    for (size_t s = 0, i = 0; s < n; s++, i += columns) {
        total += weight[s];
        VECTOR_LOOP
        for (size_t k = 0; k < columns; k++)
            mean[k] += weight[s] * gain[s] * later[i + k];
    }
    for (size_t k = 0; total > 0 && k < columns; k++)
        mean[k] /= total;
    for (size_t s = 0, i = 0; s < n; s++, i += columns)
        VECTOR_LOOP
    for (size_t k = 0; k < columns; k++) {
        own[i + k] -= weight[s] * (gain[s] * later[i + k] - mean[k]);
        later[i + k] = decay * later[i + k] + own[i + k];
    }
}

/* With the usual width spelt out, a row's loops have no remainder.
 * `innovations` may be NULL unless the clocks are coupled. */
VECTOR_CODE static void forwards(const struct wander *wander, size_t bin, size_t columns,
                                 double own[], double clocks[], double innovations[])
{
    for (size_t k = 0; innovations && k < wander->arc->station_count * columns; k++)
        innovations[k] = own[k] - clocks[k];
    if (wander->coupled) {
        wander_multiply(wander, bin, WANDER_WEIGHT, columns, 1, innovations, 0, own);
        wander_multiply(wander, bin, WANDER_GAIN, columns, 1, innovations, wander->decays[bin],
                        clocks);
    } else if (columns == WANDER_SWEEP_COLUMNS) {
        forwards_apart(wander, bin, WANDER_SWEEP_COLUMNS, own, clocks);
    } else {
        forwards_apart(wander, bin, columns, own, clocks);
    }
}

VECTOR_CODE static void backwards(const struct wander *wander, size_t bin, size_t columns,
                                  double own[], double later[])
{
    if (wander->coupled) {
        wander_multiply(wander, bin, WANDER_GAIN_TRANSPOSED, columns, -1, later, 1, own);
        for (size_t k = 0; k < wander->arc->station_count * columns; k++)
            later[k] = wander->decays[bin] * later[k] + own[k];
    } else if (columns == WANDER_SWEEP_COLUMNS) {
        backwards_apart(wander, bin, WANDER_SWEEP_COLUMNS, own, later);
    } else {
        backwards_apart(wander, bin, columns, own, later);
    }
}

void wander_weigh(const struct wander *wander, size_t columns, double values[], double squares[],
                  double room[])
{
    size_t n = wander->arc->station_count, size = n * columns;
    memset(room, 0, size * sizeof *room);
    for (size_t b = 0; b < wander->arc->bin_count; b++) {
        forwards(wander, b, columns, values + b * size, room, room + size);
        if (squares)
            matrix_atb(columns, n, columns, 1, room + size, values + b * size, 1, squares);
    }
    memset(room, 0, size * sizeof *room);
    for (size_t b = wander->arc->bin_count; b-- > 0;)
        backwards(wander, b, columns, values + b * size, room);
}

/* A first pass keeps only the clocks at each segment's start, from which each is then redone. */
void wander_sweep(const struct wander *wander, const struct wander_sweep *sweep)
{
    size_t bins = wander->arc->bin_count, segment = wander->segment, last = (bins - 1) / segment;
    size_t size = wander->arc->station_count * sweep->columns;
    double *held = wander->held, *starts = held + segment * size;
    double *later = starts + (last + 1) * size,
           *innovations = wander->coupled ? later + size : NULL;
    memset(starts, 0, size * sizeof *starts);
    memset(later, 0, size * sizeof *later);
    for (size_t b = 0; b < last * segment; b++) {
        double *clocks = starts + (b / segment + 1) * size;
        if (b % segment == 0)
            memcpy(clocks, clocks - size, size * sizeof *clocks);
        sweep->fill(sweep->context, b, held);
        forwards(wander, b, sweep->columns, held, clocks, innovations);
    }
    for (size_t part = last + 1; part-- > 0;) {
        size_t first = part * segment, count = size_min(segment, bins - first);
        for (size_t i = 0; i < count; i++) {
            sweep->fill(sweep->context, first + i, held + i * size);
            forwards(wander, first + i, sweep->columns, held + i * size, starts + part * size,
                     innovations);
        }
        for (size_t i = count; i-- > 0;) {
            backwards(wander, first + i, sweep->columns, held + i * size, later);
            sweep->take(sweep->context, first + i, held + i * size);
        }
    }
}

static void step_back_coupled(const struct wander *wander, size_t bin, double information[],
                              double coupling[], double self[])
{
    size_t n = wander->arc->station_count;
    const double *weight = wander->weights + bin * n * n, *gain = wander->gains + bin * n * n;
    double decay = wander->decays[bin];
    double *carried = wander->room, *uncoupled = carried + n * n, *passed = uncoupled + n * n;
    matrix_ab(n, n, n, 1, information, gain, 0, carried);
    for (size_t i = 0; i < n * n; i++) {
        uncoupled[i] = coupling[i] - carried[i];
        passed[i] = decay * information[i] - carried[i];
        self[i % n] += (i % (n + 1) == 0 ? weight[i] : 0) - gain[i] * (coupling[i] + uncoupled[i]);
        coupling[i] = weight[i] + decay * uncoupled[i];
        information[i] = weight[i] + decay * passed[i];
    }
    matrix_atb(n, n, n, -1, gain, uncoupled, 1, coupling);
    matrix_atb(n, n, n, -1, gain, passed, 1, information);
}

/* With the weights w, their shares u and p = gain w, F is diag(w) - w u' and K is diag(p) - p u'.
 * So the step needs only r = M p and t = U' p, and one pass over M and U. */
VECTOR_CODE static void step_back_apart(const struct wander *wander, size_t bin,
                                        double *restrict information, double *restrict coupling,
                                        double *restrict self)
{
    size_t n = wander->arc->station_count;
    const double *w = wander->weights + bin * n;
    double p[LIMIT_STATIONS] = {0}, u[LIMIT_STATIONS], kept[LIMIT_STATIONS], r[LIMIT_STATIONS];
    double t[LIMIT_STATIONS], by_m[LIMIT_STATIONS], by_u[LIMIT_STATIONS], total = 0, rho = 0;
    for (size_t s = 0; s < n; s++) {
        total += w[s];
        p[s] = wander->gains[bin * n + s] * w[s];
    }
    matrix_ab(1, n, n, 1, p, information, 0, r);
    matrix_ab(1, n, n, 1, p, coupling, 0, t);
    matrix_ab(1, n, 1, 1, p, r, 0, &rho);
    for (size_t s = 0; s < n; s++) {
        u[s] = total > 0 ? w[s] / total : 0;
        kept[s] = wander->decays[bin] - p[s];
        double pv = t[s] - r[s] * p[s] + rho * u[s]; /* of p' V */
        double diagonal = 2 * coupling[s * (n + 1)] - information[s * (n + 1)] * p[s] + r[s] * u[s];
        self[s] += w[s] * (1 - u[s]) - p[s] * diagonal + u[s] * (t[s] + pv);
        by_u[s] = pv - w[s];
        by_m[s] = r[s] * kept[s] + rho * u[s] - w[s];
    }
    for (size_t i = 0; i < n; i++, information += n, coupling += n) {
        for (size_t j = 0; j < n; j++) {
            double across = r[i] * u[j];
            coupling[j] = kept[i] * (coupling[j] - information[j] * p[j] + across) + u[i] * by_u[j];
            information[j] = kept[i] * (kept[j] * information[j] + across) + u[i] * by_m[j];
        }
        coupling[i] += w[i];
        information[i] += w[i];
    }
}

void wander_step_back(const struct wander *wander, size_t bin, double information[],
                      double coupling[], double self[])
{
    if (wander->coupled)
        step_back_coupled(wander, bin, information, coupling, self);
    else
        step_back_apart(wander, bin, information, coupling, self);
}
