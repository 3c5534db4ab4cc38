/* With u the time from the middle as an angle, a day being a turn, the acceleration is
 *
 *     cos(u / 2) (a0,  a1 + a2 cos u + a3 sin u,  a4 cos u + a5 sin u)
 *
 * in R, T and N, and 0 outside the day. At geostationary height these six move all six elements. */
#include "od/motion/bridge.h"

#include <gsl/gsl_linalg.h>

#include <math.h>

#include "core/geo/vec3.h"
#include "od/math/matrix.h"
#include "od/motion/trajectory.h"

enum { NODES = 48, PASSES = 2 };

static const int axis_of[BRIDGE_TERMS] = {0, 1, 1, 1, 2, 2};

static void find_shapes(double since_s, double shapes[BRIDGE_TERMS])
{
    double u = 2 * M_PI * since_s / UTC_DAY_S;
    shapes[0] = shapes[1] = cos(u / 2);
    shapes[2] = shapes[4] = shapes[0] * cos(u);
    shapes[3] = shapes[5] = shapes[0] * sin(u);
}

void bridge_add(const struct bridge *bridge, struct tai time, const double state[6],
                double total_m_s2[3])
{
    double since_s = tai_difference_s(time, bridge->middle), shapes[BRIDGE_TERMS];
    if (fabs(since_s) >= UTC_DAY_S / 2.0)
        return;
    find_shapes(since_s, shapes);
    struct rotation rtn = axes_rtn(state);
    for (int k = 0; k < BRIDGE_TERMS; k++)
        vec3_add_scaled(total_m_s2, bridge->m_s2[k] * shapes[k], rtn.matrix[axis_of[k]],
                        total_m_s2);
}

/* Adds to the bridge what makes up, to first order, for the trajectory's miss. */
static void aim(const struct trajectory *trajectory, struct tai to, const double end[6],
                struct bridge *bridge)
{
    const double step_s = (double)UTC_DAY_S / NODES;
    double at_epoch[6][BRIDGE_TERMS] = {{0}}, at_end[6 * BRIDGE_TERMS], miss[6];
    for (int node = 0; node < NODES; node++) {
        double since_s = (node + 0.5) * step_s - UTC_DAY_S / 2.0, shapes[BRIDGE_TERMS], by_dv[3][6];
        find_shapes(since_s, shapes);
        trajectory_impulse(trajectory, tai_add_s(bridge->middle, since_s), by_dv);
        for (int i = 0; i < 6; i++)
            for (int k = 0; k < BRIDGE_TERMS; k++)
                at_epoch[i][k] += step_s * shapes[k] * by_dv[axis_of[k]][i];
    }
    double partials[ORBIT_PARAMETERS_MAX][6];
    trajectory_partials_beside(trajectory, to, -1, partials);
    matrix_atb(6, 6, BRIDGE_TERMS, 1, (double *)partials, (double *)at_epoch, 0, at_end);
    trajectory_state_beside(trajectory, to, -1, miss);
    for (int i = 0; i < 6; i++)
        miss[i] = end[i] - miss[i];
    gsl_matrix_view matrix = gsl_matrix_view_array(at_end, 6, BRIDGE_TERMS);
    gsl_vector_view change = gsl_vector_view_array(miss, 6);
    double reflections[6];
    gsl_vector_view tau = gsl_vector_view_array(reflections, 6);
    gsl_linalg_QR_decomp(&matrix.matrix, &tau.vector);
    gsl_linalg_QR_svx(&matrix.matrix, &tau.vector, &change.vector);
    for (int k = 0; k < BRIDGE_TERMS; k++)
        bridge->m_s2[k] += miss[k];
}

bool bridge_fit(const struct earth *earth, struct orbit *orbit, struct tai middle, struct tai to,
                const double end[6], struct error *error)
{
    orbit->bridge = (struct bridge){.middle = middle};
    struct trajectory *trajectory =
        trajectory_create(earth, orbit, orbit->epoch, to, TRAJECTORY_PARTIALS, error);
    bool ok = trajectory != NULL;
    for (int pass = 0; ok && pass < PASSES; pass++) {
        aim(trajectory, to, end, &orbit->bridge);
        ok = trajectory_redo(trajectory, orbit, error);
    }
    if (ok) {
        trajectory_state_beside(trajectory, middle, -1, orbit->state);
        orbit->epoch = middle;
    }
    trajectory_destroy(&trajectory);
    return ok;
}
