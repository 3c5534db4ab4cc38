#include "od/measure/wander.h"

#include <gsl/gsl_linalg.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/limits.h"
#include "od/algebra/matrix.h"

struct wander {
    const struct tdoa_arc *arc;
    struct station_errors errors;
    double *weights, *gains, *decays; /* a bin */
    double *room;                     /* three square matrices */
};

struct wander *wander_create(const struct tdoa_arc *arc, struct station_errors errors,
                             struct error *error)
{
    size_t square = arc->station_count * arc->station_count;
    struct wander *wander = array_create(1, sizeof *wander, error);
    if (!wander)
        return NULL;
    *wander = (struct wander){
        arc,
        errors,
        array_create(arc->bin_count * square, sizeof *wander->weights, error),
        array_create(arc->bin_count * square, sizeof *wander->gains, error),
        array_create(arc->bin_count, sizeof *wander->decays, error),
        array_create(3 * square, sizeof *wander->room, error),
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
    size_t n = wander->arc->station_count, order[LIMIT_STATIONS];
    if (wander->errors.clock_sigma_ns == 0) {
        for (size_t i = 0; i < count; i++)
            weight[used[i]->station * (n + 1)] = 1 / used[i]->variance_ns2;
        return;
    }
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
    const struct arrival *used[LIMIT_STATIONS];
    for (size_t i = bin->first; i < bin->first + bin->count; i++)
        if (!wander->arc->arrivals[i].rejected)
            used[count++] = &wander->arc->arrivals[i];
    memset(weight, 0, n * n * sizeof *weight);
    if (count < 2)
        return;
    invert(wander, used, count, clocks_ns2, weight);
    double sums[LIMIT_STATIONS], total = 0;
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

void wander_reweigh(struct wander *wander)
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

struct wander_bin wander_at(const struct wander *wander, size_t bin)
{
    size_t first = bin * wander->arc->station_count * wander->arc->station_count;
    return (struct wander_bin){wander->weights + first, wander->gains + first, wander->decays[bin]};
}

void wander_filter(const struct wander *wander, size_t bin, size_t columns, double values[],
                   double clocks[], double weighted[])
{
    size_t n = wander->arc->station_count;
    struct wander_bin step = wander_at(wander, bin);
    for (size_t k = 0; k < n * columns; k++)
        values[k] -= clocks[k];
    matrix_ab(n, n, columns, 1, step.weight, values, 0, weighted);
    matrix_ab(n, n, columns, 1, step.gain, values, step.decay, clocks);
}
