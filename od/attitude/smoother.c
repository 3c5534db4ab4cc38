/* The turn e at a node, with p the changes of the parameters, follows
 *
 *     e' = e + drift + D p + noise of variance q,        y = h e + H p + noise of variance v.
 *
 * The filter keeps the mean of e as M (p, 1), and its covariance P. A measurement then adds the row
 * H + h M to the normal equations of p, with the weight 1 / (v + h P h'). Once p is solved for,
 * with the covariance C, the smoothed turn is M (p, 1), and its covariance P + M C M'. */
#include "od/attitude/smoother.h"

#include <string.h>

#include "core/geo/vec3.h"
#include "od/attitude/sensor_fit.h"

enum { N = SMOOTHER_PARAMETERS };

struct turn_estimate {
    double mean[3][N + 1]; /* the turn is this times the changes, followed by a 1 */
    double covariance[3][3];
};

struct node {
    struct turn_estimate filtered;
    struct smoother_step step;
};

struct smoother {
    double matrix[N * N], right[N];
    struct normal_equations normal;
    size_t present;
    struct node nodes[];
};

struct smoother *smoother_create(struct arena *arena, size_t most_nodes, struct error *error)
{
    return arena_allocate(arena, sizeof(struct smoother) + most_nodes * sizeof(struct node), error);
}

void smoother_start(struct smoother *smoother)
{
    memset(smoother, 0, sizeof *smoother + sizeof *smoother->nodes);
    smoother->normal = (struct normal_equations){N, smoother->matrix, smoother->right, 0};
    for (int i = 0; i < 3; i++)
        smoother->nodes[0].filtered.mean[i][i] = 1;
}

void smoother_measure(struct smoother *smoother, const double by_turn[3],
                      const double by_parameter[SMOOTHER_PARAMETERS], double residual,
                      double variance)
{
    struct turn_estimate *estimate = &smoother->nodes[smoother->present].filtered;
    double row[N + 1], shared[3];
    memcpy(row, by_parameter, N * sizeof *row);
    row[N] = -residual;
    for (int i = 0; i < 3; i++) {
        for (int j = 0; j <= N; j++)
            row[j] += by_turn[i] * estimate->mean[i][j];
        shared[i] = vec3_dot(estimate->covariance[i], by_turn);
    }
    double weight = 1 / (variance + vec3_dot(by_turn, shared));
    normal_equations_add(&smoother->normal, row, -row[N], weight);
    for (int i = 0; i < 3; i++) {
        for (int j = 0; j <= N; j++)
            estimate->mean[i][j] -= weight * shared[i] * row[j];
        vec3_add_scaled(estimate->covariance[i], -weight * shared[i], shared,
                        estimate->covariance[i]);
    }
}

static struct turn_estimate predict(const struct node *node)
{
    struct turn_estimate estimate = node->filtered;
    for (int i = 0; i < 3; i++) {
        double *by_bias = estimate.mean[i] + SMOOTHER_BIAS;
        vec3_add_scaled(by_bias, 1, node->step.by_bias_s[i], by_bias);
        estimate.mean[i][N] += node->step.drift_rad[i];
        estimate.covariance[i][i] += node->step.variance_rad2;
    }
    return estimate;
}

void smoother_advance(struct smoother *smoother, const struct smoother_step *step)
{
    struct node *node = &smoother->nodes[smoother->present++];
    node->step = *step;
    node[1].filtered = predict(node);
}

static void accumulate(void *context, const double values[], struct normal_equations *normal)
{
    const struct smoother *smoother = context;
    memcpy(normal->matrix, smoother->matrix, sizeof smoother->matrix);
    normal->chi_square = smoother->normal.chi_square;
    for (int i = 0; i < N; i++) {
        normal->right[i] = smoother->right[i];
        for (int j = 0; j < N; j++)
            normal->right[i] -= smoother->matrix[i > j ? i * N + j : j * N + i] * values[j];
        normal->chi_square -= (smoother->right[i] + normal->right[i]) * values[i];
    }
}

/* The smoothed estimate at `node`, from that at the next. As the noise q is alike about all axes,
 * the gain is C = I - q / (P + q), and the covariance q C + C P' C. */
static struct turn_estimate step_back(const struct node *node, const struct turn_estimate *later)
{
    struct turn_estimate predicted = predict(node), estimate = node->filtered;
    double(*sum)[3] = predicted.covariance, gain[3][3], half[3][3];
    for (int i = 0; i < 3; i++)
        vec3_cross(sum[(i + 1) % 3], sum[(i + 2) % 3], gain[i]);
    double factor = -node->step.variance_rad2 / vec3_dot(sum[0], gain[0]);
    for (int i = 0; i < 3; i++) {
        vec3_scale(factor, gain[i], gain[i]);
        gain[i][i] += 1;
        for (int k = 0; k < 3; k++) {
            for (int j = 0; j <= N; j++)
                estimate.mean[i][j] += gain[i][k] * (later->mean[k][j] - predicted.mean[k][j]);
            half[i][k] = vec3_dot(gain[i], later->covariance[k]);
        }
    }
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            estimate.covariance[i][j] =
                node->step.variance_rad2 * gain[i][j] + vec3_dot(half[i], gain[j]);
    return estimate;
}

static struct smoother_turn evaluate(const struct turn_estimate *estimate,
                                     const struct parameter changes[], const double covariance[])
{
    struct smoother_turn turn;
    memcpy(turn.covariance_rad2, estimate->covariance, sizeof turn.covariance_rad2);
    for (int i = 0; i < 3; i++) {
        turn.turn_rad[i] = estimate->mean[i][N];
        double shared[N] = {0};
        for (int j = 0; j < N; j++) {
            turn.turn_rad[i] += estimate->mean[i][j] * changes[j].value;
            for (int k = 0; k < N; k++)
                shared[k] += estimate->mean[i][j] * covariance[j * N + k];
        }
        for (int j = 0; j < 3; j++)
            for (int k = 0; k < N; k++)
                turn.covariance_rad2[i][j] += shared[k] * estimate->mean[j][k];
    }
    return turn;
}

bool smoother_solve(struct smoother *smoother, struct parameter changes[SMOOTHER_PARAMETERS],
                    double covariance[], struct smoother_turn turns[], struct error *error)
{
    struct least_squares_problem problem = {
        .context = smoother, .count = N, .accumulate = accumulate, .trials_max = SENSOR_TRIALS_MAX};
    if (!least_squares_fit(&problem, changes,
                           &(struct least_squares_result){.covariance = covariance}, error))
        return false;
    struct turn_estimate estimate = smoother->nodes[smoother->present].filtered;
    for (size_t i = smoother->present + 1; i-- > 0;) {
        if (i < smoother->present)
            estimate = step_back(&smoother->nodes[i], &estimate);
        turns[i] = evaluate(&estimate, changes, covariance);
    }
    return true;
}
