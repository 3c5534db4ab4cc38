/* Least squares for constant parameters and a small turn that wanders as the gyros' noise adds up.
 * A Kalman filter holds the turn as a linear function of the parameters, which whitens the
 * measurements for their normal equations (de Jong, "The diffuse Kalman filter", 1991); Rauch,
 * Tung and Striebel's backward pass then gives the turn at each node. */
#ifndef GEOTDOA_OD_SMOOTHER_H
#define GEOTDOA_OD_SMOOTHER_H

#include "core/base/arena.h"
#include "od/math/least_squares.h"

/* Changes of the parameters. The first three are the turn at the first node, and the next three
 * are the rate biases. */
enum { SMOOTHER_PARAMETERS = 14, SMOOTHER_BIAS = 3 };

/* From one node to the next the turn gains `drift_rad`, `by_bias_s` times the biases' change, and
 * noise about each axis. */
struct smoother_step {
    double drift_rad[3], by_bias_s[3][3], variance_rad2;
};

struct smoother_turn {
    double turn_rad[3], covariance_rad2[3][3];
};

struct smoother *smoother_create(struct arena *arena, size_t most_nodes, struct error *error);

/* Goes to the first node, and forgets all else. */
void smoother_start(struct smoother *smoother);
/* One measurement at the present node: its residual and derivatives. */
void smoother_measure(struct smoother *smoother, const double by_turn[3],
                      const double by_parameter[SMOOTHER_PARAMETERS], double residual,
                      double variance);
void smoother_advance(struct smoother *smoother, const struct smoother_step *step);
/* `changes` start at 0, with their priors. `turns` gets one for each node that was passed. */
bool smoother_solve(struct smoother *smoother, struct parameter changes[SMOOTHER_PARAMETERS],
                    double covariance[], struct smoother_turn turns[], struct error *error);

#endif
