/* How much an event would lower the chi-square of a fit, at every time in its arc, to first order
 * and without fitting again. That amount is its fall. */
#ifndef GEOTDOA_OD_OBSERVE_EVENT_SCAN_H
#define GEOTDOA_OD_OBSERVE_EVENT_SCAN_H

#include "od/observe/tdoa_model.h"

/* What is left of a shock's information, once the fit has taken its share, is rounding below this
 * part of the whole. */
#define SCAN_ROUNDING 1e-9
#define MEDIAN_CHI_SQUARE_3 2.366

/* A fit at its minimum. The motion is prepared, and its first six parameters are a state before the
 * first measurement. The arrays go by the motion's parameters and then the measurements'. */
struct scan_input {
    const struct motion *motion;
    const double *covariance;
    const double *remainder; /* the step that would still take the values to the minimum */
    double dv_sigma_m_s;     /* the prior of a burn */
};

struct event_scan {
    /* The best of each kind; a fall of 0 means none. */
    double burn_fall, step_fall, jump_fall;
    struct tai burn_time;
    double dv_rtn_m_s[3];
    struct clock_step step;
    size_t jump_bin; /* a jump is to any other orbit, and is tried only in the gap before a bin */
    /* The median falls over what the stated errors would give. Errors that last for hours, and
     * that the weights do not know of, raise them far more than they raise the chi-square. */
    double burn_noise, step_noise;
    size_t step_places; /* the times, by the stations, at which steps were tried */
};

/* The fall that chance gives the best step of so many places in fewer than one search in a million.
 */
double event_scan_step_threshold(size_t places);

/* The time before a bin, and what the bins from there on say of a change of the first state while
 * the fit's parameters are free. */
struct scan_gap {
    size_t bin;
    struct tai from, to;
    const double *information, *score; /* 6 by 6, and 6 */
};

/* Tries burns and a jump in the gap, and returns the burns' mean fall. */
double event_scan_gap(const struct scan_input *input, const struct scan_gap *gap,
                      struct event_scan *scan);
/* The whole scan, for two or more measurements that are independent and have no parameters of their
 * own. Each is a bin. */
bool event_scan_independent(const struct scan_input *input, const struct measurements *measurements,
                            struct event_scan *scan, struct error *error);

#endif
