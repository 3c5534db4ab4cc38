/* Measurements that fix an orbit weakly, as those of one baseline do, can fit others far from it.
 */
#ifndef GEOTDOA_OD_ESTIMATE_RIVAL_ORBITS_H
#define GEOTDOA_OD_ESTIMATE_RIVAL_ORBITS_H

#include "od/estimate/arc_solver.h"

/* The farthest orbit that fits nearly as well as the best, and lies outside its sigmas. */
struct rival {
    double distance_m;                   /* the most that it strays; 0 if there is none */
    double offset[ORBIT_PARAMETERS_MAX]; /* its parameters less those of the best */
};

/* `solution` is the solver's last fit. If that is weak, it is fitted from further starts, and the
 * best takes its place. */
bool rival_orbits_try(struct arc_solver *solver, struct arc_solution *solution, struct rival *rival,
                      struct error *error);

#endif
