/* The attitude Q follows the rates w, and turns the model's field B into the reading h:
 *
 *     dQ/dt = Q (w + bias) / 2,        h(t) = offset + scale R Q^-1 B(t + shift),
 *
 * with R the mounting. This is Gauss-Newton on the whole history. Each node keeps its own attitude,
 * and what the rates say against the next one goes to the smoother as a drift; so a step stays
 * small, however far a change of the biases would carry the end of the arc. */
#include "od/attitude/kinematic_solver.h"

#include <assert.h>

#include "core/geo/vec3.h"

enum {
    N = KINEMATIC_PARAMETERS,
    SHIFT = KINEMATIC_CALIBRATION + CALIBRATION_SHIFT,
    OFFSET = KINEMATIC_CALIBRATION + CALIBRATION_OFFSET,
    SCALE = KINEMATIC_CALIBRATION + CALIBRATION_SCALE,
};
static_assert((int)SMOOTHER_PARAMETERS == (int)N && (int)SMOOTHER_BIAS == (int)KINEMATIC_BIAS,
              "the smoother's parameters are the fit's");

enum { GROWING_STEPS = 6, FINAL_STEPS = 40, SCREENING_STEPS = 12 };

static const double longest_turn_rad = 0.7;

/* What a reading should be. All vectors but the first are TEME. */
struct prediction {
    double scaled_nt[3]; /* in the magnetometer's axes, without its offset */
    double field_nt[3], change_nt_s[3];
    struct quaternion attitude, sensor;
};

static void values_at(const struct kinematic_solver *solver, int first, double out[3])
{
    for (int i = 0; i < 3; i++)
        out[i] = solver->parameters[first + i].value;
}

/* `change_nt_s` is as the turning body sees it. */
static struct prediction predict(const struct kinematic_solver *solver, size_t node, double time_s)
{
    const struct rate_node *rates = &solver->problem->curve->nodes[node];
    struct prediction out;
    double bias[3], mounting[3], rate[3];
    values_at(solver, KINEMATIC_BIAS, bias);
    values_at(solver, KINEMATIC_MOUNTING, mounting);
    out.attitude = rate_curve_advance(rates, time_s, bias, solver->fit->nodes[node].attitude, NULL);
    out.sensor = quaternion_product(out.attitude, quaternion_inverse(quaternion_of_turn(mounting)));
    track_field(solver->problem->track, time_s, out.field_nt, out.change_nt_s);
    quaternion_undo(out.sensor, out.field_nt, out.scaled_nt);
    vec3_scale(solver->parameters[SCALE].value, out.scaled_nt, out.scaled_nt);
    rate_curve_at(rates, time_s, rate);
    vec3_add_scaled(rate, 1, bias, rate);
    quaternion_apply(out.attitude, rate, rate);
    vec3_cross(rate, out.field_nt, rate);
    vec3_subtract(out.change_nt_s, rate, out.change_nt_s);
    return out;
}

void kinematic_find_node(const struct kinematic_solver *solver, double time_s, size_t *node)
{
    while (*node + 2 < solver->reached && solver->problem->curve->nodes[*node + 1].time_s <= time_s)
        ++*node;
}

static double length_nt(const struct kinematic_solver *solver, size_t reading)
{
    return sqrt(solver->problem->field.at[reading].weight) *
           vec3_norm(solver->fit->residuals[reading].residual_nt);
}

void kinematic_find_residuals(struct kinematic_solver *solver, bool screening)
{
    struct readings field = solver->problem->field;
    const struct rate_node *nodes = solver->problem->curve->nodes;
    struct kinematic_fit *fit = solver->fit;
    size_t inside = 0;
    for (size_t i = 0, node = 0; i < field.count; i++) {
        struct field_residual *out = &fit->residuals[i];
        out->time_s = field.at[i].time_s + solver->parameters[SHIFT].value;
        if (screening)
            out->inside = (solver->admitted[i] || !solver->growing) &&
                          out->time_s >= nodes[0].time_s &&
                          out->time_s <= nodes[solver->reached - 1].time_s;
        if (!out->inside)
            continue;
        kinematic_find_node(solver, out->time_s, &node);
        struct prediction prediction = predict(solver, node, out->time_s);
        values_at(solver, OFFSET, out->model_nt);
        vec3_add_scaled(out->model_nt, 1, prediction.scaled_nt, out->model_nt);
        vec3_subtract(field.at[i].value, out->model_nt, out->residual_nt);
        solver->scratch[inside++] = length_nt(solver, i);
    }
    solver->median_noise_nt = fmax(SENSOR_NOISE_LEAST_NT, sensor_noise(solver->scratch, inside, 3));
    double squares = 0, weights = 0, reach_nt = sensor_wild_sigmas(3) * solver->median_noise_nt;
    fit->used = 0;
    for (size_t i = 0; i < field.count; i++) {
        struct field_residual *out = &fit->residuals[i];
        if (screening)
            out->used = out->inside && length_nt(solver, i) <= reach_nt;
        fit->used += out->used;
        weights += out->used ? field.at[i].weight : 0;
        squares += out->used ? pow(length_nt(solver, i), 2) : 0;
    }
    fit->wild = inside - fit->used;
    fit->rms_nt = sqrt(squares / fmax(1, 3 * weights));
    fit->noise_nt = fmax(SENSOR_NOISE_LEAST_NT, sqrt(squares / fmax(1, 3 * (double)fit->used - N)));
}

/* While the arc grows, its new part may be off as a whole: Cauchy's weights still draw it in. */
static double variance_nt2(const struct kinematic_solver *solver, size_t reading)
{
    const struct kinematic_fit *fit = solver->fit;
    double weight = solver->problem->field.at[reading].weight;
    if (solver->growing)
        return (pow(solver->median_noise_nt, 2) + pow(length_nt(solver, reading) / 3, 2)) / weight;
    return fit->correlation * fit->noise_nt * fit->noise_nt / weight;
}

static void measure(struct kinematic_solver *solver, size_t node, size_t reading)
{
    const struct field_residual *residual = &solver->fit->residuals[reading];
    struct prediction prediction = predict(solver, node, residual->time_s);
    double scale = solver->parameters[SCALE].value;
    double since_s = residual->time_s - solver->problem->curve->nodes[node].time_s;
    for (int axis = 0; axis < 3; axis++) {
        double row[N] = {0}, unit[3] = {0}, along[3], by_turn[3];
        unit[axis] = 1;
        quaternion_apply(prediction.sensor, unit, along);
        row[SCALE] = vec3_dot(along, prediction.field_nt);
        vec3_scale(scale, along, along);
        vec3_cross(along, prediction.field_nt, by_turn);
        quaternion_undo(prediction.attitude, by_turn, row + KINEMATIC_BIAS);
        vec3_scale(since_s, row + KINEMATIC_BIAS, row + KINEMATIC_BIAS);
        row[SHIFT] = vec3_dot(along, prediction.change_nt_s);
        row[OFFSET + axis] = 1;
        vec3_cross(prediction.scaled_nt, unit, row + KINEMATIC_MOUNTING);
        smoother_measure(solver->smoother, by_turn, row, residual->residual_nt[axis],
                         variance_nt2(solver, reading));
    }
}

static void filter(struct kinematic_solver *solver)
{
    const struct rate_node *rates = solver->problem->curve->nodes;
    const struct kinematic_node *nodes = solver->fit->nodes;
    double bias[3];
    values_at(solver, KINEMATIC_BIAS, bias);
    smoother_start(solver->smoother);
    for (size_t node = 0, i = 0; node + 1 < solver->reached; node++) {
        for (; i < solver->problem->field.count; i++) {
            const struct field_residual *residual = &solver->fit->residuals[i];
            if (residual->time_s >= rates[node + 1].time_s && node + 2 < solver->reached)
                break;
            if (solver->growing ? residual->inside : residual->used)
                measure(solver, node, i);
        }
        struct smoother_step step = {.variance_rad2 = rates[node].variance_rad2};
        struct quaternion carried = rate_curve_advance(&rates[node], rates[node + 1].time_s, bias,
                                                       nodes[node].attitude, step.by_bias_s);
        quaternion_to_turn(
            quaternion_product(carried, quaternion_inverse(nodes[node + 1].attitude)),
            step.drift_rad);
        smoother_advance(solver->smoother, &step);
    }
}

/* Returns the largest turn, in its own sigmas. */
static double turn_nodes(struct kinematic_solver *solver, double share)
{
    double most_sigmas = 0;
    for (size_t i = 0; i < solver->reached; i++) {
        struct kinematic_node *node = &solver->fit->nodes[i];
        const struct smoother_turn *turn = &solver->turns[i];
        double turn_rad[3];
        vec3_scale(share, turn->turn_rad, turn_rad);
        node->attitude = quaternion_product(quaternion_of_turn(turn_rad), node->attitude);
        for (int axis = 0; axis < 3; axis++) {
            double along[3] = {0}, variance = 0;
            along[axis] = 1;
            quaternion_apply(node->attitude, along, along);
            for (int k = 0; k < 3; k++)
                variance += along[k] * vec3_dot(turn->covariance_rad2[k], along);
            node->sigma_rad[axis] = sqrt(fmax(0, variance));
        }
        most_sigmas = fmax(most_sigmas, vec3_norm(turn->turn_rad) / vec3_norm(node->sigma_rad));
    }
    return most_sigmas;
}

/* Sets how many sigmas the step was long. */
static bool take_step(struct kinematic_solver *solver, double *sigmas, struct error *error)
{
    struct parameter changes[N];
    double covariance[N * N], most_rad = 0;
    for (int i = 0; i < N; i++) {
        const struct parameter *now = &solver->parameters[i];
        changes[i] = (struct parameter){0, now->prior - now->value, now->prior_sigma};
    }
    filter(solver);
    if (!smoother_solve(solver->smoother, changes, covariance, solver->turns, error))
        return false;
    for (size_t i = 0; i < solver->reached; i++)
        most_rad = fmax(most_rad, vec3_norm(solver->turns[i].turn_rad));
    double share = longest_turn_rad / fmax(longest_turn_rad, most_rad);
    *sigmas = turn_nodes(solver, share);
    for (int i = 0; i < N; i++) {
        double sigma = sqrt(covariance[i * N + i]);
        /* The first attitude lives in its node, and its prior only damps the step. */
        if (i >= KINEMATIC_BIAS)
            solver->parameters[i].value += share * changes[i].value;
        solver->fit->parameters[i] = (struct estimate){solver->parameters[i].value, sigma};
        if (sigma > 0)
            *sigmas = fmax(*sigmas, fabs(changes[i].value) / sigma);
    }
    return true;
}

bool kinematic_iterate(struct kinematic_solver *solver, struct error *error)
{
    int steps = solver->growing ? GROWING_STEPS : FINAL_STEPS;
    double sigmas = INFINITY, enough = solver->growing ? 1 : 0.05;
    for (int step = 0; step < steps && sigmas > enough; step++) {
        kinematic_find_residuals(solver, step < SCREENING_STEPS);
        if (!take_step(solver, &sigmas, error))
            return false;
    }
    solver->fit->settled = sigmas < 0.5;
    return true;
}

void kinematic_reach(struct kinematic_solver *solver, double time_s)
{
    const struct rate_curve *curve = solver->problem->curve;
    struct kinematic_node *nodes = solver->fit->nodes;
    double bias[3];
    values_at(solver, KINEMATIC_BIAS, bias);
    for (size_t *next = &solver->reached;
         *next < curve->count && curve->nodes[*next - 1].time_s < time_s; ++*next)
        nodes[*next].attitude =
            rate_curve_advance(&curve->nodes[*next - 1], curve->nodes[*next].time_s, bias,
                               nodes[*next - 1].attitude, NULL);
}

/* The rates alone fix the history but for one rotation, which Wahba's problem gives in closed form
 * from the readings' directions. */
void kinematic_find_first_attitude(struct kinematic_solver *solver)
{
    struct vector_pairs pairs = {0};
    double offset_nt[3];
    values_at(solver, OFFSET, offset_nt);
    kinematic_find_residuals(solver, true);
    for (size_t i = 0, node = 0; i < solver->problem->field.count; i++) {
        const struct field_residual *residual = &solver->fit->residuals[i];
        if (!residual->inside)
            continue;
        kinematic_find_node(solver, residual->time_s, &node);
        struct prediction prediction = predict(solver, node, residual->time_s);
        double seen_nt[3];
        vec3_subtract(solver->problem->field.at[i].value, offset_nt, seen_nt);
        quaternion_apply(prediction.sensor, seen_nt, seen_nt);
        vector_pairs_add(&pairs, seen_nt, prediction.field_nt, 1 / (1 + vec3_norm(seen_nt)));
    }
    struct quaternion rotation = vector_pairs_rotation(&pairs);
    for (size_t i = 0; i < solver->reached; i++)
        solver->fit->nodes[i].attitude =
            quaternion_product(rotation, solver->fit->nodes[i].attitude);
}
