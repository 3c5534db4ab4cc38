/* Over ten minutes the biases matter little, so rates that are right carry the readings onto the
 * model by one rotation. Each mistake is undone in turn, and judged by what that rotation leaves;
 * the likeliest are then put to the whole fit. */
#include "od/attitude/rate_fault.h"

#include <gsl/gsl_sort_double.h>
#include <gsl/gsl_statistics_double.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"

enum { WINDOWS = 15, WINDOW_READINGS = 32, REFITS = 6 };

static const double window_s = 600, refit_s = 3 * 3600;

static const struct unit_mistake {
    double factor;
    const char *cause;
} unit_mistakes[] = {
    {M_PI / 180, "degrees a second, under columns that say radians"},
    {180 / M_PI, "radians a second, under columns that say degrees"},
    {M_PI / 180 / 3600, "degrees an hour, under columns that say radians a second"},
    {M_PI / 180 / 60, "degrees a minute, under columns that say radians a second"},
    {1.0 / 3600, "degrees an hour, under columns that say degrees a second"},
    {3600, "degrees a second, under columns that say degrees an hour"},
    {2 * M_PI / 60, "revolutions a minute, under columns that say radians a second"},
    {1e-3, "thousandths of the unit that the columns say"},
    {1e-6, "millionths of the unit that the columns say"},
};

enum { AXIS_CORRECTIONS = 48, CORRECTIONS = AXIS_CORRECTIONS + ARRAY_LENGTH(unit_mistakes) };

/* The rate about axis i is `factors[i]` times that in the column `columns[i]`. */
struct correction {
    int columns[3];
    double factors[3];
    const char *unit; /* the mistake, if it is one of unit */
};

static struct rate_node correct(const struct correction *correction, const struct rate_node *node)
{
    struct rate_node out = *node;
    out.variance_rad2 *= correction->factors[0] * correction->factors[0];
    for (int i = 0; i < 3; i++) {
        out.rate_rad_s[i] = correction->factors[i] * node->rate_rad_s[correction->columns[i]];
        out.slope_rad_s2[i] = correction->factors[i] * node->slope_rad_s2[correction->columns[i]];
    }
    return out;
}

/* The median residual of the readings after `node`; NaN if they are too few. */
static double window_misfit_nt(const struct kinematic_problem *problem,
                               const struct correction *correction, size_t node)
{
    const struct rate_node *nodes = problem->curve->nodes;
    const struct estimate *calibration = problem->strength->calibration;
    double shift_s = calibration[CALIBRATION_SHIFT].value, from_s = nodes[node].time_s;
    double to_s = fmin(from_s + window_s, nodes[problem->curve->count - 1].time_s);
    struct readings field = readings_between(problem->field, from_s - shift_s, to_s - shift_s);
    size_t count = field.count < WINDOW_READINGS ? field.count : WINDOW_READINGS;
    double seen[WINDOW_READINGS][3], model[WINDOW_READINGS][3], lengths[WINDOW_READINGS];
    struct quaternion attitude = {.w = 1};
    struct vector_pairs pairs = {0};
    for (size_t i = 0; i < count; i++) {
        const struct reading *reading = &field.at[i * field.count / count];
        double time_s = reading->time_s + shift_s, change[3];
        struct quaternion now;
        for (;; node++, attitude = now) {
            struct rate_node ends[2] = {correct(correction, nodes + node),
                                        correct(correction, nodes + node + 1)};
            now = rate_curve_advance(ends, fmin(time_s, ends[1].time_s), (double[3]){0}, attitude,
                                     NULL);
            if (time_s <= ends[1].time_s || node + 2 == problem->curve->count)
                break;
        }
        for (int k = 0; k < 3; k++)
            seen[i][k] = (reading->value[k] - calibration[CALIBRATION_OFFSET + k].value) /
                         calibration[CALIBRATION_SCALE].value;
        quaternion_apply(now, seen[i], seen[i]);
        track_field(problem->track, time_s, model[i], change);
        vector_pairs_add(&pairs, seen[i], model[i], 1 / (1 + vec3_norm(seen[i])));
    }
    struct quaternion rotation = vector_pairs_rotation(&pairs);
    for (size_t i = 0; i < count; i++) {
        quaternion_apply(rotation, seen[i], seen[i]);
        lengths[i] = vec3_distance(seen[i], model[i]);
    }
    return count < 4 ? NAN : gsl_stats_median(lengths, 1, count);
}

static double misfit_nt(const struct kinematic_problem *problem,
                        const struct correction *correction)
{
    double misfits_nt[WINDOWS];
    size_t count = 0;
    for (size_t i = 0; i < WINDOWS; i++) {
        misfits_nt[count] =
            window_misfit_nt(problem, correction, i * (problem->curve->count - 1) / WINDOWS);
        count += isnan(misfits_nt[count]) ? 0 : 1;
    }
    return count ? gsl_stats_median(misfits_nt, 1, count) : INFINITY;
}

static void describe(const struct correction *correction, struct error *fault)
{
    const double *factors = correction->factors;
    if (correction->unit)
        error_set(fault, ERROR_FAILED,
                  "the rates are in the wrong unit: they follow the field when multiplied by %.4g, "
                  "so they seem to be %s",
                  factors[0], correction->unit);
    else
        error_set(fault, ERROR_FAILED,
                  "the rates are not in the magnetometer's axes: they follow the field if its x, y "
                  "and z are the gyros' %s%c, %s%c and %s%c",
                  factors[0] < 0 ? "-" : "", 'x' + correction->columns[0],
                  factors[1] < 0 ? "-" : "", 'x' + correction->columns[1],
                  factors[2] < 0 ? "-" : "", 'x' + correction->columns[2]);
}

static void list_corrections(struct correction corrections[CORRECTIONS])
{
    static const int orders[][3] = {{0, 1, 2}, {1, 0, 2}, {0, 2, 1},
                                    {2, 1, 0}, {1, 2, 0}, {2, 0, 1}};
    for (unsigned i = 0; i < AXIS_CORRECTIONS; i++) {
        const int *order = orders[i / 8];
        corrections[i] =
            (struct correction){.columns = {order[0], order[1], order[2]},
                                .factors = {i & 1 ? -1 : 1, i & 2 ? -1 : 1, i & 4 ? -1 : 1}};
    }
    for (size_t i = 0; i < ARRAY_LENGTH(unit_mistakes); i++) {
        double factor = unit_mistakes[i].factor;
        corrections[AXIS_CORRECTIONS + i] =
            (struct correction){{0, 1, 2}, {factor, factor, factor}, unit_mistakes[i].cause};
    }
}

/* The noise, with slow errors, that a fit of the first hours leaves. */
static double refit_noise_nt(struct kinematic_problem problem, const struct correction *correction)
{
    struct error failure; /* only means that this is not the cause */
    struct rate_curve curve = *problem.curve;
    while (problem.field.count && curve.count > 2 &&
           curve.nodes[curve.count - 1].time_s > problem.field.at->time_s + refit_s)
        curve.count--;
    curve.nodes = array_create(curve.count, sizeof *curve.nodes, &failure);
    if (!curve.nodes)
        return INFINITY;
    for (size_t i = 0; i < curve.count; i++)
        curve.nodes[i] = correct(correction, &problem.curve->nodes[i]);
    problem.curve = &curve;
    struct kinematic_fit *fit = kinematic_fit_create(&problem, &failure);
    double noise_nt =
        fit && kinematic_fit_is_good(fit) ? fit->noise_nt * sqrt(fit->correlation) : INFINITY;
    kinematic_fit_destroy(&fit);
    free(curve.nodes);
    return noise_nt;
}

bool rate_fault_find(const struct kinematic_problem *problem, const struct kinematic_fit *fit,
                     struct error *fault)
{
    if (fit && kinematic_fit_is_good(fit) && fit->correlation == 1)
        return false;
    struct correction corrections[CORRECTIONS];
    double misfits_nt[CORRECTIONS], to_beat_nt = INFINITY;
    list_corrections(corrections);
    for (size_t i = 0; i < CORRECTIONS; i++)
        misfits_nt[i] = misfit_nt(problem, &corrections[i]);
    size_t best[REFITS];
    gsl_sort_smallest_index(best, REFITS, misfits_nt, 1, CORRECTIONS);
    bool found = false;
    /* The first correction changes nothing. */
    for (size_t i = 0; i < REFITS && misfits_nt[best[i]] < 0.8 * misfits_nt[0]; i++) {
        if (i == 0)
            to_beat_nt = refit_noise_nt(*problem, &corrections[0]) / 1.5;
        double noise_nt = refit_noise_nt(*problem, &corrections[best[i]]);
        if (noise_nt < to_beat_nt) {
            to_beat_nt = 0.95 * noise_nt;
            describe(&corrections[best[i]], fault);
            found = true;
        }
    }
    return found;
}
