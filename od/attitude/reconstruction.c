#include "od/attitude/reconstruction.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "od/attitude/rate_fault.h"

enum { ARC_RATES_LEAST = 4 };

static const double default_gap_s = 120, default_gap_steps = 5, mounting_prior_rad = 0.2;

struct work {
    const struct telemetry *telemetry;
    const struct reconstruction_options *options;
    struct reconstruction *result;
    struct kinematic_problem problem; /* what the arcs share */
    double second_share;              /* of the merged readings */
    double step_s;
};

static bool merge(struct work *work, const struct alignment *alignment, struct error *error)
{
    const struct telemetry *telemetry = work->telemetry;
    struct reconstruction *result = work->result;
    result->field = telemetry->first;
    if (!alignment)
        return true;
    double second_weight = alignment->weight * (double)telemetry->second.count;
    work->second_share = second_weight / ((double)telemetry->first.count + second_weight);
    result->alignment = *alignment;
    result->aligned =
        alignment_merge(alignment, telemetry->first, telemetry->second, &result->field, error);
    return result->aligned;
}

/* The second magnetometer's share of the alignment's errors is in the merged readings too. */
static void widen(const struct work *work, struct estimate calibration[CALIBRATION_PARAMETERS])
{
    const struct alignment *alignment = &work->result->alignment;
    for (int i = 0; i < 3; i++) {
        double *sigma = &calibration[CALIBRATION_OFFSET + i].sigma;
        *sigma = hypot(*sigma, work->second_share * alignment->offset_nt[i].sigma);
    }
    double *sigma = &calibration[CALIBRATION_SCALE].sigma;
    *sigma = hypot(*sigma, work->second_share * alignment->gain.sigma);
}

/* False only for a fault that is not the arc's alone. */
static bool fit_arc(struct work *work, struct readings rates, struct attitude_arc *arc,
                    struct error *error)
{
    *arc = (struct attitude_arc){.from_s = rates.at[0].time_s,
                                 .to_s = rates.at[rates.count - 1].time_s};
    if (rates.count < ARC_RATES_LEAST) {
        error_set(&arc->failure, ERROR_FAILED, "it has only %zu rates", rates.count);
        return true;
    }
    struct kinematic_problem *problem = &work->problem;
    double margin_s =
        fabs(problem->strength->calibration[CALIBRATION_SHIFT].value) + work->options->most_shift_s;
    problem->field = arc->field =
        readings_between(work->result->field, arc->from_s - margin_s, arc->to_s + margin_s);
    problem->curve = arc->curve =
        rate_curve_create(rates, work->step_s, work->options->rate_noise_rad_s, &arc->failure);
    arc->fit = arc->curve ? kinematic_fit_create(problem, &arc->failure) : NULL;
    if (!arc->fit && arc->failure.of_system) {
        *error = arc->failure;
        return false;
    }
    if (arc->curve && rate_fault_find(problem, arc->fit, error))
        return FAIL_AT(error, "%s", work->telemetry->rates_name);
    if (!arc->curve || !arc->fit)
        return true;
    widen(work, arc->fit->parameters + KINEMATIC_CALIBRATION);
    for (int i = 0; i < 3; i++) {
        double *sigma = &arc->fit->parameters[KINEMATIC_BIAS + i].sigma;
        *sigma = hypot(*sigma, arc->curve->rounding_rad_s[i]);
    }
    return true;
}

static bool fit_arcs(struct work *work, struct readings rates, struct error *error)
{
    struct reconstruction *result = work->result;
    double gap_s = work->options->longest_gap_s;
    if (isnan(gap_s))
        gap_s = fmax(default_gap_s, default_gap_steps * work->step_s);
    size_t capacity = 0, fitted = 0, longest = 0, longest_count = 0;
    for (size_t first = 0, end = 1; end <= rates.count; end++) {
        if (end < rates.count && rates.at[end].time_s - rates.at[end - 1].time_s <= gap_s)
            continue;
        if (!ARRAY_RESERVE(result->arcs, capacity, result->arc_count + 1, error))
            return false;
        if (end - first > longest_count) {
            longest = result->arc_count;
            longest_count = end - first;
        }
        struct attitude_arc *arc = &result->arcs[result->arc_count++];
        if (!fit_arc(work, (struct readings){rates.at + first, end - first}, arc, error))
            return false;
        fitted += arc->fit != NULL;
        first = end;
    }
    if (fitted || !result->arcs)
        return true;
    *error = result->arcs[longest].failure;
    if (result->arc_count == 1)
        return FAIL_AT(error, "%s cannot be fitted", work->telemetry->rates_name);
    return FAIL_AT(error,
                   "%s has %zu arcs between gaps of over %g s, and none can be fitted; the longest",
                   work->telemetry->rates_name, result->arc_count, gap_s);
}

static bool reconstruct(struct work *work, const struct track *track, struct error *error)
{
    const struct telemetry *telemetry = work->telemetry;
    struct reconstruction *result = work->result;
    struct readings rates =
        readings_between(telemetry->rates, track->from_s, nextafter(track->to_s, INFINITY));
    if (rates.count < ARC_RATES_LEAST)
        return FAIL(error, "%s: only %zu rates are from the time that the orbit covers",
                    telemetry->rates_name, rates.count);
    double *scratch = array_create(rates.count, sizeof *scratch, error);
    if (!scratch)
        return false;
    work->step_s = readings_step_s(rates, scratch);
    free(scratch);
    if (!strength_fit(result->field, track, work->options->most_shift_s, &result->strength, error))
        return FAIL_AT(error, "%s", telemetry->first_name);
    widen(work, result->strength.calibration);
    work->problem = (struct kinematic_problem){
        .track = track, .strength = &result->strength, .most_shift_s = work->options->most_shift_s};
    for (int i = 0; i < 3; i++)
        work->problem.mounting_sigma_rad[i] =
            work->options->fit_mounting ? mounting_prior_rad
                                        : work->second_share * result->alignment.turn_rad[i].sigma;
    return fit_arcs(work, rates, error);
}

struct reconstruction *reconstruction_create(const struct telemetry *telemetry,
                                             const struct track *track,
                                             const struct reconstruction_options *options,
                                             const struct alignment *alignment, struct error *error)
{
    struct work work = {.telemetry = telemetry,
                        .options = options,
                        .result = array_create(1, sizeof *work.result, error)};
    if (work.result && !(merge(&work, alignment, error) && reconstruct(&work, track, error)))
        reconstruction_destroy(&work.result);
    return work.result;
}

void reconstruction_destroy(struct reconstruction **reconstruction)
{
    struct reconstruction *self = *reconstruction;
    if (!self)
        return;
    for (size_t i = 0; i < self->arc_count; i++) {
        rate_curve_destroy(&self->arcs[i].curve);
        kinematic_fit_destroy(&self->arcs[i].fit);
    }
    if (self->aligned)
        free(self->field.at);
    free(self->arcs);
    free(self);
    *reconstruction = NULL;
}
