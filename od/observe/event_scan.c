/* A change of orbit before some bin is a change of the first state that only the bins from there on
 * see. With its score g and its information S (tdoa_scan.c), the estimate is S^-1 g, and the
 * chi-square falls by g' S^-1 g.
 *
 * A burn dv at time t is the change T dv of the first state, with T the velocity's columns of the
 * inverse transition matrix at t. Its score is T' g, and its information T' S T plus its prior's.
 * It is tried every GAP_STEP_S between two bins. A jump is the change of orbit with all six free.
 */
#include "od/observe/event_scan.h"

#include <gsl/gsl_linalg.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "od/math/matrix.h"
#include "od/motion/orbit.h"

enum { GAP_STEP_S = 300, JUMP_GAP_S = 900 };

/* Chernoff's bound: a normal number's square passes x with a chance under exp(-x / 2). */
double event_scan_step_threshold(size_t places)
{
    return 2 * log(1e6 * (double)(places + 1));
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
static double try_burn(const struct scan_input *input, const struct scan_gap *gap, struct tai time,
                       struct event_scan *scan)
{
    const struct motion *motion = input->motion;
    double state[6], partials[ORBIT_PARAMETERS_MAX][6], to_state[6][3];
    motion->evaluate(motion->context, time, state, partials);
    for (int i = 0; i < 3; i++) {
        vec3_scale(-1, partials[3 + i], to_state[i]);
        vec3_scale(1, partials[i], to_state[3 + i]);
    }
    double half[6 * 3], normal[3 * 3], right[3], dv_m_s[3] = {0};
    matrix_ab(6, 6, 3, 1, gap->information, (double *)to_state, 0, half);
    matrix_atb(3, 6, 3, 1, (double *)to_state, half, 0, normal);
    matrix_atb(3, 6, 1, 1, (double *)to_state, gap->score, 0, right);
    for (size_t i = 0; i < 3; i++)
        normal[4 * i] += 1 / (input->dv_sigma_m_s * input->dv_sigma_m_s);

    double fall = solve(3, normal, right, dv_m_s);
    if (fall > scan->burn_fall) {
        struct rotation rtn = axes_rtn(state);
        scan->burn_fall = fall;
        scan->burn_time = time;
        rotation_apply(&rtn, dv_m_s, scan->dv_rtn_m_s);
    }
    return fall;
}

double event_scan_gap(const struct scan_input *input, const struct scan_gap *gap,
                      struct event_scan *scan)
{
    double gap_s = tai_difference_s(gap->to, gap->from), mean_fall = 0;
    int parts = (int)fmax(1, ceil(gap_s / GAP_STEP_S));
    for (int part = 0; part < parts; part++)
        mean_fall +=
            try_burn(input, gap, tai_add_s(gap->from, gap_s * (part + 0.5) / parts), scan) / parts;
    double normal[36], jump[6];
    memcpy(normal, gap->information, sizeof normal);
    double fall = gap_s > JUMP_GAP_S ? solve(6, normal, gap->score, jump) : 0;
    if (fall > scan->jump_fall) {
        scan->jump_fall = fall;
        scan->jump_bin = gap->bin;
    }
    return mean_fall;
}

/* With N and b the first six rows of the normal equations of the bins from the gap on, C the fit's
 * covariance and x its remainder, g = b - N x, and S is N's first six columns less N C N'. */
bool event_scan_independent(const struct scan_input *input, const struct measurements *measurements,
                            struct event_scan *scan, struct error *error)
{
    const struct motion *motion = input->motion;
    size_t n = motion->parameter_count, count = measurements->count;
    double *falls = array_create(count, sizeof *falls, error);
    if (!falls)
        return false;
    *scan = (struct event_scan){0};
    double normal[ORBIT_PARAMETERS_MAX][6] = {{0}}, right[6] = {0};
    for (size_t bin = count - 1; bin > 0; bin--) {
        double information[36], score[6];
        struct scan_gap gap = {bin, measurements->time(measurements->context, bin - 1),
                               measurements->time(measurements->context, bin), information, score};
        double state[6], partials[ORBIT_PARAMETERS_MAX][6], row[ORBIT_PARAMETERS_MAX];
        struct observation seen[OBSERVATIONS_MAX];
        motion->evaluate(motion->context, gap.to, state, partials);
        for (size_t i = measurements->observe(measurements->context, bin, state, seen); i-- > 0;) {
            matrix_ab(n, 6, 1, 1, (double *)partials, seen[i].by_state, 0, row);
            matrix_ab(n, 1, 6, seen[i].weight, row, row, 1, (double *)normal);
            matrix_ab(1, 1, 6, seen[i].weight, &seen[i].residual, row, 1, right);
        }
        double half[ORBIT_PARAMETERS_MAX][6];
        memcpy(information, normal, sizeof information);
        memcpy(score, right, sizeof score);
        matrix_ab(n, n, 6, 1, input->covariance, (double *)normal, 0, (double *)half);
        matrix_atb(6, n, 6, -1, (double *)normal, (double *)half, 1 + SCAN_ROUNDING, information);
        matrix_atb(6, n, 1, -1, (double *)normal, input->remainder, 1, score);
        falls[bin] = event_scan_gap(input, &gap, scan);
    }
    scan->burn_noise = gsl_stats_median(falls + 1, 1, count - 1) / MEDIAN_CHI_SQUARE_3;
    free(falls);
    return true;
}
