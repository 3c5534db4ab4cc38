/* An orbit integrated over a span of time, to be evaluated anywhere in it. */
#ifndef GEOTDOA_OD_TRAJECTORY_H
#define GEOTDOA_OD_TRAJECTORY_H

#include "od/motion/forces.h"

struct orbit {
    struct tai epoch;
    double state[6]; /* EME2000 */
    struct forces forces;
};

/* An orbit's parameters are its state, then those of its forces. */
enum { ORBIT_PARAMETERS = 6 + FORCE_PARAMETERS };

/* The orbit that is at rest at an Earth-fixed position at `epoch`. */
struct orbit orbit_at_rest(const struct earth *earth, struct tai epoch, const double itrf_m[3],
                           struct forces forces);

enum trajectory_content { TRAJECTORY_STATES, TRAJECTORY_PARTIALS };

/* Covers `from` to `to`, the epoch, and ten seconds more at each end, for light time. A state does
 * not depend on the span asked for. Fails if the orbit meets the ground. `earth` and the gravity
 * field are borrowed. The result never changes, so threads may share it. */
struct trajectory *trajectory_create(const struct earth *earth, const struct orbit *orbit,
                                     struct tai from, struct tai to,
                                     enum trajectory_content content, struct error *error);
void trajectory_destroy(struct trajectory **trajectory);

/* Below, `time` must be covered. */
void trajectory_state(const struct trajectory *trajectory, struct tai time, double eme2000[6]);
/* The velocity is relative to the turning Earth. */
void trajectory_state_itrf(const struct trajectory *trajectory, struct tai time, double itrf[6]);
/* From EME2000 to ITRF. */
struct rotation trajectory_to_itrf(const struct trajectory *trajectory, struct tai time);
/* The EME2000 state's derivative by each parameter. Needs TRAJECTORY_PARTIALS. */
void trajectory_partials(const struct trajectory *trajectory, struct tai time,
                         double by_parameter[ORBIT_PARAMETERS][6]);

#endif
