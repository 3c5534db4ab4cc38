/* Hermite's cubics, with slopes from five readings. Their integral is off by (f h)^4 / 720 for a
 * rate of angular frequency f and a step h: an eleventh of what a cubic through four leaves. */
#include "od/attitude/rate_curve.h"

#include <gsl/gsl_statistics_double.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"

enum { GAP_NODES_MOST = 1000 };
enum { SLOPE_SIDE = 2, ROUGH_SIDE = 3, MEDIAN_OF = 5, GAP_TRIALS = 12, PIECES_MOST = 32 };

static const double least_noise_rad_s = 1e-9, rough_sigmas = 4, gap_steps = 1.75;
static const double piece_rad = 0.05; /* leaves some 1e-10 rad a piece */
static const double wild_turn_rad = 0.02;
/* The part of a rounding error that lasts longer acts as a bias, and so turns nothing. */
static const double rounding_lasts_s = 600;

/* The readings that are kept. */
struct kept {
    struct readings rates;
    double step_s;
    double *rough_rad_s;   /* of each */
    double *rounded_rad_s; /* the white noise that would add up as each one's rounding does */
};

/* A reading is wild if it lies far from the median of its neighbours, both against the usual
 * change and as a turn. Lesser ones only count as rough. One that closely follows another is
 * mostly a repeat, and is passed over. Returns how many are wild. */
static size_t copy_tame(struct readings rates, double step_s, double scratch[],
                        struct readings *out)
{
    for (size_t i = 1; i < rates.count; i++)
        scratch[i - 1] = vec3_distance(rates.at[i].value, rates.at[i - 1].value);
    double reach_rad_s =
        fmax(wild_turn_rad / step_s, 20 * gsl_stats_median(scratch, 1, rates.count - 1));
    size_t wild = 0;
    for (size_t i = 0; i < rates.count; i++) {
        double median[3], near[MEDIAN_OF];
        memcpy(median, rates.at[i].value, sizeof median);
        for (int axis = 0; axis < 3 && rates.count >= MEDIAN_OF; axis++) {
            size_t first = i < MEDIAN_OF / 2 ? 0 : i - MEDIAN_OF / 2;
            first = first + MEDIAN_OF > rates.count ? rates.count - MEDIAN_OF : first;
            for (size_t k = 0; k < MEDIAN_OF; k++)
                near[k] = rates.at[first + k].value[axis];
            median[axis] = gsl_stats_median(near, 1, MEDIAN_OF);
        }
        if (vec3_distance(median, rates.at[i].value) > reach_rad_s)
            wild++;
        else if (!out->count || rates.at[i].time_s - out->at[out->count - 1].time_s > step_s / 20)
            out->at[out->count++] = rates.at[i];
    }
    return wild;
}

/* The sixth divided difference about a reading, scaled to be the sigma of white noise. */
static double roughness_rad_s(struct readings rates, size_t index)
{
    size_t count = rates.count < 2 * ROUGH_SIDE + 1 ? rates.count : 2 * ROUGH_SIDE + 1;
    size_t first = index < ROUGH_SIDE ? 0 : index - ROUGH_SIDE;
    const struct reading *few =
        rates.at + (first + count > rates.count ? rates.count - count : first);
    double sum[3] = {0}, squares = 0;
    for (size_t i = 0; i < count; i++) {
        double weight = 1;
        for (size_t j = 0; j < count; j++)
            weight /= i == j ? 1 : few[i].time_s - few[j].time_s;
        vec3_add_scaled(sum, weight, few[i].value, sum);
        squares += weight * weight;
    }
    return vec3_norm(sum) / sqrt(3 * squares);
}

/* The rms roughness without its peaks. A median would miss noise that is rounded to few values. */
static double find_noise_rad_s(const struct kept *kept)
{
    double noise_rad_s = INFINITY;
    for (size_t before = SIZE_MAX, count = 0; count != before;) {
        double squares = 0;
        before = count;
        count = 0;
        for (size_t i = 0; i < kept->rates.count; i++)
            if (kept->rough_rad_s[i] <= 3 * noise_rad_s) {
                squares += kept->rough_rad_s[i] * kept->rough_rad_s[i];
                count++;
            }
        if (2 * count < kept->rates.count)
            break;
        noise_rad_s = fmin(noise_rad_s, sqrt(squares / (double)count));
    }
    return noise_rad_s;
}

/* Rates that are rounded more coarsely than their noise keep one value for a while. Such a run
 * shares one error, which neither looks rough nor averages out. */
static void weigh_rounding(struct kept *kept, struct rate_curve *curve)
{
    struct readings rates = kept->rates;
    double digit_rad_s = INFINITY;
    for (int axis = 0; axis < 3; axis++)
        digit_rad_s = fmin(digit_rad_s, readings_digit(rates, axis));
    curve->constant = isinf(digit_rad_s);
    double sigma_rad_s = curve->constant ? 0 : digit_rad_s / sqrt(12);
    for (int axis = 0; axis < 3; axis++) {
        double pairs = 0;
        for (size_t first = 0, end; first < rates.count; first = end) {
            end = readings_run_end(rates, axis, first);
            double others = (double)(end - first - 1);
            double like_rad_s = sigma_rad_s * sqrt(fmin(others, rounding_lasts_s / kept->step_s));
            pairs += others * (others + 1);
            for (size_t i = first; i < end; i++)
                kept->rounded_rad_s[i] = fmax(kept->rounded_rad_s[i], like_rad_s);
        }
        curve->rounding_rad_s[axis] = sigma_rad_s * sqrt(pairs) / (double)rates.count;
    }
}

/* The node at a reading, as if those between `hole_from` and `hole_to` were missing. Neighbours
 * that crowd each other are passed over, as their noise would make a steep slope. */
static struct rate_node make_node(const struct kept *kept, size_t index, size_t hole_from,
                                  size_t hole_to)
{
    const struct reading *at = kept->rates.at;
    struct reading few[2 * SLOPE_SIDE + 1] = {at[index]};
    size_t count = 1, ends[2] = {index, index};
    for (int turn = 0; turn < 4 * SLOPE_SIDE && count < ARRAY_LENGTH(few); turn++) {
        size_t *end = &ends[turn % 2], next = *end;
        do
            next = turn % 2 ? (next == hole_from ? hole_to : next + 1)
                            : (next == hole_to ? hole_from : next - 1);
        while (next < kept->rates.count &&
               fabs(at[next].time_s - at[*end].time_s) < kept->step_s / 2);
        if (next < kept->rates.count)
            few[count++] = at[ *end = next];
    }
    struct rate_node node = {.time_s = at[index].time_s};
    if (count > 1)
        readings_polynomial((struct readings){few, count}, node.time_s, node.rate_rad_s,
                            node.slope_rad_s2);
    memcpy(node.rate_rad_s, at[index].value, sizeof node.rate_rad_s);
    return node;
}

static struct rate_node node_of(const struct kept *kept, size_t index)
{
    return make_node(kept, index, kept->rates.count, kept->rates.count);
}

static struct rate_node node_between(const struct rate_node *node, double time_s)
{
    struct rate_node out = {.time_s = time_s, .bridged = true};
    double h = node[1].time_s - node->time_s, u = (time_s - node->time_s) / h;
    for (int i = 0; i < 3; i++) {
        double rise = node[1].rate_rad_s[i] - node->rate_rad_s[i];
        double first = h * node->slope_rad_s2[i], last = h * node[1].slope_rad_s2[i];
        double square = 3 * rise - 2 * first - last, cube = first + last - 2 * rise;
        out.rate_rad_s[i] = node->rate_rad_s[i] + u * (first + u * (square + u * cube));
        out.slope_rad_s2[i] = (first + u * (2 * square + 3 * u * cube)) / h;
    }
    return out;
}

static void add_integral(struct rate_node from, struct rate_node to, double sign, double sum_rad[3])
{
    double h = to.time_s - from.time_s;
    for (int i = 0; i < 3; i++)
        sum_rad[i] += sign * h *
                      ((from.rate_rad_s[i] + to.rate_rad_s[i]) / 2 +
                       h * (from.slope_rad_s2[i] - to.slope_rad_s2[i]) / 12);
}

/* What bridging the gap after reading `gap` costs, from holes as long that are cut on both sides
 * of it. The error may lie along any one axis. */
static double gap_variance_rad2(const struct kept *kept, size_t gap)
{
    struct readings rates = kept->rates;
    double length_s = rates.at[gap + 1].time_s - rates.at[gap].time_s, squares = 0;
    int trials = 0;
    for (int trial = -GAP_TRIALS / 2; trial <= GAP_TRIALS / 2; trial++) {
        size_t from = readings_before(rates, rates.at[gap].time_s + 1.5 * trial * length_s);
        if (from == 0 || from == rates.count)
            continue;
        size_t to = readings_before(rates, rates.at[from].time_s + length_s - kept->step_s / 4);
        if (to >= rates.count || to < from + 2)
            continue;
        double error_rad[3] = {0};
        add_integral(make_node(kept, from, from, to), make_node(kept, to, from, to), 1, error_rad);
        for (size_t i = from; i < to; i++)
            add_integral(node_of(kept, i), node_of(kept, i + 1), -1, error_rad);
        squares += vec3_dot(error_rad, error_rad);
        trials++;
    }
    if (trials)
        return squares / trials;
    return pow(length_s * vec3_distance(rates.at[gap].value, rates.at[gap + 1].value) / 4, 2);
}

static bool fill(struct rate_curve *curve, const struct kept *kept, struct error *error)
{
    size_t capacity = 0, last = kept->rates.count - 1;
    struct rate_node ends[2] = {node_of(kept, 0)};
    for (size_t i = 0; i < last; i++, ends[0] = ends[1]) {
        ends[1] = node_of(kept, i + 1);
        double length_s = ends[1].time_s - ends[0].time_s;
        double rough_rad_s = fmax(kept->rough_rad_s[i], kept->rough_rad_s[i + 1]);
        bool is_rough = rough_rad_s > rough_sigmas * curve->noise_rad_s;
        /* A spike or a jump is mostly along one axis, and larger than its roughness. */
        double variance_rad2 = pow(length_s * (is_rough ? 2 * rough_rad_s : curve->noise_rad_s), 2);
        variance_rad2 = fmax(variance_rad2, pow(length_s * kept->rounded_rad_s[i], 2));
        size_t pieces = 1;
        if (length_s > gap_steps * kept->step_s) {
            pieces = (size_t)lround(fmin(GAP_NODES_MOST, length_s / kept->step_s));
            variance_rad2 = fmax(variance_rad2, gap_variance_rad2(kept, i));
            curve->gaps++;
        }
        if (!ARRAY_RESERVE(curve->nodes, capacity, curve->count + pieces + 1, error))
            return false;
        for (size_t k = 0; k < pieces; k++) {
            struct rate_node *node = &curve->nodes[curve->count++];
            *node = k ? node_between(ends, ends[0].time_s + length_s * (double)k / (double)pieces)
                      : ends[0];
            node->variance_rad2 = variance_rad2 / (double)pieces;
        }
        curve->nodes[curve->count] = ends[1];
    }
    curve->count++;
    return true;
}

struct rate_curve *rate_curve_create(struct readings rates, double step_s, double noise_rad_s,
                                     struct error *error)
{
    struct rate_curve *curve = array_create(1, sizeof *curve, error);
    struct kept kept = {.rates.at = array_create(rates.count, sizeof *rates.at, error),
                        .step_s = step_s,
                        .rough_rad_s = array_create(rates.count, sizeof(double), error),
                        .rounded_rad_s = array_create(rates.count, sizeof(double), error)};
    bool ok = curve && kept.rates.at && kept.rough_rad_s && kept.rounded_rad_s;
    if (ok) {
        curve->wild = copy_tame(rates, step_s, kept.rough_rad_s, &kept.rates);
        ok = kept.rates.count >= 2 || FAIL(error, "its rates are wild, or all of one moment");
    }
    if (ok) {
        for (size_t i = 0; i < kept.rates.count; i++)
            kept.rough_rad_s[i] = roughness_rad_s(kept.rates, i);
        curve->noise_rad_s =
            fmax(least_noise_rad_s, isnan(noise_rad_s) ? find_noise_rad_s(&kept) : noise_rad_s);
        weigh_rounding(&kept, curve);
        ok = fill(curve, &kept, error);
    }
    free(kept.rates.at);
    free(kept.rough_rad_s);
    free(kept.rounded_rad_s);
    if (!ok)
        rate_curve_destroy(&curve);
    return curve;
}

void rate_curve_destroy(struct rate_curve **curve)
{
    if (*curve)
        free((*curve)->nodes);
    free(*curve);
    *curve = NULL;
}

void rate_curve_at(const struct rate_node *node, double time_s, double rate_rad_s[3])
{
    struct rate_node between = node_between(node, time_s);
    memcpy(rate_rad_s, between.rate_rad_s, sizeof between.rate_rad_s);
}

static void add_axes(struct quaternion attitude, double weight, double sum[3][3])
{
    for (int i = 0; sum && i < 3; i++) {
        double row[3] = {0};
        row[i] = weight;
        quaternion_undo(attitude, row, row);
        vec3_add_scaled(sum[i], 1, row, sum[i]);
    }
}

/* Magnus's method of fourth order, on Gauss's two points of each piece. */
struct quaternion rate_curve_advance(const struct rate_node *node, double time_s,
                                     const double bias_rad_s[3], struct quaternion attitude,
                                     double by_bias_s[3][3])
{
    double span_s = time_s - node->time_s;
    double turn_rad = span_s * (vec3_norm(node->rate_rad_s) + vec3_norm(bias_rad_s));
    int pieces = (int)fmin(PIECES_MOST, 1 + fabs(turn_rad) / piece_rad);
    double h = span_s / pieces, apart_s = h / sqrt(12);
    if (by_bias_s)
        memset(by_bias_s, 0, 3 * sizeof *by_bias_s);
    add_axes(attitude, h / 2, by_bias_s);
    for (int i = 0; i < pieces; i++) {
        double middle_s = node->time_s + (i + 0.5) * h, early[3], late[3], turn[3];
        rate_curve_at(node, middle_s - apart_s, early);
        rate_curve_at(node, middle_s + apart_s, late);
        vec3_add_scaled(early, 1, bias_rad_s, early);
        vec3_add_scaled(late, 1, bias_rad_s, late);
        vec3_cross(early, late, turn);
        for (int k = 0; k < 3; k++)
            turn[k] = h / 2 * (early[k] + late[k] + apart_s * turn[k]);
        attitude = quaternion_product(attitude, quaternion_of_turn(turn));
        add_axes(attitude, i + 1 < pieces ? h : h / 2, by_bias_s);
    }
    return attitude;
}
