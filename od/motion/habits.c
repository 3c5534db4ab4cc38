/* The past is replayed. Predictions of the same length start at times all over it, and each misses
 * by d, the sum of the responses to the burns that follow (Clohessy and Wiltshire, Terminal
 * guidance system for satellite rendezvous, 1960). The covariance is the mean of d d', so burns
 * whose effects add up, or cancel, do so here too. The past is taken to repeat, and so serves for
 * any length.
 *
 * Rare burns are far from normal: most predictions meet none, and the rest miss by many times the
 * rms. So the covariance is widened, in the orbit's plane and across it, until it holds the worst.
 */
#include "od/motion/habits.h"

#include <string.h>

#include "core/geo/geodesy.h"
#include "core/geo/vec3.h"
#include "od/motion/covariance.h"

enum { RADIAL, ALONG, NORMAL };
enum { STARTS_PER_LEAD = 48, BURNS_OF_A_HABIT = 4 };

/* The burns to come may be half as large again as those that were seen. */
static const double worst_sigmas = 2;

struct cycle {
    const struct past_burn *burns;
    size_t count;
    double length_s;
};

/* A geostationary satellite's usual fortnight, for a past that is too short to show its own: a pair
 * of burns for its longitude and eccentricity, and one against the 50 m/s a year of the Sun and the
 * Moon, each with a few percent astray. */
enum { USUAL_CYCLE_S = 14 * UTC_DAY_S };
static const struct past_burn usual_pair[] = {{43082, {0, 0.2, 0.005}}, {0, {0, -0.1, 0}}};
static const struct past_burn usual_north = {0, {0.05, 0.02, 2}};
static const struct cycle usual_cycles[] = {
    [ALONG] = {usual_pair, 2, USUAL_CYCLE_S}, [NORMAL] = {&usual_north, 1, USUAL_CYCLE_S}};
/* They hold for this long without such burns, and fade over as long again. */
static const double fading_s = 27 * UTC_DAY_S;
/* Beyond these a satellite is not kept over the equator, or not geosynchronous. */
static const double kept_inclination_rad = 0.02, synchronous_part = 0.02;

/* The velocity is the inertial one, in the axes of that instant. */
static void add_response(const double dv_m_s[3], double rate_rad_s, double after_s, double miss[6])
{
    double angle = rate_rad_s * after_s, s = sin(angle), c = cos(angle);
    double r = dv_m_s[RADIAL], t = dv_m_s[ALONG], n = dv_m_s[NORMAL];
    double up_m_s = r * s + 2 * t * (1 - c), ahead_m_s = 2 * r * (c - 1) + t * (4 * s - 3 * angle);
    miss[RADIAL] += up_m_s / rate_rad_s;
    miss[ALONG] += ahead_m_s / rate_rad_s;
    miss[NORMAL] += n * s / rate_rad_s;
    miss[3 + RADIAL] += r * c + 2 * t * s - ahead_m_s;
    miss[3 + ALONG] += -2 * r * s + t * (4 * c - 3) + up_m_s;
    miss[3 + NORMAL] += n * c;
}

/* Since the cycle first began; `index` runs on through its repeats. */
static double burn_time_s(const struct cycle *cycle, size_t index)
{
    size_t repeat = index / cycle->count;
    return (double)(repeat + 1) * cycle->length_s - cycle->burns[index % cycle->count].ago_s;
}

static void add_replayed(const struct cycle *cycle, double rate_rad_s, double lead_s, double weight,
                         double rtn[6][6])
{
    /* Even steps could keep time with the burns. */
    static const double golden = 0.6180339887498949;
    double starts = ceil(STARTS_PER_LEAD * fmax(1, cycle->length_s / lead_s));
    double step_s = cycle->length_s / starts, mean[6][6] = {{0}}, worst_m2[3] = {0};
    size_t next = 0;
    for (int64_t k = 0; k < (int64_t)starts; k++) {
        double start_s = ((double)k + fmod((double)k * golden, 1)) * step_s, miss[6] = {0};
        while (burn_time_s(cycle, next) < start_s)
            next++;
        for (size_t i = next; burn_time_s(cycle, i) < start_s + lead_s; i++)
            add_response(cycle->burns[i % cycle->count].dv_m_s, rate_rad_s,
                         start_s + lead_s - burn_time_s(cycle, i), miss);
        for (int i = 0; i < 36; i++)
            mean[i / 6][i % 6] += miss[i / 6] * miss[i % 6] / starts;
        for (int i = 0; i < 3; i++)
            worst_m2[i] = fmax(worst_m2[i], miss[i] * miss[i]);
        /* Passes over the starts that meet no burn. */
        k = (int64_t)fmax((double)k, floor((burn_time_s(cycle, next) - lead_s) / step_s) - 1);
    }
    double widening[3];
    for (int i = 0; i < 3; i++)
        widening[i] = mean[i][i] > 0 ? fmax(1, sqrt(worst_m2[i] / mean[i][i]) / worst_sigmas) : 1;
    widening[RADIAL] = widening[ALONG] = fmax(widening[RADIAL], widening[ALONG]);
    for (int i = 0; i < 6; i++)
        for (int j = 0; j < 6; j++)
            rtn[i][j] += weight * widening[i % 3] * widening[j % 3] * mean[i][j];
}

/* Whether enough of the burns were mainly along that axis. Thrusters that fire on most days keep
 * the longitude as they go, and a whole cycle shows how. */
static bool shows_habit(const struct habits *habits, int axis)
{
    size_t count = 0;
    for (size_t i = 0; i < habits->count; i++)
        count += fabs(habits->burns[i].dv_m_s[axis]) > vec3_norm(habits->burns[i].dv_m_s) / 2;
    return count >= BURNS_OF_A_HABIT ||
           (axis == ALONG && habits->watched_s >= USUAL_CYCLE_S &&
            (double)habits->count >= habits->watched_s / UTC_DAY_S / 2);
}

/* NaN for an orbit that is not closed. */
static double rate_of(const double state[6])
{
    double gm_m3_s2 = gravity_eigen_6s.gm_m3_s2;
    double inverse_axis = 2 / vec3_norm(state) - vec3_dot(state + 3, state + 3) / gm_m3_s2;
    return inverse_axis > 0 ? sqrt(gm_m3_s2 * pow(inverse_axis, 3)) : NAN;
}

/* How much the usual cycle of that axis counts, from 0 to 1. */
static double usual_weight(const struct habits *habits, const double state[6], int axis)
{
    bool synchronous = fabs(rate_of(state) / EARTH_ROTATION_RAD_PER_S - 1) < synchronous_part;
    bool kept = axis == ALONG || axes_rtn(state).matrix[NORMAL][2] > cos(kept_inclination_rad);
    return synchronous && kept && !shows_habit(habits, axis)
               ? fmax(0, fmin(1, 2 - habits->watched_s / fading_s))
               : 0;
}

static void raise_sigmas(const struct past_burn burns[], size_t count, double weight,
                         double sigmas_m_s[3])
{
    for (size_t i = 0; i < count; i++)
        for (size_t k = 0; k < 3; k++)
            sigmas_m_s[k] =
                fmax(sigmas_m_s[k], sqrt(weight) * fabs(burns[i].dv_m_s[k]) / worst_sigmas);
}

void habits_burn_sigmas(const struct habits *habits, const double state[6], double sigmas_m_s[3])
{
    memset(sigmas_m_s, 0, 3 * sizeof *sigmas_m_s);
    raise_sigmas(habits->burns, habits->count, 1, sigmas_m_s);
    for (int axis = ALONG; axis <= NORMAL; axis++)
        raise_sigmas(usual_cycles[axis].burns, usual_cycles[axis].count,
                     usual_weight(habits, state, axis), sigmas_m_s);
}

void habits_add_covariance(const struct habits *habits, struct tai time, const double state[6],
                           double covariance[6][6])
{
    double lead_s = tai_difference_s(time, habits->now), rate_rad_s = rate_of(state);
    if (!(lead_s >= 1 && rate_rad_s > 0))
        return;
    double turn_s = 2 * M_PI / rate_rad_s, added[6][6] = {{0}};
    /* Whole turns, so that each repeat of a burn is at the same place in the orbit. */
    struct cycle own = {habits->burns, habits->count, ceil(habits->past_s / turn_s) * turn_s};
    if (own.count > 0)
        add_replayed(&own, rate_rad_s, lead_s, 1, added);
    for (int axis = ALONG; axis <= NORMAL; axis++) {
        double weight = usual_weight(habits, state, axis);
        if (weight > 0)
            add_replayed(&usual_cycles[axis], rate_rad_s, lead_s, weight, added);
    }
    struct rotation to_rtn = axes_rtn(state);
    covariance_turn(rotation_undo_state, &to_rtn, added);
    for (int i = 0; i < 36; i++)
        covariance[i / 6][i % 6] += added[i / 6][i % 6];
}
