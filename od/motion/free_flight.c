/* The boundary-value problem r'' = g(r), r(0) = a, r(T) = b, with g the gravity of the Earth's mass
 * and J2. It is solved by shooting: each shot corrects the first velocity by its miss, since
 * dr(T) / dv(0) is about T (1 + T² G / 6), with G the gradient of g. */
#include "od/motion/free_flight.h"

#include <string.h>

#include "core/geo/vec3.h"

enum { SHOTS_MAX = 24 };

static const double gm_m3_s2 = 3.986004415e14, radius_m = 6378136.46, j2 = 1.0826263e-3;
static const double poles_m = 6.35e6, longest_rad = 0.6;
/* A Runge-Kutta step of this angle errs by micrometres. */
static const double step_rad = 0.005, hit_m = 1e-6;

double free_flight_rate_rad_s(const double position_m[3])
{
    double distance_m = vec3_norm(position_m);
    return sqrt(gm_m3_s2 / distance_m) / distance_m;
}

/* The gravity at `position_m` + `factor` `offset`. */
static void gravity_at(const double position_m[3], double factor, const double offset[3],
                       double out_m_s2[3])
{
    double r[3];
    vec3_add_scaled(position_m, factor, offset, r);
    double inverse_square = 1 / vec3_dot(r, r);
    double central = -gm_m3_s2 * inverse_square * sqrt(inverse_square);
    double bulge = 1.5 * j2 * radius_m * radius_m * inverse_square;
    vec3_scale(central * (1 + bulge * (1 - 5 * r[2] * r[2] * inverse_square)), r, out_m_s2);
    out_m_s2[2] += 2 * central * bulge * r[2];
}

/* Nystrom's method of order 4 (Abramowitz and Stegun, section 25.5). */
static void advance(double step_s, double state[6])
{
    double *r = state, *v = state + 3, first[3], middle[3], last[3], mean_m_s[3];
    gravity_at(r, 0, v, first);
    vec3_add_scaled(v, step_s / 4, first, mean_m_s);
    gravity_at(r, step_s / 2, mean_m_s, middle);
    vec3_add_scaled(v, step_s / 2, middle, mean_m_s);
    gravity_at(r, step_s, mean_m_s, last);
    for (int k = 0; k < 3; k++) {
        r[k] += step_s * (v[k] + step_s * (first[k] + 2 * middle[k]) / 6);
        v[k] += step_s * (first[k] + 4 * middle[k] + last[k]) / 6;
    }
}

void free_flight_state(const struct free_flight *flight, const double from_m[3], double after_s,
                       double state[6])
{
    memcpy(state, from_m, 3 * sizeof *state);
    memcpy(state + 3, flight->leaving_m_s, 3 * sizeof *state);
    for (int i = 0; i < flight->steps; i++)
        advance(after_s / flight->steps, state);
}

/* The first shot is exact where the gravity changes evenly with time, and two do as a rule. */
struct free_flight free_flight_between(const double from_m[3], const double to_m[3],
                                       double duration_s)
{
    const double *lower_m = vec3_norm(from_m) < vec3_norm(to_m) ? from_m : to_m;
    double angle_rad = free_flight_rate_rad_s(lower_m) * duration_s;
    if (!(vec3_norm(lower_m) > poles_m && angle_rad <= longest_rad))
        return (struct free_flight){0};
    struct free_flight flight = {.steps = 1 + (int)(angle_rad / step_rad)};
    const double bend_s2 = duration_s * duration_s / 6;
    double miss_m[3], end[6], first_m_s2[3], last_m_s2[3], moved_m_s2[3];
    vec3_subtract(to_m, from_m, miss_m);
    gravity_at(from_m, 0, miss_m, first_m_s2);
    gravity_at(to_m, 0, miss_m, last_m_s2);
    vec3_add_scaled(miss_m, -2 * bend_s2, first_m_s2, miss_m);
    vec3_add_scaled(miss_m, -bend_s2, last_m_s2, miss_m);
    for (int shot = 0; shot < SHOTS_MAX; shot++) {
        vec3_add_scaled(flight.leaving_m_s, 1 / duration_s, miss_m, flight.leaving_m_s);
        free_flight_state(&flight, from_m, duration_s, end);
        vec3_subtract(to_m, end, miss_m);
        memcpy(flight.arriving_m_s, end + 3, sizeof flight.arriving_m_s);
        if (vec3_norm(miss_m) < hit_m * (1 + vec3_norm(to_m) / 1e8))
            return flight;
        gravity_at(to_m, 1, miss_m, moved_m_s2);
        vec3_subtract(moved_m_s2, last_m_s2, moved_m_s2);
        vec3_add_scaled(miss_m, -bend_s2, moved_m_s2, miss_m);
    }
    return (struct free_flight){0};
}
