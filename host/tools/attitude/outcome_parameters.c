/* Names every estimate, and judges whether the motion lets it be seen. */
#include "host/tools/attitude/outcome.h"

#include <math.h>
#include <stdio.h>

#include "core/base/array.h"

enum { STEP_ROWS_MOST = KINEMATIC_PARAMETERS + 2, DECIMALS_MOST = 14 };

/* With a larger sigma a parameter says next to nothing. */
static const double blind_rad = 0.02, blind_scale = 0.03, blind_s = 15;
static const double blind_bias_rad = 0.1; /* the sigma over the whole arc */

struct listing {
    struct outcome *outcome;
    const char *step;
    size_t arc;
};

static struct outcome_parameter *add(const struct listing *listing, const char *name,
                                     struct estimate estimate, int decimals, double blind_sigma)
{
    if (estimate.sigma > 0)
        decimals = (int)fmin(DECIMALS_MOST, fmax(decimals, 1 - floor(log10(estimate.sigma))));
    struct outcome_parameter *row =
        &listing->outcome->parameters[listing->outcome->parameter_count++];
    *row = (struct outcome_parameter){.step = listing->step,
                                      .arc = listing->arc,
                                      .estimate = estimate,
                                      .decimals = decimals,
                                      .unobservable = estimate.sigma > blind_sigma};
    snprintf(row->name, sizeof row->name, "%s", name);
    return row;
}

static void add_vector(const struct listing *listing, const char *name, const char *unit,
                       const struct estimate estimates[3], int decimals, double blind_sigma)
{
    for (int i = 0; i < 3; i++) {
        struct outcome_parameter *row = add(listing, "", estimates[i], decimals, blind_sigma);
        snprintf(row->name, sizeof row->name, "%s_%c_%s", name, 'x' + i, unit);
    }
}

static void add_figure(const struct listing *listing, const char *name, double value, int decimals)
{
    add(listing, name, (struct estimate){value, NAN}, decimals, INFINITY);
}

static double blind_nt(const struct outcome *outcome)
{
    return blind_scale * outcome->reconstruction->strength.field_nt;
}

static void add_shift(const struct listing *listing, struct estimate shift_s)
{
    double most_shift_s = listing->outcome->request->options.most_shift_s;
    if (most_shift_s > 0)
        add(listing, "clock_shift_s", shift_s, 3, fmin(blind_s, most_shift_s / 4));
}

static void add_calibration(const struct listing *listing,
                            const struct estimate calibration[CALIBRATION_PARAMETERS])
{
    add_shift(listing, calibration[CALIBRATION_SHIFT]);
    add_vector(listing, "offset", "nt", calibration + CALIBRATION_OFFSET, 2,
               blind_nt(listing->outcome));
    add(listing, "scale", calibration[CALIBRATION_SCALE], 7, blind_scale);
}

static void add_arc(const struct listing *listing, const struct attitude_arc *arc)
{
    const struct estimate *found = arc->fit->parameters;
    /* Noisy gyros leave a bias uncertain whatever the motion. */
    double noisy_rad_s = 5 * arc->curve->noise_rad_s / sqrt((double)arc->curve->count);
    add_vector(listing, "start", "rad", found + KINEMATIC_START, 7, blind_rad);
    add_vector(listing, "rate_bias", "rad_s", found + KINEMATIC_BIAS, 11,
               fmax(noisy_rad_s, fmin(5e-5, blind_bias_rad / (arc->to_s - arc->from_s))));
    add_calibration(listing, found + KINEMATIC_CALIBRATION);
    if (listing->outcome->request->options.fit_mounting)
        add_vector(listing, "mounting", "rad", found + KINEMATIC_MOUNTING, 7, blind_rad);
    add_figure(listing, "rate_noise_rad_s", arc->curve->noise_rad_s, 11);
    add_figure(listing, "residual_rms_nt", arc->fit->rms_nt, 2);
}

bool outcome_list_parameters(struct outcome *outcome, struct error *error)
{
    const struct reconstruction *found = outcome->reconstruction;
    size_t steps = 2;
    for (size_t i = 0; i < found->arc_count; i++)
        steps += found->arcs[i].fit != NULL;
    outcome->parameters = array_create(steps * STEP_ROWS_MOST, sizeof *outcome->parameters, error);
    if (!outcome->parameters)
        return false;
    if (found->aligned) {
        struct listing listing = {outcome, "alignment", 0};
        add_vector(&listing, "turn", "rad", found->alignment.turn_rad, 7, blind_rad);
        add_vector(&listing, "offset", "nt", found->alignment.offset_nt, 2, blind_nt(outcome));
        add(&listing, "gain", found->alignment.gain, 7, blind_scale);
        add_figure(&listing, "residual_rms_nt", found->alignment.residual_nt, 2);
        add_shift(&listing, found->alignment.shift_s);
        add_figure(&listing, "weight", found->alignment.weight, 4);
    }
    struct listing listing = {outcome, "strength", 0};
    add_calibration(&listing, found->strength.calibration);
    add_figure(&listing, "residual_rms_nt", found->strength.rms_nt, 2);
    for (size_t i = 0; i < found->arc_count; i++)
        if (found->arcs[i].fit)
            add_arc(&(struct listing){outcome, "attitude", i + 1}, &found->arcs[i]);
    return true;
}
