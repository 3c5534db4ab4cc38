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

#include "core/base/array.h"
#include "od/math/matrix.h"

enum { COUPLED_STATIONS_MAX = 16 };

struct wander {
    const struct tdoa_arc *arc;
    struct station_errors errors;
    bool coupled;
    /* For each bin. If the clocks are coupled, the matrices. If not, a station's inverse innovation
     * variance, and the factor that turns its row of the weight into that of the gain. */
    double *weights, *gains;
    double *decays; /* a bin */
    double *room;   /* three times a bin's weights */
};

struct wander *wander_create(const struct tdoa_arc *arc, struct station_errors errors,
                             struct error *error)
{
    bool coupled = errors.clock_sigma_ns > 0 && arc->station_count <= COUPLED_STATIONS_MAX;
    size_t size = arc->station_count * (coupled ? arc->station_count : 1);
    struct wander *wander = array_create(1, sizeof *wander, error);
    if (!wander)
        return NULL;
    *wander = (struct wander){
        arc,
        errors,
        coupled,
        array_create(arc->bin_count * size, sizeof *wander->weights, error),
        array_create(arc->bin_count * size, sizeof *wander->gains, error),
        array_create(arc->bin_count, sizeof *wander->decays, error),
        array_create(3 * size, sizeof *wander->room, error),
    };
    if (!wander->weights || !wander->gains || !wander->decays || !wander->room) {
        wander_destroy(&wander);
        return NULL;
    }
    for (size_t b = 0; errors.clock_sigma_ns > 0 && b + 1 < arc->bin_count; b++)
        wander->decays[b] =
            exp(-tai_difference_s(arc->bins[b + 1].time, arc->bins[b].time) / errors.clock_tau_s);
    wander_reweigh(wander);
    return wander;
}

void wander_destroy(struct wander **wander)
{
    if (!*wander)
        return;
    free((*wander)->weights);
    free((*wander)->gains);
    free((*wander)->decays);
    free((*wander)->room);
    free(*wander);
    *wander = NULL;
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

/* The filter forwards, then the smoother backwards. */
void wander_weigh(const struct wander *wander, size_t columns, double values[], double squares[],
                  double room[])
{
    size_t n = wander->arc->station_count, size = n * columns;
    double *clocks = room, *innovations = room + size, *later = room;
    memset(clocks, 0, size * sizeof *clocks);
    for (size_t b = 0; b < wander->arc->bin_count; b++) {
        double *own = values + b * size;
        for (size_t k = 0; k < size; k++)
            innovations[k] = own[k] - clocks[k];
        wander_multiply(wander, b, WANDER_WEIGHT, columns, 1, innovations, 0, own);
        wander_multiply(wander, b, WANDER_GAIN, columns, 1, innovations, wander->decays[b], clocks);
        if (squares)
            matrix_atb(columns, n, columns, 1, innovations, own, 1, squares);
    }
    memset(later, 0, size * sizeof *later);
    for (size_t b = wander->arc->bin_count; b-- > 0;) {
        double *own = values + b * size, decay = wander->decays[b];
        wander_multiply(wander, b, WANDER_GAIN_TRANSPOSED, columns, -1, later, 1, own);
        for (size_t k = 0; k < size; k++)
            later[k] = decay * later[k] + own[k];
    }
}
