/* An orbit integrated over a span of time, to be evaluated anywhere in it. */
#ifndef GEOTDOA_OD_TRAJECTORY_H
#define GEOTDOA_OD_TRAJECTORY_H

#include "od/motion/orbit.h"

enum trajectory_content {
    TRAJECTORY_STATES,
    TRAJECTORY_PARTIALS,
    /* The same in a third of the steps, for fits of TDOA. Between them a geostationary position is
     * up to a centimetre too low, which no TDOA shows. */
    TRAJECTORY_COARSE_PARTIALS,
};

/* Covers `from` to `to`, the epoch, and ten seconds more at each end, for light time. A state does
 * not depend on the span asked for. Fails if the orbit meets the ground. `earth` and the gravity
 * field are borrowed. Threads may share the result. */
struct trajectory *trajectory_create(const struct earth *earth, const struct orbit *orbit,
                                     struct tai from, struct tai to,
                                     enum trajectory_content content, struct error *error);
/* The same for another orbit of the same epoch, without computing the sky again. After a failure
 * the trajectory can only be redone or destroyed. */
bool trajectory_redo(struct trajectory *trajectory, const struct orbit *orbit, struct error *error);
void trajectory_destroy(struct trajectory **trajectory);

const struct orbit *trajectory_orbit(const struct trajectory *trajectory);

/* Below, `time` must be covered. */
void trajectory_state(const struct trajectory *trajectory, struct tai time, double eme2000[6]);
/* The same, but at an impulse the state before it for `side` -1, and after it for 1. */
void trajectory_state_beside(const struct trajectory *trajectory, struct tai time, int side,
                             double eme2000[6]);
/* The velocity is relative to the turning Earth. */
void trajectory_state_itrf(const struct trajectory *trajectory, struct tai time, double itrf[6]);
/* From EME2000 to ITRF. */
struct rotation trajectory_to_itrf(const struct trajectory *trajectory, struct tai time);

/* These need partials. The EME2000 state's derivative by each of the orbit's
 * parameters: */
void trajectory_partials(const struct trajectory *trajectory, struct tai time,
                         double by_parameter[][6]);
void trajectory_partials_beside(const struct trajectory *trajectory, struct tai time, int side,
                                double by_parameter[][6]);
/* The change of the epoch's state that does the same, from `time` on, as a unit impulse then in R,
 * in T and in N. */
void trajectory_impulse(const struct trajectory *trajectory, struct tai time, double by_dv[3][6]);
/* The state's covariance, from `covariance`, which is square in those parameters. */
void trajectory_covariance(const struct trajectory *trajectory, struct tai time, int side,
                           const double covariance[], double out[6][6]);

#endif
