#include "od/attitude/second_sensor.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"

enum { SHIFT_STEPS = 3 };

struct pair_of_sensors {
    const struct telemetry *telemetry;
    const struct track *track;
    const struct reconstruction_options *options;
};

/* On one clock, or with the shift that the field's strength gives, whichever fits better. */
static bool align_roughly(const struct telemetry *telemetry, const struct track *track,
                          double most_shift_s, struct alignment *alignment, struct error *error)
{
    *alignment = (struct alignment){.weight = 1};
    struct alignment shifted = *alignment;
    struct strength_fit first, second;
    struct error unused;
    bool aligned = alignment_fit(telemetry->first, telemetry->second, 0, alignment, error);
    if (!strength_fit(telemetry->first, track, most_shift_s, &first, &unused) ||
        !strength_fit(telemetry->second, track, most_shift_s, &second, &unused))
        return aligned;
    shifted.shift_s.value =
        second.calibration[CALIBRATION_SHIFT].value - first.calibration[CALIBRATION_SHIFT].value;
    if (!alignment_fit(telemetry->first, telemetry->second, 0, &shifted, error)) {
        alignment->mirrored = !aligned && (alignment->mirrored || shifted.mirrored);
        return aligned;
    }
    if (!aligned || shifted.residual_nt < alignment->residual_nt)
        *alignment = shifted;
    return true;
}

/* What the first magnetometer would have read without noise; and that noise. */
static bool list_fitted(const struct reconstruction *first, struct readings *fitted,
                        double *noise_nt, struct error *error)
{
    *fitted = (struct readings){array_create(first->field.count, sizeof *fitted->at, error), 0};
    double squares = 0, used = 0;
    for (size_t n = 0; fitted->at && n < first->arc_count; n++) {
        const struct attitude_arc *arc = &first->arcs[n];
        for (size_t i = 0; arc->fit && i < arc->field.count; i++) {
            const struct field_residual *residual = &arc->fit->residuals[i];
            struct reading reading = arc->field.at[i];
            if (!residual->inside ||
                (fitted->count > 0 && reading.time_s <= fitted->at[fitted->count - 1].time_s))
                continue;
            memcpy(reading.value, residual->model_nt, sizeof reading.value);
            fitted->at[fitted->count++] = reading;
            used += residual->used;
            squares += residual->used * pow(arc->fit->noise_nt, 2);
        }
    }
    *noise_nt = sqrt(squares / used);
    return fitted->at != NULL;
}

/* Against the first's fit, rather than its readings, neither one's noise hides the other's. */
static bool time_and_weigh(const struct pair_of_sensors *pair, const struct reconstruction *first,
                           struct alignment *alignment, struct error *error)
{
    struct readings fitted;
    double noise_nt;
    struct alignment back = {.shift_s.value = -alignment->shift_s.value, .weight = INFINITY};
    bool ok = list_fitted(first, &fitted, &noise_nt, error);
    for (int step = 0; ok && step < SHIFT_STEPS; step++)
        ok = alignment_fit(pair->telemetry->second, fitted, pair->options->most_shift_s / 3, &back,
                           error);
    free(fitted.at);
    if (!ok)
        return false;
    alignment->weight = pow(noise_nt * back.gain.value / back.residual_nt, 2);
    alignment->shift_s =
        (struct estimate){-back.shift_s.value, back.shift_s.sigma * sqrt(1 + alignment->weight)};
    return true;
}

/* Readings that bear the same times, and agree with them within chance, have one clock. */
static bool share_a_clock(const struct telemetry *telemetry, struct estimate shift_s)
{
    size_t shared = 0;
    for (size_t i = 0; i < telemetry->second.count; i++) {
        double time_s = telemetry->second.at[i].time_s;
        shared += readings_between(telemetry->first, time_s - ALIGNMENT_SAME_TIME_S,
                                   time_s + ALIGNMENT_SAME_TIME_S)
                      .count > 0;
    }
    return (double)shared >
               0.8 * fmin((double)telemetry->first.count, (double)telemetry->second.count) &&
           fabs(shift_s.value) <= 2.5 * shift_s.sigma;
}

static struct reconstruction *fit_both(const struct pair_of_sensors *pair,
                                       struct alignment alignment, double shift_s,
                                       struct error *error)
{
    const struct telemetry *telemetry = pair->telemetry;
    alignment.shift_s.value = shift_s;
    return alignment_fit(telemetry->first, telemetry->second, 0, &alignment, error)
               ? reconstruction_create(telemetry, pair->track, pair->options, &alignment, error)
               : NULL;
}

static void widen(struct estimate estimates[], const struct estimate moved[], size_t count)
{
    for (size_t i = 0; i < count; i++)
        estimates[i].sigma = hypot(estimates[i].sigma, moved[i].value - estimates[i].value);
}

/* Axis times angle can flip near half a turn, so it is the angle between the two that counts. */
static void widen_turn(struct estimate turn[3], const struct estimate moved[3])
{
    struct quaternion back =
        quaternion_of_turn((double[]){-turn[0].value, -turn[1].value, -turn[2].value});
    struct quaternion on =
        quaternion_of_turn((double[]){moved[0].value, moved[1].value, moved[2].value});
    double apart_rad[3];
    quaternion_to_turn(quaternion_product(on, back), apart_rad);
    for (int k = 0; k < 3; k++)
        turn[k].sigma = hypot(turn[k].sigma, vec3_norm(apart_rad));
}

/* `moved` was fitted with the shift one sigma off. In a spinning body that passes for a turn of the
 * sensor, and moves the whole attitude. */
static void add_error_of_shift(struct reconstruction *result, const struct reconstruction *moved)
{
    widen_turn(result->alignment.turn_rad, moved->alignment.turn_rad);
    widen(result->alignment.offset_nt, moved->alignment.offset_nt, 3);
    widen(result->strength.calibration, moved->strength.calibration, CALIBRATION_PARAMETERS);
    for (size_t i = 0; i < result->arc_count; i++) {
        struct kinematic_fit *fit = result->arcs[i].fit;
        const struct kinematic_fit *other = moved->arcs[i].fit;
        if (!fit || !other)
            continue;
        widen_turn(fit->parameters + KINEMATIC_START, other->parameters + KINEMATIC_START);
        widen(fit->parameters + KINEMATIC_BIAS, other->parameters + KINEMATIC_BIAS,
              KINEMATIC_PARAMETERS - KINEMATIC_BIAS);
        for (size_t n = 0; n < result->arcs[i].curve->count; n++) {
            struct kinematic_node *node = &fit->nodes[n];
            double apart_rad[3];
            quaternion_to_turn(
                quaternion_product(quaternion_inverse(node->attitude), other->nodes[n].attitude),
                apart_rad);
            for (int k = 0; k < 3; k++)
                node->sigma_rad[k] = hypot(node->sigma_rad[k], apart_rad[k]);
        }
    }
}

static struct reconstruction *join(const struct pair_of_sensors *pair, struct alignment alignment,
                                   struct error *error)
{
    struct estimate shift_s = alignment.shift_s;
    if (shift_s.sigma == 0 || share_a_clock(pair->telemetry, shift_s))
        return fit_both(pair, alignment, 0, error);
    struct reconstruction *moved = fit_both(pair, alignment, shift_s.value + shift_s.sigma, error);
    struct reconstruction *result = moved ? fit_both(pair, alignment, shift_s.value, error) : NULL;
    if (result)
        add_error_of_shift(result, moved);
    reconstruction_destroy(&moved);
    return result;
}

/* A slow error of the second, as of one axis's scale, does not average out as its weight assumes.
 */
static bool is_no_worse(const struct reconstruction *both, const struct reconstruction *first,
                        struct error *error)
{
    static const double most_ratio = 1.25;
    double with = 0, without = 0;
    for (size_t i = 0; i < first->arc_count; i++) {
        const struct kinematic_fit *fit = both->arcs[i].fit, *alone = first->arcs[i].fit;
        for (size_t n = 0; fit && alone && n < first->arcs[i].curve->count; n++) {
            with += pow(vec3_norm(fit->nodes[n].sigma_rad), 2);
            without += pow(vec3_norm(alone->nodes[n].sigma_rad), 2);
        }
    }
    return with <= most_ratio * most_ratio * without ||
           FAIL(error,
                "it would make the attitude's sigma %.1f times as large; does its offset drift, or "
                "do its axes differ in scale?",
                sqrt(with / without));
}

struct reconstruction *second_sensor_reconstruct(const struct telemetry *telemetry,
                                                 const struct track *track,
                                                 const struct reconstruction_options *options,
                                                 struct error *error)
{
    struct alignment alignment;
    struct error unaligned;
    bool aligned = align_roughly(telemetry, track, options->most_shift_s, &alignment, &unaligned);
    /* Of mirror images, the first may as well be the wrong one. */
    struct reconstruction *first =
        aligned || !alignment.mirrored
            ? reconstruction_create(telemetry, track, options, NULL, error)
            : NULL;
    if (!aligned && (first || alignment.mirrored))
        *error = unaligned;
    if (alignment.mirrored)
        error_prefix(error, "%s and %s", telemetry->first_name, telemetry->second_name);
    if (!first)
        return NULL;
    struct pair_of_sensors pair = {telemetry, track, options};
    struct reconstruction *both = aligned && time_and_weigh(&pair, first, &alignment, error)
                                      ? join(&pair, alignment, error)
                                      : NULL;
    if (both && !is_no_worse(both, first, error))
        reconstruction_destroy(&both);
    if (!both && !error->of_system) {
        first->second_failure = *error;
        return first;
    }
    reconstruction_destroy(&first);
    return both;
}
