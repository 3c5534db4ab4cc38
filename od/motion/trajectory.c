/* Integrates r'' = a(t, r, r'; p) and, for each parameter p, the variational equation
 *
 *     (dr/dp)'' = da/dr dr/dp + da/dp
 *
 * (Montenbruck and Gill, Satellite Orbits, 2000, chapter 7). Steps of order 8 (Prince and Dormand,
 * High order embedded Runge-Kutta formulae, 1981) go outwards from the epoch, with quintic Hermite
 * interpolation between them. */
#include "od/motion/trajectory.h"

#include <assert.h>
#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "od/math/matrix.h"
#include "od/motion/bridge.h"
#include "od/motion/thrust.h"

/* Beyond the farthest orbit nothing circles the Earth; it also bounds the length of a step. */
static const double margin_s = 10, farthest_m = 2e9, longest_step_s = 3600;
/* The first keeps interpolation within a millimetre, also in an eccentric orbit. */
static const double fine_step_rad = 0.05, coarse_step_rad = 0.15;
/* More than the rounding of a time that has been through text. */
static const double beside_s = 1e-7;

/* A node is its time since the epoch, then for each track a position, a velocity and an
 * acceleration. Track 0 is the satellite, and track 1 + k its derivative by parameter k. Where a
 * burn starts or ends there are two nodes, one for each side. */
enum { TRACK_SIZE = 9, TRACKS_MAX = 1 + ORBIT_PARAMETERS_MAX };

struct trajectory {
    struct orbit orbit;
    double from_s, to_s;
    enum trajectory_content content;
    struct sky *sky;
    size_t tracks;
    double *nodes;
    size_t count, capacity; /* of nodes, and of doubles */
};

struct integration {
    struct trajectory *trajectory;
    const struct orbit *orbit;
    struct gravity *gravity;
    gsl_odeiv2_step *stepper;
    double stretch_s; /* a time with the thrust of the step in hand */
};

static size_t node_size(const struct trajectory *trajectory)
{
    return 1 + TRACK_SIZE * trajectory->tracks;
}

static double *node_at(const struct trajectory *trajectory, size_t index)
{
    return trajectory->nodes + index * node_size(trajectory);
}

/* The equations of motion, and the variational equations. */
static int derivatives(double time_s, const double y[], double rate[], void *context)
{
    const struct integration *run = context;
    struct tai time = tai_add_s(run->orbit->epoch, time_s);
    struct sky_view sky = sky_at(run->trajectory->sky, time);
    struct acceleration acceleration = forces_evaluate(&run->orbit->forces, run->gravity, &sky, y);
    bridge_add(&run->orbit->bridge, time, y, acceleration.total_m_s2);
    memcpy(rate, y + 3, 3 * sizeof *y);
    memcpy(rate + 3, acceleration.total_m_s2, 3 * sizeof *y);
    for (size_t k = 0; k + 1 < run->trajectory->tracks; k++) {
        const double *partial = y + 6 * (k + 1);
        double *partial_rate = rate + 6 * (k + 1);
        for (int i = 0; i < 3; i++) {
            partial_rate[i] = partial[3 + i];
            partial_rate[3 + i] =
                vec3_dot(acceleration.by_position[i], partial) +
                (k < 6 || k >= ORBIT_PARAMETERS ? 0 : acceleration.by_parameter[k - 6][i]);
        }
    }
    thrust_add(run->orbit, run->stretch_s, run->trajectory->tracks > 1, y, rate);
    return GSL_SUCCESS;
}

static bool add_node(struct trajectory *trajectory, double time_s, const double y[],
                     const double rate[], struct error *error)
{
    if (!ARRAY_RESERVE(trajectory->nodes, trajectory->capacity,
                       (trajectory->count + 1) * node_size(trajectory), error))
        return false;
    double *node = node_at(trajectory, trajectory->count++);
    node[0] = time_s;
    for (size_t k = 0; k < trajectory->tracks; k++) {
        memcpy(node + 1 + TRACK_SIZE * k, y + 6 * k, 6 * sizeof *y);
        memcpy(node + 7 + TRACK_SIZE * k, rate + 6 * k + 3, 3 * sizeof *y);
    }
    return true;
}

static bool check_in_orbit(const struct orbit *orbit, double time_s, const double state[6],
                           struct error *error)
{
    double radius_m = vec3_norm(state);
    if (radius_m < orbit->forces.gravity->radius_m)
        return FAIL(error, "the orbit meets the ground %.0f s from its epoch", time_s);
    if (!(radius_m < farthest_m && vec3_norm(state + 3) < farthest_m))
        return FAIL(error, "the orbit leaves the Earth %.0f s from its epoch", time_s);
    return true;
}

/* Adds the nodes from the epoch to the first one past `end_s`. */
static bool integrate(struct integration *run, double end_s, struct error *error)
{
    struct trajectory *trajectory = run->trajectory;
    const struct orbit *orbit = run->orbit;
    gsl_odeiv2_system system = {derivatives, NULL, 6 * trajectory->tracks, run};
    double y[6 * TRACKS_MAX] = {0}, rate[6 * TRACKS_MAX] = {0}, step_error[6 * TRACKS_MAX];
    memcpy(y, orbit->state, sizeof orbit->state);
    for (size_t k = 0; k < 6; k++)
        y[6 * (k + 1) + k] = 1;
    const double step_rad =
        trajectory->content == TRAJECTORY_COARSE_PARTIALS ? coarse_step_rad : fine_step_rad;
    double direction = copysign(1, end_s);
    run->stretch_s = nextafter(0, -1);
    for (double time_s = 0;;) {
        if (!check_in_orbit(orbit, time_s, y, error))
            return false;
        derivatives(time_s, y, rate, run);
        if (!add_node(trajectory, time_s, y, rate, error))
            return false;
        if (fabs(time_s) > fabs(end_s))
            return true;
        double edge_s = thrust_next_edge_s(orbit, run->stretch_s, direction);
        if (edge_s == time_s) {
            thrust_cross(orbit, edge_s, direction, trajectory->tracks > 1, y);
            run->stretch_s = direction > 0 ? edge_s : nextafter(edge_s, -HUGE_VAL);
            continue;
        }
        struct sky_view sky = sky_at(trajectory->sky, tai_add_s(orbit->epoch, time_s));
        double step_s = fmin(forces_step_s(&orbit->forces, &sky, y, step_rad), longest_step_s);
        bool reaches_edge = step_s + beside_s >= fabs(edge_s - time_s);
        step_s = reaches_edge ? edge_s - time_s : direction * step_s;
        gsl_odeiv2_step_apply(run->stepper, time_s, step_s, y, step_error, rate, NULL, &system);
        time_s = reaches_edge ? edge_s : time_s + step_s;
    }
}

static void reverse_nodes(struct trajectory *trajectory)
{
    for (size_t i = 0; i < trajectory->count / 2; i++) {
        double *a = node_at(trajectory, i), *b = node_at(trajectory, trajectory->count - 1 - i);
        for (size_t k = 0; k < node_size(trajectory); k++) {
            double kept = a[k];
            a[k] = b[k];
            b[k] = kept;
        }
    }
}

bool trajectory_redo(struct trajectory *trajectory, const struct orbit *orbit, struct error *error)
{
    trajectory->orbit = *orbit;
    trajectory->tracks =
        trajectory->content == TRAJECTORY_STATES ? 1 : 1 + orbit_parameter_count(orbit);
    trajectory->count = 0;
    struct integration run = {trajectory, orbit, gravity_create(orbit->forces.gravity, error),
                              gsl_odeiv2_step_alloc(gsl_odeiv2_step_rk8pd, 6 * trajectory->tracks),
                              0};
    bool ok = run.gravity && (run.stepper || FAIL_MEMORY(error)) &&
              integrate(&run, trajectory->from_s, error);
    if (ok) {
        reverse_nodes(trajectory);
        trajectory->count--; /* the epoch's node comes again */
        ok = integrate(&run, trajectory->to_s, error);
    }
    gravity_destroy(&run.gravity);
    if (run.stepper)
        gsl_odeiv2_step_free(run.stepper);
    return ok;
}

struct trajectory *trajectory_create(const struct earth *earth, const struct orbit *orbit,
                                     struct tai from, struct tai to,
                                     enum trajectory_content content, struct error *error)
{
    struct trajectory *trajectory = array_create(1, sizeof *trajectory, error);
    if (!trajectory)
        return NULL;
    double from_s = fmin(0, tai_difference_s(from, orbit->epoch)) - margin_s;
    double to_s = fmax(0, tai_difference_s(to, orbit->epoch)) + margin_s;
    *trajectory = (struct trajectory){.from_s = from_s, .to_s = to_s, .content = content};
    trajectory->sky = sky_create(earth, tai_add_s(orbit->epoch, from_s - longest_step_s - 1),
                                 tai_add_s(orbit->epoch, to_s + longest_step_s + 1), error);
    if (!trajectory->sky || !trajectory_redo(trajectory, orbit, error))
        trajectory_destroy(&trajectory);
    return trajectory;
}

void trajectory_destroy(struct trajectory **trajectory)
{
    if (!*trajectory)
        return;
    sky_destroy(&(*trajectory)->sky);
    free((*trajectory)->nodes);
    free(*trajectory);
    *trajectory = NULL;
}

const struct orbit *trajectory_orbit(const struct trajectory *trajectory)
{
    return &trajectory->orbit;
}

/* Evaluates `count` tracks from `first` on. */
static void interpolate(const struct trajectory *trajectory, struct tai time, int side,
                        size_t first, size_t count, double out[][6])
{
    double time_s = tai_difference_s(time, trajectory->orbit.epoch);
    size_t low = 0, high = trajectory->count - 1;
    assert(time_s >= *node_at(trajectory, low) && time_s <= *node_at(trajectory, high));
    while (high - low > 1) {
        size_t middle = low + (high - low) / 2;
        if (*node_at(trajectory, middle) <= time_s + side * beside_s)
            low = middle;
        else
            high = middle;
    }
    double h = *node_at(trajectory, high) - *node_at(trajectory, low);
    double u = (time_s - *node_at(trajectory, low)) / h;
    for (size_t k = 0; k < count; k++) {
        const double *a = node_at(trajectory, low) + 1 + TRACK_SIZE * (first + k);
        const double *b = a + node_size(trajectory);
        for (int i = 0; i < 3; i++) {
            /* What the Taylor parabola at a misses at b fixes the three higher coefficients. */
            double c1 = h * a[3 + i], c2 = 0.5 * h * h * a[6 + i];
            double dp = b[i] - a[i] - c1 - c2, dv = h * b[3 + i] - c1 - 2 * c2;
            double da = 0.5 * h * h * b[6 + i] - c2;
            double c3 = 10 * dp - 4 * dv + da, c4 = -15 * dp + 7 * dv - 2 * da;
            double c5 = 6 * dp - 3 * dv + da;
            out[k][i] = a[i] + u * (c1 + u * (c2 + u * (c3 + u * (c4 + u * c5))));
            out[k][3 + i] = (c1 + u * (2 * c2 + u * (3 * c3 + u * (4 * c4 + u * 5 * c5)))) / h;
        }
    }
}

void trajectory_state(const struct trajectory *trajectory, struct tai time, double eme2000[6])
{
    trajectory_state_beside(trajectory, time, 1, eme2000);
}

void trajectory_state_beside(const struct trajectory *trajectory, struct tai time, int side,
                             double eme2000[6])
{
    interpolate(trajectory, time, side, 0, 1, (double(*)[6])eme2000);
}

struct rotation trajectory_to_itrf(const struct trajectory *trajectory, struct tai time)
{
    return sky_at(trajectory->sky, time).to_itrf;
}

void trajectory_state_itrf(const struct trajectory *trajectory, struct tai time, double itrf[6])
{
    struct rotation to_itrf = trajectory_to_itrf(trajectory, time);
    trajectory_state(trajectory, time, itrf);
    rotation_apply_state(&to_itrf, itrf, itrf);
}

void trajectory_partials(const struct trajectory *trajectory, struct tai time,
                         double by_parameter[][6])
{
    trajectory_partials_beside(trajectory, time, 1, by_parameter);
}

void trajectory_partials_beside(const struct trajectory *trajectory, struct tai time, int side,
                                double by_parameter[][6])
{
    assert(trajectory->tracks > 1);
    interpolate(trajectory, time, side, 1, trajectory->tracks - 1, by_parameter);
}

/* The transition matrix is symplectic, so its inverse is its own blocks transposed. */
void trajectory_impulse(const struct trajectory *trajectory, struct tai time, double by_dv[3][6])
{
    double tracks[7][6];
    interpolate(trajectory, time, 1, 0, 7, tracks);
    struct rotation rtn = axes_rtn(tracks[0]);
    for (int k = 0; k < 3; k++)
        for (int i = 0; i < 3; i++) {
            by_dv[k][i] = -vec3_dot(tracks[4 + i], rtn.matrix[k]);
            by_dv[k][3 + i] = vec3_dot(tracks[1 + i], rtn.matrix[k]);
        }
}

void trajectory_covariance(const struct trajectory *trajectory, struct tai time, int side,
                           const double covariance[], double out[6][6])
{
    size_t n = trajectory->tracks - 1;
    double partials[ORBIT_PARAMETERS_MAX][6], half[ORBIT_PARAMETERS_MAX][6];
    trajectory_partials_beside(trajectory, time, side, partials);
    matrix_ab(n, n, 6, 1, covariance, (double *)partials, 0, (double *)half);
    matrix_atb(6, n, 6, 1, (double *)partials, (double *)half, 0, (double *)out);
}
