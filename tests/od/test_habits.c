/* Against closed forms of Hill's equations, and against burns flown by the numerical propagator. */
#include <math.h>

#include "core/base/random.h"
#include "core/geo/geodesy.h"
#include "od/motion/covariance.h"
#include "od/motion/habits.h"
#include "od/motion/trajectory.h"
#include "tests/support/check.h"

static const double rate = EARTH_ROTATION_RAD_PER_S, turn_s = 2 * M_PI / EARTH_ROTATION_RAD_PER_S;
static const double radius_m = 42164170, long_watch_s = 60 * 86400;
static const struct tai now = {1700000000, 0};

/* Radial, along the track and normal. */
static void sigmas_at(const struct habits *habits, double lead_s, const double state[6],
                      double sigmas[6])
{
    double covariance[6][6] = {{0}};
    struct rotation rtn = axes_rtn(state);
    habits_add_covariance(habits, tai_add_s(now, lead_s), state, covariance);
    covariance_turn(rotation_apply_state, &rtn, covariance);
    for (int k = 0; k < 6; k++)
        sigmas[k] = sqrt(fabs(covariance[k][k]));
}

static double circling_sigma_m(const struct habits *habits, double lead_s, double from_centre_m,
                               double tilt_rad, int axis)
{
    double speed = sqrt(3.986004415e14 / from_centre_m), sigmas[6];
    sigmas_at(habits, lead_s,
              (double[]){from_centre_m, 0, 0, 0, speed * cos(tilt_rad), speed * sin(tilt_rad)},
              sigmas);
    return sigmas[axis];
}

static void burns_add_up_or_cancel_as_they_did(void **state)
{
    (void)state;
    for (int sign = -1; sign <= 1; sign += 2) {
        struct past_burn burns[40];
        for (int i = 0; i < 40; i++)
            burns[i] =
                (struct past_burn){(39.5 - i) * turn_s / 2, {0, 0, i % 2 ? 0.1 : sign * 0.1}};
        struct habits habits = {now, burns, 40, 19.9 * turn_s, long_watch_s};
        /* Four burns north and south by turns make one swing, whose rms is 1 / sqrt(2) of it. */
        double expected_m = sign < 0 ? 4 * 0.1 / rate / sqrt(2) : 0;
        CHECK_NEAR(circling_sigma_m(&habits, 2 * turn_s, radius_m, 0, 2), expected_m, 20);
    }
}

static void a_short_past_stands_for_a_usual_satellite(void **state)
{
    (void)state;
    struct habits habits = {now, .past_s = turn_s, .watched_s = turn_s};
    CHECK_NEAR(circling_sigma_m(&habits, turn_s, radius_m, 0, 2), 2 / rate / 2, 20);
    CHECK_NEAR(circling_sigma_m(&habits, 0, radius_m, 0, 2), 0, 0);
    CHECK_NEAR(circling_sigma_m(&habits, turn_s, radius_m, 0.06, 2), 0.005 / rate / 2, 1);
    assert_true(circling_sigma_m(&habits, turn_s, radius_m, 0.06, 1) > 1e4);
    CHECK_NEAR(circling_sigma_m(&habits, turn_s, 26560e3, 0, 1), 0, 0);
    habits.watched_s = long_watch_s;
    CHECK_NEAR(circling_sigma_m(&habits, turn_s, radius_m, 0, 1), 0, 0);
}

/* The worst of a lone burn, at whatever time it comes again, is 2 sigmas on some axis. The
 * replayed starts are up to a 24th of the lead apart, and may pass the very worst by that much. */
static void a_rare_burn_is_covered_whenever_it_comes(void **state)
{
    struct random random = {16};
    struct error error;
    for (int trial = 0; trial < 3; trial++) {
        struct past_burn burn = {10 * turn_s, {0}};
        for (int k = 0; k < 3; k++)
            burn.dv_m_s[k] = 0.05 * random_normal(&random);
        struct habits habits = {now, &burn, 1, 30 * turn_s, long_watch_s};
        struct orbit orbit = {
            now, {radius_m, 0, 0, 0, rate * radius_m, 0}, .forces = forces_standard(0)};
        double lead_s = (0.1 + trial * 0.7) * turn_s, unburnt[6], sigmas[6], worst[3] = {0};
        struct tai end = tai_add_s(now, lead_s);
        for (int when = -1; when < 24; when++) {
            orbit.burn_count = when >= 0;
            orbit.burns[0] =
                (struct burn){tai_add_s(now, 1 + lead_s * when / 24), 0,
                              .dv_m_s = {burn.dv_m_s[0], burn.dv_m_s[1], burn.dv_m_s[2]}};
            struct trajectory *flight =
                trajectory_create(*state, &orbit, now, end, TRAJECTORY_STATES, &error);
            CHECK_OK(flight != NULL, error);
            double flown[6];
            trajectory_state(flight, end, when < 0 ? unburnt : flown);
            trajectory_destroy(&flight);
            if (when < 0) {
                sigmas_at(&habits, lead_s, unburnt, sigmas);
                continue;
            }
            struct rotation rtn = axes_rtn(unburnt);
            for (int k = 0; k < 6; k++)
                flown[k] -= unburnt[k];
            rotation_apply_state(&rtn, flown, flown);
            for (int k = 0; k < 3; k++) {
                worst[k] = fmax(worst[k], fabs(flown[k]) / sigmas[k]);
                CHECK_NEAR(flown[3 + k] / sigmas[3 + k], 0, 3);
            }
        }
        CHECK_NEAR(fmax(worst[0], worst[1]), 2, 0.08);
        CHECK_NEAR(worst[2], 2, 0.08);
    }
}

static int open_earth(void **state)
{
    struct error error;
    *state = earth_create(EARTH_NO_EOP, &error);
    return *state ? 0 : -1;
}

static int close_earth(void **state)
{
    struct earth *earth = *state;
    earth_destroy(&earth);
    return 0;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(burns_add_up_or_cancel_as_they_did),
        cmocka_unit_test(a_short_past_stands_for_a_usual_satellite),
        cmocka_unit_test(a_rare_burn_is_covered_whenever_it_comes),
    };
    return cmocka_run_group_tests(tests, open_earth, close_earth);
}
