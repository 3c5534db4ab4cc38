/* The attitude over an arc without long gaps: the rates carry it on, and the field holds it. */
#ifndef GEOTDOA_OD_KINEMATIC_FIT_H
#define GEOTDOA_OD_KINEMATIC_FIT_H

#include "od/attitude/rate_curve.h"
#include "od/attitude/strength.h"

enum kinematic_parameter {
    KINEMATIC_START,                      /* the first attitude, as axis times angle [rad] */
    KINEMATIC_BIAS = KINEMATIC_START + 3, /* added to the rates [rad/s] */
    KINEMATIC_CALIBRATION = KINEMATIC_BIAS + 3,
    /* The turn that takes a vector from the gyros' axes to the magnetometer's [rad]. */
    KINEMATIC_MOUNTING = KINEMATIC_CALIBRATION + CALIBRATION_PARAMETERS,
    KINEMATIC_PARAMETERS = KINEMATIC_MOUNTING + 3
};

/* All is borrowed. */
struct kinematic_problem {
    const struct rate_curve *curve;
    const struct track *track;
    struct readings field; /* may reach past the arc */
    const struct strength_fit *strength;
    double most_shift_s;
    double mounting_sigma_rad[3]; /* 0 holds it at 0 */
};

struct kinematic_node {
    struct quaternion attitude; /* turns body axes into TEME */
    double sigma_rad[3];        /* about the body's axes */
};

struct field_residual {
    bool inside, used; /* the rest is set only within the arc */
    double time_s;     /* with the shift */
    double model_nt[3], residual_nt[3];
};

struct kinematic_fit {
    /* The first attitude's sigmas are of turns about TEME's axes. */
    struct estimate parameters[KINEMATIC_PARAMETERS];
    double noise_nt;    /* of a component of a reading of weight 1 */
    double rms_nt;      /* of the residuals' components as they are */
    double correlation; /* the factor by which residuals that are not white raise their variance */
    size_t used, wild;
    /* How many times further off the readings are than in the fit of strength, and whether many
     * more are wild than there. */
    double excess;
    bool lost, settled;
    /* The longest run of wild readings that have the right strength, if it is long; else equal. */
    double astray_from_s, astray_to_s;
    struct kinematic_node *nodes;     /* one for each of the curve's */
    struct field_residual *residuals; /* one for each reading */
};

/* Needs no first attitude. Succeeds also if the result fits badly, unless it fits not at all. */
struct kinematic_fit *kinematic_fit_create(const struct kinematic_problem *problem,
                                           struct error *error);
void kinematic_fit_destroy(struct kinematic_fit **fit);

/* Whether the rates and the field agree as well as the field's own noise allows. */
bool kinematic_fit_is_good(const struct kinematic_fit *fit);

#endif
