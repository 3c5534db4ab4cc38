/* How much a burn or a step in a clock would lower the chi-square of a fit, at every time in its
 * arc, to first order and without fitting again. That amount is its fall. */
#ifndef GEOTDOA_OD_OBSERVE_TDOA_SCAN_H
#define GEOTDOA_OD_OBSERVE_TDOA_SCAN_H

#include "od/observe/tdoa_model.h"

/* A fit at its minimum. The model and the motion are prepared, and the latter's first six
 * parameters are a state before the arc's first bin. The arrays go by the motion's parameters and
 * then the model's. */
struct scan_input {
    struct tdoa_model *model;
    const struct motion *motion;
    const double *covariance;
    const double *remainder; /* the step that would still take the values to the minimum */
    double dv_sigma_m_s;     /* the prior of a burn */
};

struct tdoa_scan {
    /* The best of each kind; a fall of 0 means none. */
    double burn_fall, step_fall, jump_fall;
    struct tai burn_time;
    double dv_rtn_m_s[3];
    struct clock_step step;
    size_t jump_bin; /* a jump is to any other orbit, and is tried only in the gap before a bin */
    /* The median falls over what the stated errors would give. Errors that last for hours, and
     * that the weights do not know of, raise them far more than they raise the chi-square. */
    double burn_noise, step_noise;
};

bool tdoa_scan(const struct scan_input *input, struct tdoa_scan *scan, struct error *error);

#endif
