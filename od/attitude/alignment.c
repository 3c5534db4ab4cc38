/* With h1 and h2 the two readings at one time, and dt a shift of the second's clock, it minimises
 *
 *     sum |h1 - offset - gain C (h2 - dt dh2/dt)|^2 / (1 + q (gain^2 - 1)),
 *
 * where q is the second's part of a pair's variance. The divisor allows for noise in both sensors.
 * The first guess of C solves Wahba's problem (A least squares estimate of satellite attitude,
 * 1965). */
#include "od/attitude/alignment.h"

#include <gsl/gsl_statistics_double.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"

enum { TURN, OFFSET = TURN + 3, GAIN = OFFSET + 3, SHIFT, PARAMETERS };
enum { CUBIC_NODES = 4, REWEIGHTINGS = 8 };

struct pair {
    double first_nt[3], second_nt[3];
    double second_nt_s[3]; /* 0 where it cannot be had */
    bool wild;
};

struct pairing {
    struct pair *pairs;
    size_t count, used;
    double *scratch;
    struct quaternion start; /* the fitted turn follows this */
    double noise_nt;
    double second_part; /* of a pair's variance */
};

static bool second_at(struct readings second, double step_s, double time_s, struct pair *pair)
{
    size_t next = readings_before(second, time_s - ALIGNMENT_SAME_TIME_S);
    bool within = next >= CUBIC_NODES / 2 && next + CUBIC_NODES / 2 <= second.count;
    struct readings few = {second.at + (within ? next - CUBIC_NODES / 2 : 0), CUBIC_NODES};
    within =
        within && few.at[CUBIC_NODES - 1].time_s - few.at[0].time_s <= 2 * CUBIC_NODES * step_s;
    if (within)
        readings_polynomial(few, time_s, pair->second_nt, pair->second_nt_s);
    bool same = next < second.count && second.at[next].time_s <= time_s + ALIGNMENT_SAME_TIME_S;
    if (same)
        memcpy(pair->second_nt, second.at[next].value, sizeof pair->second_nt);
    return same || within;
}

static void turn_second(const struct pairing *pairing, const double values[], const double in[3],
                        double out[3])
{
    quaternion_apply(pairing->start, in, out);
    quaternion_apply(quaternion_of_turn(values + TURN), out, out);
}

/* Returns the gain's divisor that makes the residual a distance, as both sensors have noise. */
static double misfit(const struct pairing *pairing, const double values[], const struct pair *pair,
                     double turned_nt[3], double residual_nt[3])
{
    vec3_add_scaled(pair->second_nt, -values[SHIFT], pair->second_nt_s, turned_nt);
    turn_second(pairing, values, turned_nt, turned_nt);
    vec3_subtract(pair->first_nt, values + OFFSET, residual_nt);
    vec3_add_scaled(residual_nt, -values[GAIN], turned_nt, residual_nt);
    return 1 + pairing->second_part * (values[GAIN] * values[GAIN] - 1);
}

static double misfit_nt(const struct pairing *pairing, const double values[], size_t index)
{
    double turned_nt[3], residual_nt[3];
    misfit(pairing, values, &pairing->pairs[index], turned_nt, residual_nt);
    return vec3_norm(residual_nt);
}

static double robust_noise_nt(const struct pairing *pairing, const double values[])
{
    for (size_t i = 0; i < pairing->count; i++)
        pairing->scratch[i] = misfit_nt(pairing, values, i);
    return fmax(SENSOR_NOISE_LEAST_NT, sensor_noise(pairing->scratch, pairing->count, 3));
}

static double median_length_nt(const struct pairing *pairing, bool of_first)
{
    for (size_t i = 0; i < pairing->count; i++)
        pairing->scratch[i] =
            vec3_norm(of_first ? pairing->pairs[i].first_nt : pairing->pairs[i].second_nt);
    return gsl_stats_median(pairing->scratch, 1, pairing->count);
}

/* The closed form, with Cauchy's weights against wild pairs. A `gain` of -1 tries a mirror image.
 * Returns the noise that is left. */
static double guess(struct pairing *pairing, double gain, double values[PARAMETERS])
{
    memset(values, 0, PARAMETERS * sizeof *values);
    values[GAIN] = gain;
    pairing->start = (struct quaternion){.w = 1};
    for (int round = 0; round < REWEIGHTINGS; round++) {
        double reach_nt = 3 * robust_noise_nt(pairing, values);
        double total = 0, first_nt[3] = {0}, second_nt[3] = {0};
        struct vector_pairs sums = {0};
        for (size_t i = 0; i < pairing->count; i++) {
            const struct pair *pair = &pairing->pairs[i];
            double weight = pow(1 + pow(misfit_nt(pairing, values, i) / reach_nt, 2), -2);
            total += weight;
            vec3_add_scaled(first_nt, weight, pair->first_nt, first_nt);
            vec3_add_scaled(second_nt, weight * gain, pair->second_nt, second_nt);
            vector_pairs_add(&sums, pair->second_nt, pair->first_nt, weight * gain);
        }
        vector_pairs_add(&sums, second_nt, first_nt, -1 / total);
        pairing->start = vector_pairs_rotation(&sums);
        quaternion_apply(pairing->start, second_nt, second_nt);
        vec3_subtract(first_nt, second_nt, values + OFFSET);
        vec3_scale(1 / total, values + OFFSET, values + OFFSET);
    }
    return robust_noise_nt(pairing, values);
}

static void accumulate(void *context, const double values[], struct normal_equations *normal)
{
    const struct pairing *pairing = context;
    for (size_t i = 0; i < pairing->count; i++) {
        double turned_nt[3], residual_nt[3];
        double spread = misfit(pairing, values, &pairing->pairs[i], turned_nt, residual_nt);
        double turned_nt_s[3];
        turn_second(pairing, values, pairing->pairs[i].second_nt_s, turned_nt_s);
        for (int axis = 0; axis < 3 && !pairing->pairs[i].wild; axis++) {
            double row[PARAMETERS] = {0}, along[3] = {0};
            along[axis] = values[GAIN];
            vec3_cross(turned_nt, along, row + TURN);
            row[OFFSET + axis] = 1;
            row[SHIFT] = -values[GAIN] * turned_nt_s[axis];
            row[GAIN] =
                turned_nt[axis] + residual_nt[axis] * values[GAIN] * pairing->second_part / spread;
            normal_equations_add(normal, row, residual_nt[axis],
                                 1 / (spread * pairing->noise_nt * pairing->noise_nt));
        }
    }
}

static bool screen(void *context, const double values[])
{
    struct pairing *pairing = context;
    double reach_nt = sensor_wild_sigmas(3) * robust_noise_nt(pairing, values), squares = 0;
    bool changed = false;
    pairing->used = 0;
    for (size_t i = 0; i < pairing->count; i++) {
        double length_nt = misfit_nt(pairing, values, i);
        bool wild = length_nt > reach_nt;
        changed |= wild != pairing->pairs[i].wild;
        pairing->pairs[i].wild = wild;
        pairing->used += !wild;
        squares += wild ? 0 : length_nt * length_nt;
    }
    double noise_nt =
        fmax(SENSOR_NOISE_LEAST_NT, sqrt(squares / (double)(3 * pairing->used - PARAMETERS)));
    changed |= fabs(noise_nt - pairing->noise_nt) > 0.01 * noise_nt;
    pairing->noise_nt = noise_nt;
    return changed;
}

static bool solve(struct pairing *pairing, double shift_sigma_s, struct alignment *alignment,
                  struct error *error)
{
    if (pairing->count < SENSOR_READINGS_LEAST)
        return FAIL(error, "the two magnetometers have only %zu times in common", pairing->count);
    double field_nt = median_length_nt(pairing, true);
    double ratio = median_length_nt(pairing, false) / field_nt;
    if (!(ratio > 1.0 / 3 && ratio < 3))
        return FAIL(error,
                    "the second magnetometer reads %.3g times as much as the first; is one of "
                    "them dead, or in another unit than its columns say?",
                    ratio);
    double values[PARAMETERS], covariance[PARAMETERS * PARAMETERS];
    double mirrored_nt = guess(pairing, -1, values);
    alignment->mirrored = guess(pairing, 1, values) > 3 * mirrored_nt;
    if (alignment->mirrored)
        return FAIL(error, "the magnetometers are mirror images: one has an axis reversed, or two "
                           "columns swapped");
    struct parameter parameters[PARAMETERS] = {
        [GAIN] = {1, 1, SENSOR_SCALE_PRIOR}, [SHIFT].prior_sigma = shift_sigma_s};
    for (int i = 0; i < 3; i++) {
        parameters[TURN + i] = (struct parameter){.prior_sigma = 1};
        parameters[OFFSET + i] = (struct parameter){values[OFFSET + i], 0, SENSOR_OFFSET_PRIOR_NT};
    }
    struct least_squares_problem problem = {.context = pairing,
                                            .count = PARAMETERS,
                                            .accumulate = accumulate,
                                            .screen = screen,
                                            .trials_max = SENSOR_TRIALS_MAX};
    if (!least_squares_fit(&problem, parameters,
                           &(struct least_squares_result){.covariance = covariance}, error))
        return FAIL_AT(error, "aligning the magnetometers");
    if (pairing->noise_nt > 0.15 * field_nt)
        return FAIL(
            error,
            "the magnetometers differ by %.0f nT however they are turned; is one dead, or on "
            "another clock?",
            pairing->noise_nt);
    struct estimate found[PARAMETERS];
    for (size_t i = 0; i < PARAMETERS; i++) {
        values[i] = parameters[i].value;
        found[i] = (struct estimate){values[i], sqrt(covariance[i * PARAMETERS + i])};
    }
    quaternion_to_turn(quaternion_product(quaternion_of_turn(values + TURN), pairing->start),
                       values + TURN);
    found[SHIFT].value += alignment->shift_s.value;
    *alignment =
        (struct alignment){.shift_s = shift_sigma_s > 0 ? found[SHIFT] : alignment->shift_s,
                           .weight = alignment->weight,
                           .gain = found[GAIN],
                           .residual_nt = pairing->noise_nt,
                           .used = pairing->used,
                           .wild = pairing->count - pairing->used};
    for (int i = 0; i < 3; i++) {
        alignment->turn_rad[i] = (struct estimate){values[TURN + i], found[TURN + i].sigma};
        alignment->offset_nt[i] = found[OFFSET + i];
    }
    return true;
}

bool alignment_fit(struct readings first, struct readings second, double shift_sigma_s,
                   struct alignment *alignment, struct error *error)
{
    struct pairing pairing = {
        .second_part = 1 / (1 + alignment->weight),
        .pairs = array_create(first.count, sizeof *pairing.pairs, error),
        .scratch = array_create(first.count + second.count, sizeof *pairing.scratch, error)};
    bool ok = pairing.pairs && pairing.scratch;
    if (ok && second.count > 1) {
        double step_s = readings_step_s(second, pairing.scratch);
        for (size_t i = 0; i < first.count; i++) {
            struct pair *pair = &pairing.pairs[pairing.count];
            memcpy(pair->first_nt, first.at[i].value, sizeof pair->first_nt);
            pairing.count +=
                second_at(second, step_s, first.at[i].time_s - alignment->shift_s.value, pair);
        }
    }
    ok = ok && solve(&pairing, shift_sigma_s, alignment, error);
    free(pairing.pairs);
    free(pairing.scratch);
    return ok;
}

bool alignment_merge(const struct alignment *alignment, struct readings first,
                     struct readings second, struct readings *merged, struct error *error)
{
    struct reading *out = array_create(first.count + second.count, sizeof *out, error);
    if (!out)
        return false;
    const struct estimate *turn = alignment->turn_rad;
    struct quaternion rotation =
        quaternion_of_turn((double[]){turn[0].value, turn[1].value, turn[2].value});
    size_t count = 0, next = 0;
    for (size_t i = 0; i < second.count; i++) {
        struct reading reading = second.at[i];
        reading.time_s += alignment->shift_s.value;
        reading.weight = alignment->weight;
        quaternion_apply(rotation, reading.value, reading.value);
        for (int k = 0; k < 3; k++)
            reading.value[k] =
                alignment->offset_nt[k].value + alignment->gain.value * reading.value[k];
        while (next < first.count && first.at[next].time_s < reading.time_s - ALIGNMENT_SAME_TIME_S)
            out[count++] = first.at[next++];
        if (next < first.count && first.at[next].time_s <= reading.time_s + ALIGNMENT_SAME_TIME_S) {
            vec3_add_scaled(first.at[next++].value, reading.weight, reading.value, reading.value);
            reading.weight += 1;
            vec3_scale(1 / reading.weight, reading.value, reading.value);
        }
        out[count++] = reading;
    }
    while (next < first.count)
        out[count++] = first.at[next++];
    *merged = (struct readings){out, count};
    return true;
}
