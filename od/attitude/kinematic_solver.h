/* The steps of a kinematic fit, over as much of the arc as it has reached. */
#ifndef GEOTDOA_OD_KINEMATIC_SOLVER_H
#define GEOTDOA_OD_KINEMATIC_SOLVER_H

#include "od/attitude/kinematic_fit.h"
#include "od/attitude/smoother.h"

struct kinematic_solver {
    const struct kinematic_problem *problem;
    struct kinematic_fit *fit;
    struct parameter parameters[KINEMATIC_PARAMETERS];
    size_t reached; /* nodes so far */
    bool growing;   /* wild readings are then weighed down, not left out */
    double median_noise_nt;
    struct smoother *smoother;
    struct smoother_turn *turns; /* one for each node */
    double *scratch;             /* one for each reading */
    bool *admitted;              /* each reading, by the fit of strength */
};

/* Carries the attitude on to the first node at or after `time_s`. */
void kinematic_reach(struct kinematic_solver *solver, double time_s);
/* Turns all the nodes as one, to where they fit best. */
void kinematic_find_first_attitude(struct kinematic_solver *solver);
/* Improves the parameters and the nodes, and sets their sigmas. */
bool kinematic_iterate(struct kinematic_solver *solver, struct error *error);
/* Unless `screening`, the readings in use stay the same. */
void kinematic_find_residuals(struct kinematic_solver *solver, bool screening);
/* Moves `node` on to the last before `time_s` that has another after it. */
void kinematic_find_node(const struct kinematic_solver *solver, double time_s, size_t *node);

#endif
