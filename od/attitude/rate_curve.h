/* Body rates as a smooth function of time, the turn that they add up to, and how far to trust
 * that. */
#ifndef GEOTDOA_OD_RATE_CURVE_H
#define GEOTDOA_OD_RATE_CURVE_H

#include "core/base/error.h"
#include "od/attitude/quaternion.h"
#include "od/attitude/readings.h"

/* A cubic joins each node to the next. */
struct rate_node {
    double time_s;
    double rate_rad_s[3], slope_rad_s2[3];
    double variance_rad2; /* of the turn to the next node, about each axis */
    bool bridged;         /* it stands in a gap */
};

struct rate_curve {
    double noise_rad_s;       /* of one reading */
    double rounding_rad_s[3]; /* the sigma of the mean error of rounding, which passes for a bias */
    bool constant;            /* no rate ever changes, so nothing shows how they were rounded */
    size_t wild;              /* readings that were left out */
    size_t gaps;
    size_t count;
    struct rate_node *nodes;
};

/* Of two readings or more, which come `step_s` apart as a rule. Gaps are filled with nodes. With
 * NaN for `noise_rad_s` it is found from the readings. */
struct rate_curve *rate_curve_create(struct readings rates, double step_s, double noise_rad_s,
                                     struct error *error);
void rate_curve_destroy(struct rate_curve **curve);

/* At a time between `node` and the next. */
void rate_curve_at(const struct rate_node *node, double time_s, double rate_rad_s[3]);
/* Carries the attitude at `node` on to such a time, with `bias_rad_s` added to the rates.
 * `by_bias_s`, unless NULL, gets the derivative of the inertial turn (rows) by the bias. */
struct quaternion rate_curve_advance(const struct rate_node *node, double time_s,
                                     const double bias_rad_s[3], struct quaternion attitude,
                                     double by_bias_s[3][3]);

#endif
