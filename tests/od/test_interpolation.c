/* Tables of orbits that are integrated here in small steps, with a tide and a force that the
 * interpolation knows nothing of. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/random.h"
#include "core/geo/vec3.h"
#include "od/motion/interpolation.h"
#include "tests/support/check.h"

enum { TICKS = 1440 };

static const double gm = 3.986004418e14;
static const struct tai start = {1700000000, 0};

struct flight {
    double radius_m, speed_share, tick_s;
    int burn_tick, burn_ticks; /* 0 ticks for an impulse just after that tick */
    double dv_m_s[3];
    double states[TICKS + 1][6];
};

static void rate_of(const struct flight *flight, int tick, const double y[6], double rate[6])
{
    static const double moon[3] = {0.6, 0.7, 0.387};
    double r = vec3_norm(y), flat = 1.5 * 1.08263e-3 * pow(6378137 / r, 2), z2 = pow(y[2] / r, 2);
    double lumps = 2e-6 * pow(6378137 / r, 4) * sin(4 * atan2(y[1], y[0]));
    bool burning = tick >= flight->burn_tick && tick < flight->burn_tick + flight->burn_ticks;
    for (int k = 0; k < 3; k++) {
        rate[k] = y[3 + k];
        rate[3 + k] = -gm * y[k] / pow(r, 3) * (1 + lumps + flat * ((k < 2 ? 1 : 3) - 5 * z2)) +
                      1.3e-13 * (3 * vec3_dot(y, moon) * moon[k] - y[k]);
        if (burning)
            rate[3 + k] += flight->dv_m_s[k] / (flight->burn_ticks * flight->tick_s);
    }
}

static void fly(struct flight *flight)
{
    double speed = flight->speed_share * sqrt(gm / flight->radius_m), h = flight->tick_s;
    double y[6] = {flight->radius_m, 0, 0, 0, 0.8 * speed, 0.6 * speed};
    for (int tick = 0; tick <= TICKS; tick++) {
        memcpy(flight->states[tick], y, sizeof y);
        if (tick == flight->burn_tick && flight->burn_ticks == 0)
            vec3_add_scaled(y + 3, 1, flight->dv_m_s, y + 3);
        double rate[6] = {0}, sum[6] = {0}, trial[6];
        for (int stage = 0; stage < 4; stage++) {
            for (int k = 0; k < 6; k++)
                trial[k] = y[k] + (stage == 3 ? h : h / 2) * rate[k];
            rate_of(flight, tick, trial, rate);
            for (int k = 0; k < 6; k++)
                sum[k] += (stage % 3 ? 2 : 1) * rate[k];
        }
        for (int k = 0; k < 6; k++)
            y[k] += h * sum[k] / 6;
    }
}

struct listing {
    int ticks; /* a step; at most, if `uneven` */
    bool uneven, has_velocities;
    double digit_m;   /* the positions' last; the velocities' is a thousandth of it */
    double scatter_m; /* of each coordinate */
    int gap_from, gap_to;
};

static struct state_table list(const struct flight *flight, struct listing listing,
                               struct random *random)
{
    struct state_table table = {0};
    struct error error;
    for (int tick = 0; tick <= TICKS;) {
        struct timed_state row = {.time = tai_add_s(start, tick * flight->tick_s)};
        for (int k = 0; k < 6; k++) {
            double scale = k < 3 ? 1 : 1e-3, digit = scale * listing.digit_m;
            double value =
                flight->states[tick][k] + scale * listing.scatter_m * random_normal(random);
            row.state[k] = k < 3 || listing.has_velocities ? digit * round(value / digit) : NAN;
        }
        if (tick <= listing.gap_from || tick >= listing.gap_to)
            CHECK_OK(state_table_add(&table, &row, AXES_EME2000, &error), error);
        tick += listing.uneven ? 1 + (int)(random_uniform(random) * listing.ticks) : listing.ticks;
    }
    return table;
}

struct outcome {
    double worst_m, worst_m_s;
    int refused, first_refused, last_refused;
    struct error refusal;
};

static struct outcome ask(void **state, const struct flight *flight, struct state_table table)
{
    struct outcome outcome = {0};
    struct tai end = table.states ? table.states[table.state_count - 1].time : start;
    struct interpolation *made =
        interpolation_create(&table, "table", *state, NULL, &outcome.refusal);
    CHECK_OK(made != NULL, outcome.refusal);
    for (int tick = 0; tick * flight->tick_s <= tai_difference_s(end, start); tick++) {
        double found[6];
        if (!interpolation_state(made, tai_add_s(start, tick * flight->tick_s), found,
                                 &outcome.refusal)) {
            outcome.first_refused = outcome.refused++ ? outcome.first_refused : tick;
            outcome.last_refused = tick;
            continue;
        }
        assert_true(isfinite(vec3_norm(found) + vec3_norm(found + 3)));
        outcome.worst_m = fmax(outcome.worst_m, vec3_distance(found, flight->states[tick]));
        outcome.worst_m_s =
            fmax(outcome.worst_m_s, vec3_distance(found + 3, flight->states[tick] + 3));
    }
    interpolation_destroy(&made);
    return outcome;
}

static void smooth_orbits_are_followed_to_their_digits(void **state)
{
    static struct flight flights[] = {{.radius_m = 42164e3, .speed_share = 1, .tick_s = 60},
                                      {.radius_m = 6800e3, .speed_share = 1, .tick_s = 5},
                                      {.radius_m = 7000e3, .speed_share = 1.3, .tick_s = 5}};
    static const struct {
        int flight;
        struct listing listing;
        double within_m;
    } cases[] = {
        {0, {.ticks = 10, .has_velocities = true, .digit_m = 1e-3}, 0.005},
        {0, {.ticks = 60, .has_velocities = true, .digit_m = 1e-3}, 0.1},
        {0, {.ticks = 120, .has_velocities = true, .digit_m = 1e-3}, 1},
        {0, {.ticks = 60, .digit_m = 1e-3}, 0.2},
        {0, {.ticks = 30, .digit_m = 0.1}, 0.5},
        {0, {.ticks = 5, .digit_m = 1}, 3},
        {0, {.ticks = 30, .uneven = true, .has_velocities = true, .digit_m = 1e-3}, 0.02},
        {0, {.ticks = 30, .uneven = true, .digit_m = 1e-3}, 0.1},
        {0, {.ticks = 4, .has_velocities = true, .digit_m = 1e-3, .scatter_m = 3}, 25},
        {0, {.ticks = 4, .digit_m = 1e-3, .scatter_m = 3}, 25},
        {1, {.ticks = 12, .has_velocities = true, .digit_m = 1e-3}, 0.005},
        {1, {.ticks = 48, .has_velocities = true, .digit_m = 1e-3}, 0.05},
        {1, {.ticks = 24, .digit_m = 1e-3}, 0.05},
        {2, {.ticks = 24, .has_velocities = true, .digit_m = 1e-3}, 0.05},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(flights); i++)
        fly(&flights[i]);
    struct random random = {1};
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        const struct flight *flight = &flights[cases[i].flight];
        struct outcome outcome = ask(state, flight, list(flight, cases[i].listing, &random));
        printf("case %zu: %.4f m, %.6f m/s\n", i, outcome.worst_m, outcome.worst_m_s);
        CHECK_OK(outcome.refused == 0, outcome.refusal);
        CHECK_NEAR(outcome.worst_m, 0, cases[i].within_m);
        CHECK_NEAR(outcome.worst_m_s, 0, cases[i].within_m / 40);
    }
}

/* From a millimetre a second to 10 m/s, at a listed time or between two. */
static void an_impulse_costs_its_own_interval_at_most(void **state)
{
    static struct flight flight = {.radius_m = 42164e3, .speed_share = 1, .tick_s = 60};
    struct random random = {2};
    double worst_m = 0;
    for (int trial = 0; trial < 60; trial++) {
        struct listing listing = {
            .ticks = trial % 4 < 2 ? 10 : 30, .has_velocities = trial % 2, .digit_m = 1e-3};
        flight.burn_tick = 300 + (int)(800 * random_uniform(&random));
        if (trial % 5 == 0)
            flight.burn_tick -= flight.burn_tick % listing.ticks;
        double size_m_s = pow(10, 4 * random_uniform(&random) - 3);
        for (int k = 0; k < 3; k++)
            flight.dv_m_s[k] = size_m_s * random_normal(&random);
        fly(&flight);
        struct outcome outcome = ask(state, &flight, list(&flight, listing, &random));
        worst_m = fmax(worst_m, outcome.worst_m);
        int into = flight.burn_tick % listing.ticks;
        if (into == 0 || vec3_norm(flight.dv_m_s) > 0.5)
            assert_int_equal(outcome.refused, into ? listing.ticks - 1 : 0);
        if (outcome.refused) {
            assert_int_equal(outcome.first_refused, flight.burn_tick - into + 1);
            assert_int_equal(outcome.last_refused, flight.burn_tick - into + listing.ticks - 1);
            CHECK_CONTAINS(outcome.refusal.text, "as across a burn");
        }
    }
    printf("impulses: %.3f m\n", worst_m);
    CHECK_NEAR(worst_m, 0, 1.2);
}

static void a_long_thrust_is_followed_or_refused(void **state)
{
    static struct flight flight = {.radius_m = 42164e3, .speed_share = 1, .tick_s = 60};
    struct random random = {3};
    double worst_m = 0;
    for (int trial = 0; trial < 40; trial++) {
        struct listing listing = {
            .ticks = trial % 4 < 2 ? 5 : 30, .has_velocities = trial % 2, .digit_m = 1e-3};
        flight.burn_tick = 300 + (int)(700 * random_uniform(&random));
        flight.burn_ticks = 1 + (int)(120 * random_uniform(&random));
        flight.dv_m_s[2] = pow(10, 2.5 * random_uniform(&random) - 2);
        fly(&flight);
        struct outcome outcome = ask(state, &flight, list(&flight, listing, &random));
        worst_m = fmax(worst_m, outcome.worst_m);
        assert_true(!outcome.refused ||
                    (outcome.first_refused > flight.burn_tick - listing.ticks &&
                     outcome.last_refused < flight.burn_tick + flight.burn_ticks + listing.ticks));
    }
    printf("long thrusts: %.3f m\n", worst_m);
    CHECK_NEAR(worst_m, 0, 5);
}

static void a_gap_is_refused_and_spoils_nothing_else(void **state)
{
    static struct flight flight = {.radius_m = 42164e3, .speed_share = 1, .tick_s = 60};
    struct random random = {4};
    fly(&flight);
    struct listing listing = {.ticks = 10, .digit_m = 1e-3, .gap_from = 500, .gap_to = 700};
    struct outcome outcome = ask(state, &flight, list(&flight, listing, &random));
    assert_int_equal(outcome.first_refused, 501);
    assert_int_equal(outcome.last_refused, 699);
    CHECK_CONTAINS(outcome.refusal.text, "too far apart");
    CHECK_NEAR(outcome.worst_m, 0, 0.01);
}

/* The extra state is true, but its stamp is rounded to a millisecond or a microsecond. */
static void a_state_close_to_another_does_no_harm(void **state)
{
    static struct flight flight = {.radius_m = 6800e3, .speed_share = 1, .tick_s = 5};
    static const double afters_s[][2] = {{4.3e-6, 4e-6}, {0.2014, 0.201}, {1, 1}};
    struct random random = {5};
    fly(&flight);
    for (size_t i = 0; i < 2 * ARRAY_LENGTH(afters_s); i++) {
        struct listing listing = {.ticks = 24, .has_velocities = i % 2, .digit_m = 1e-3};
        struct state_table even = list(&flight, listing, &random), table = {0};
        struct error error;
        for (size_t n = 0; n < even.state_count; n++) {
            struct timed_state row = even.states[n];
            CHECK_OK(state_table_add(&table, &row, AXES_EME2000, &error), error);
            double rate[6], after_s = afters_s[i / 2][0];
            rate_of(&flight, 0, flight.states[n * 24], rate);
            row.time = tai_add_s(row.time, afters_s[i / 2][1]);
            vec3_add_scaled(row.state, after_s, rate, row.state);
            vec3_add_scaled(row.state, after_s * after_s / 2, rate + 3, row.state);
            vec3_add_scaled(row.state + 3, after_s, rate + 3, row.state + 3);
            if (n == 30 || n + 1 == even.state_count)
                CHECK_OK(state_table_add(&table, &row, AXES_EME2000, &error), error);
        }
        state_table_release(&even);
        struct outcome outcome = ask(state, &flight, table);
        CHECK_OK(outcome.refused == 0, outcome.refusal);
        CHECK_NEAR(outcome.worst_m, 0, i / 2 == 1 ? 4 : 0.3);
    }
}

static void inertial_states_that_are_called_earth_fixed_are_refused(void **state)
{
    static struct flight flight = {.radius_m = 6800e3, .speed_share = 1, .tick_s = 5};
    fly(&flight);
    struct state_table table =
        list(&flight, (struct listing){.ticks = 12, .digit_m = 1}, &(struct random){6});
    table.segments->axes = AXES_ITRF;
    struct error error;
    assert_null(interpolation_create(&table, "table", *state, NULL, &error));
    CHECK_CONTAINS(error.text, "table: no satellite moves as its positions do");
}

static int create_earth(void **state)
{
    struct error error;
    *state = earth_create(NULL, &error);
    return *state ? 0 : 1;
}

static int destroy_earth(void **state)
{
    struct earth *earth = *state;
    earth_destroy(&earth);
    return 0;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(smooth_orbits_are_followed_to_their_digits),
        cmocka_unit_test(an_impulse_costs_its_own_interval_at_most),
        cmocka_unit_test(a_long_thrust_is_followed_or_refused),
        cmocka_unit_test(a_gap_is_refused_and_spoils_nothing_else),
        cmocka_unit_test(a_state_close_to_another_does_no_harm),
        cmocka_unit_test(inertial_states_that_are_called_earth_fixed_are_refused),
    };
    return cmocka_run_group_tests(tests, create_earth, destroy_earth);
}
