/* A multistart search for other minima of the chi-square. Six starts lie on a ring round the first
 * solution in (z, vz / w), with w the Earth's rate. The last is the best one's mirror image in the
 * equator, since what tells inclination from eccentricity is of second order, and so has no sign. A
 * minimum is a rival if its chi-square is within 16 times the reduced chi-square of the best, and
 * it lies over 3 sigmas from that, by the distance
 *
 *     sqrt(|dr|^2 + |dv / w|^2). */
#include "od/estimate/rival_orbits.h"

#include <stdlib.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"

enum { RING = 6, MIRROR = RING + 1, STARTS };

static const double weak_sigma_m = 300;
/* One baseline cannot tell inclination from eccentricity, so the starts ring the first orbit in
 * inclination, at about twice the width of a station-keeping box. */
static const double ring_m = 150e3;
/* An orbit that is worse by more than this, in units of the scatter, is ruled out. */
static const double rival_chi_square = 16, apart_sigmas = 3;

/* The velocity counts for the position that it makes a quarter of a turn later. */
static double state_scale(size_t component)
{
    return component < 3 ? 1 : 1 / EARTH_ROTATION_RAD_PER_S;
}

static double distance_m(const struct arc_solution *a, const struct arc_solution *b)
{
    double sum_m2 = 0;
    for (size_t k = 0; k < 6; k++)
        sum_m2 += pow((a->orbit.state[k] - b->orbit.state[k]) * state_scale(k), 2);
    return sqrt(sum_m2);
}

static double sigma_m(const struct arc_solver *solver, size_t first)
{
    double sum_m2 = 0;
    for (size_t k = first; k < 6; k++)
        sum_m2 += solver->covariance[k * (solver->count + 1)] * pow(state_scale(k), 2);
    return sqrt(sum_m2);
}

/* Moves the position and velocity out of the plane, and the rest of the state as the last fit's
 * covariance ties it to them, so that the start already fits well. */
static void move_start(const struct arc_solver *solver, double z_m, double vz_m_s,
                       struct arc_solution *start)
{
    const double *by_z = solver->covariance + 2 * solver->count;
    const double *by_vz = solver->covariance + 5 * solver->count;
    double determinant = by_z[2] * by_vz[5] - by_z[5] * by_z[5];
    for (size_t k = 0; determinant > 0 && k < 6; k++)
        start->parameters[k].value += (by_z[k] * (by_vz[5] * z_m - by_z[5] * vz_m_s) +
                                       by_vz[k] * (by_z[2] * vz_m_s - by_z[5] * z_m)) /
                                      determinant;
}

/* Returns which is the better of those two. */
static size_t fit_start(struct arc_solver *solver, struct arc_solution found[STARTS], size_t start,
                        size_t best)
{
    struct error lost;
    if (!arc_solver_fit(solver, &found[start], SCREEN_NONE, &lost))
        found[start].chi_square = INFINITY;
    return found[start].chi_square < found[best].chi_square - 0.01 ? start : best;
}

static size_t fit_starts(struct arc_solver *solver, struct arc_solution found[STARTS])
{
    size_t best = 0;
    for (size_t i = 1; i <= RING; i++) {
        double angle = 2 * M_PI * (double)i / RING;
        found[i] = found[0];
        move_start(solver, ring_m * cos(angle), ring_m * sin(angle) * EARTH_ROTATION_RAD_PER_S,
                   &found[i]);
    }
    for (size_t i = 1; i <= RING; i++)
        best = fit_start(solver, found, i, best);
    struct arc_solution *mirror = &found[MIRROR];
    *mirror = found[best];
    fit_start(solver, found, MIRROR, best); /* for its covariance */
    move_start(solver, -2 * mirror->orbit.state[2], -2 * mirror->orbit.state[5], mirror);
    return fit_start(solver, found, MIRROR, best);
}

bool rival_orbits_try(struct arc_solver *solver, struct arc_solution *solution, struct rival *rival,
                      struct error *error)
{
    *rival = (struct rival){0};
    /* Biases alone leave the longitude weak, but not the velocity out of the plane. */
    if (sigma_m(solver, 5) < weak_sigma_m)
        return true;
    struct arc_solution *found = array_create(STARTS, sizeof *found, error);
    if (!found)
        return false;
    found[0] = *solution;
    *solution = found[fit_starts(solver, found)];
    bool ok = arc_solver_fit(solver, solution, SCREEN_NONE, error);
    double worst =
        solution->chi_square + rival_chi_square * fmax(1, solution->chi_square / solver->freedom);
    for (size_t i = 0; ok && i < STARTS; i++) {
        double apart_m = distance_m(&found[i], solution);
        if (found[i].chi_square > worst ||
            apart_m < fmax(rival->distance_m, apart_sigmas * sigma_m(solver, 0)))
            continue;
        rival->distance_m = apart_m;
        for (size_t k = 0; k < orbit_parameter_count(&solution->orbit); k++)
            rival->offset[k] = found[i].parameters[k].value - solution->parameters[k].value;
    }
    free(found);
    return ok;
}
