/* A magnetometer's calibration from the field's strength alone, which needs no attitude. */
#ifndef GEOTDOA_OD_STRENGTH_H
#define GEOTDOA_OD_STRENGTH_H

#include "od/attitude/readings.h"
#include "od/attitude/sensor_fit.h"
#include "od/attitude/track.h"

/* A reading tagged t is the scale times the field at t + shift [s], plus the offset [nT]. */
enum calibration_parameter {
    CALIBRATION_SHIFT,
    CALIBRATION_OFFSET,
    CALIBRATION_SCALE = CALIBRATION_OFFSET + 3,
    CALIBRATION_PARAMETERS
};

struct strength_fit {
    struct estimate calibration[CALIBRATION_PARAMETERS];
    double noise_nt; /* of a reading of weight 1 */
    double rms_nt;   /* of the residuals as they are */
    double field_nt; /* the model's median */
    size_t used, wild;
};

/* What is assumed before any fit. */
void calibration_priors(double most_shift_s, struct parameter priors[CALIBRATION_PARAMETERS]);

/* Searches shifts up to `most_shift_s` either way; 0 holds the shift at 0. */
bool strength_fit(struct readings field, const struct track *track, double most_shift_s,
                  struct strength_fit *fit, struct error *error);
/* Whether a reading's strength agrees with the fit. */
bool strength_admits(const struct strength_fit *fit, const struct track *track,
                     struct reading reading);

#endif
