/* The orbits of the two sides are carried through the gap. They differ by r in position and by v in
 * velocity, with the covariance S of their errors and of the process noise. A burn is where they
 * meet: one at the time d after some instant leaves
 *
 *     chi-square = (r + d v)' S_rr^-1 (r + d v),    and has    dv = v - S_vr S_rr^-1 (r + d v). */
#include "od/history/window_gap.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "od/history/window_scan.h"
#include "od/math/matrix.h"

enum { STEP_S = 300, TERMS_MAX = 2 * ORBIT_PARAMETERS_MAX };

static const double most_chi_square = 25;
/* The sigmas put each burn that fits about as well within this many. That may be one of the other
 * sign, half a day later. */
static const double rival_rise = 9, rival_sigmas = 2.5;

struct sides {
    struct trajectory *trajectories[2];
    size_t first[2], count; /* of the terms */
    double *covariance;
};

struct meeting {
    double chi_square, unburnt_chi_square;
    struct known_burn own;
};

static void add_noise(struct sides *sides, const struct tai span[2], size_t steps)
{
    double *state = sides->covariance + sides->first[1] * (sides->count + 1);
    for (size_t i = 0; i < steps; i++) {
        double by_dv[3][6];
        trajectory_impulse(sides->trajectories[1], tai_add_s(span[0], (double)i * STEP_S), by_dv);
        for (size_t axis = 0; axis < 3; axis++)
            for (size_t k = 0; k < 36; k++)
                state[k / 6 * sides->count + k % 6] += pow(block_noise_m_s[axis], 2) * STEP_S /
                                                       UTC_DAY_S * by_dv[axis][k / 6] *
                                                       by_dv[axis][k % 6];
    }
}

static bool take_sides(const struct window *window, size_t after, const struct tai span[2],
                       struct sides *sides, struct error *error)
{
    struct term terms[TERMS_MAX];
    for (size_t side = 0; side < 2; side++) {
        struct orbit orbit;
        sides->first[side] = sides->count;
        if (!window_orbit(window, after - 1 + side, &orbit, terms + sides->count, error))
            return false;
        sides->count += orbit_parameter_count(&orbit);
        sides->trajectories[side] = trajectory_create(window->input.earth, &orbit, span[0], span[1],
                                                      TRAJECTORY_PARTIALS, error);
        if (!sides->trajectories[side])
            return false;
    }
    const size_t size = sides->count * sides->count;
    sides->covariance = array_create(size, sizeof *sides->covariance, error);
    if (!sides->covariance ||
        !window_covariance(window, terms, sides->count, sides->covariance, error))
        return false;
    for (size_t k = 0; k < size; k++)
        sides->covariance[k] *= window_scatter(window);
    return true;
}

/* In R, T and N. */
static void find_difference(const struct sides *sides, struct tai time, double apart[6],
                            double covariance[36])
{
    double states[2][6], partials[TERMS_MAX][6], half[TERMS_MAX][6];
    for (size_t side = 0; side < 2; side++) {
        trajectory_state(sides->trajectories[side], time, states[side]);
        trajectory_partials(sides->trajectories[side], time, partials + sides->first[side]);
    }
    const struct rotation rtn = axes_rtn(states[0]);
    for (size_t k = 0; k < 6; k += 3) {
        vec3_subtract(states[1] + k, states[0] + k, apart + k);
        rotation_apply(&rtn, apart + k, apart + k);
        for (size_t j = 0; j < sides->count; j++) {
            vec3_scale(j < sides->first[1] ? -1 : 1, partials[j] + k, partials[j] + k);
            rotation_apply(&rtn, partials[j] + k, partials[j] + k);
        }
    }
    matrix_ab(sides->count, sides->count, 6, 1, sides->covariance, (double *)partials, 0,
              (double *)half);
    matrix_atb(6, sides->count, 6, 1, (double *)partials, (double *)half, 0, covariance);
}

/* The best burn within half a step. With S = L L', the upper half of L^-1 x is that of x alone. */
static struct meeting meet(const struct sides *sides, struct tai time)
{
    double apart[6], lower[6][6];
    find_difference(sides, time, apart, (double *)lower);
    struct envelope factor = {.count = 6, .lower = (double *)lower, .first = (size_t[6]){0}};
    if (!envelope_factorise(&factor))
        return (struct meeting){.chi_square = HUGE_VAL};
    double drift[6] = {apart[3], apart[4], apart[5]};
    struct meeting meeting = {.own.burn.dv_m_s = {apart[3], apart[4], apart[5]}};
    envelope_forward(&factor, apart);
    envelope_forward(&factor, drift);
    meeting.unburnt_chi_square = vec3_dot(apart, apart) + vec3_dot(apart + 3, apart + 3);
    double shift_s = -vec3_dot(drift, apart) / vec3_dot(drift, drift);
    shift_s = fmax(-STEP_S / 2.0, fmin(shift_s, STEP_S / 2.0));
    vec3_add_scaled(apart, shift_s, drift, apart);
    meeting.chi_square = vec3_dot(apart, apart);
    meeting.own.burn.time = tai_add_s(time, shift_s);
    meeting.own.sigmas[BURN_TIME] = fmin(1 / vec3_norm(drift), STEP_S);
    for (size_t k = 0; k < 3; k++) {
        meeting.own.burn.dv_m_s[k] -= vec3_dot(lower[3 + k], apart);
        for (size_t j = 0; j <= k; j++)
            meeting.own.sigmas[BURN_DV + k] =
                hypot(meeting.own.sigmas[BURN_DV + k], lower[3 + k][3 + j]);
    }
    return meeting;
}

static enum gap_verdict choose(const struct meeting meetings[], size_t count,
                               struct known_burn *burn)
{
    const struct meeting *best = meetings;
    for (const struct meeting *other = meetings; other < meetings + count; other++)
        best = other->chi_square < best->chi_square ? other : best;
    if (best->unburnt_chi_square - fmin(best->chi_square, most_chi_square) <
        window_scan_price(&(struct history_burn){0}))
        return GAP_FREE_FLIGHT;
    *burn = best->own;
    for (const struct meeting *other = meetings; other < meetings + count; other++)
        for (size_t k = 0; k <= BURN_TIME && other->chi_square < best->chi_square + rival_rise;
             k++) {
            double apart = k == BURN_TIME ? tai_difference_s(other->own.burn.time, burn->burn.time)
                                          : other->own.burn.dv_m_s[k] - burn->burn.dv_m_s[k];
            burn->sigmas[k] =
                fmax(burn->sigmas[k], hypot(other->own.sigmas[k], apart / rival_sigmas));
        }
    return best->chi_square <= most_chi_square ? GAP_ONE_BURN : GAP_UNEXPLAINED;
}

void window_gap_span(const struct window *window, size_t after, struct tai span[2])
{
    const struct tdoa_arc *before = &window->input.days[after - 1]->points;
    span[0] = before->bins[before->bin_count - 1].time;
    span[1] = window->input.days[after]->points.bins->time;
}

bool window_gap_explain(const struct window *window, size_t after, enum gap_verdict *verdict,
                        struct known_burn *burn, struct error *error)
{
    struct tai span[2];
    window_gap_span(window, after, span);
    const size_t steps = (size_t)(tai_difference_s(span[1], span[0]) / STEP_S) + 1;
    struct sides sides = {0};
    struct meeting *meetings = array_create(steps, sizeof *meetings, error);
    const bool ok = meetings && take_sides(window, after, span, &sides, error);
    if (ok) {
        add_noise(&sides, span, steps);
        for (size_t i = 0; i < steps; i++)
            meetings[i] = meet(&sides, tai_add_s(span[0], (double)i * STEP_S));
        *verdict = choose(meetings, steps, burn);
    }
    for (size_t side = 0; side < 2; side++)
        trajectory_destroy(&sides.trajectories[side]);
    free(sides.covariance);
    free(meetings);
    return ok;
}
