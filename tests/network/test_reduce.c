#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/base/limits.h"
#include "core/base/random.h"
#include "od/network/reduce.h"
#include "tests/support/check.h"

enum { MANY = 256, MOST_BASELINES = MANY * (MANY - 1) / 2 };

struct bench {
    struct reducer *reducer;
    struct random random;
    double arrival_ns[LIMIT_STATIONS];
    size_t count;
    struct baseline_delay baselines[MOST_BASELINES];
    enum baseline_fate fates[MOST_BASELINES];
    struct station_delays delays;
};

static int set_up(void **state)
{
    struct error error;
    struct bench *bench = array_create(1, sizeof *bench, &error);
    *state = bench;
    if (!bench)
        return 1;
    bench->reducer = reducer_create(LIMIT_STATIONS, &error);
    for (int i = 0; i < LIMIT_STATIONS; i++)
        bench->arrival_ns[i] = 3e6 * random_uniform(&bench->random);
    return !bench->reducer;
}

static int tear_down(void **state)
{
    struct bench *bench = *state;
    reducer_destroy(&bench->reducer);
    free(bench);
    return 0;
}

static void add(struct bench *bench, int station, int reference, double error_ns, double sigma_ns)
{
    double tdoa_ns = bench->arrival_ns[station] - bench->arrival_ns[reference] + error_ns;
    bench->baselines[bench->count++] =
        (struct baseline_delay){station, reference, tdoa_ns, sigma_ns, 0};
}

/* Starts again with every baseline; the first stations - 1 are those of station 0. */
static void add_all(struct bench *bench, int stations, double noise_ns, double sigma_ns)
{
    bench->count = 0;
    for (int reference = 0; reference < stations; reference++)
        for (int station = reference + 1; station < stations; station++)
            add(bench, station, reference, noise_ns * random_normal(&bench->random), sigma_ns);
}

static void reduce(struct bench *bench)
{
    struct error error;
    CHECK_OK(reduce_bin(bench->reducer, bench->baselines, bench->count, &bench->delays,
                        bench->fates, &error),
             error);
}

static void check_delays(struct bench *bench, size_t stations, double tolerance_ns)
{
    const struct station_delays *delays = &bench->delays;
    assert_int_equal(delays->count, stations);
    for (size_t i = 0; i < stations; i++) {
        CHECK_NEAR(delays->delay_ns[i],
                   bench->arrival_ns[delays->station[i]] - bench->arrival_ns[delays->station[0]],
                   tolerance_ns);
        assert_true(delays->variance_ns2[i] > 0 && isfinite(delays->variance_ns2[i]));
    }
}

static size_t count_fate(const struct bench *bench, enum baseline_fate fate)
{
    size_t count = 0;
    for (size_t i = 0; i < bench->count; i++)
        count += bench->fates[i] == fate;
    return count;
}

static void equal_sigmas_give_each_station_half_in_any_shape(void **state)
{
    struct bench *bench = *state;
    for (int stations = 2; stations <= 9; stations++) {
        for (int shape = 0; shape < 3; shape++) {
            add_all(bench, shape == 0 ? stations : 0, 0, 2);
            for (int i = 1; shape > 0 && i < stations; i++)
                add(bench, 7 * i + 3, shape == 1 ? 3 : 7 * i - 4, 0, 2);
            reduce(bench);
            check_delays(bench, (size_t)stations, 1e-6);
            for (int i = 0; i < stations; i++)
                CHECK_NEAR(bench->delays.variance_ns2[i], 2, 1e-9);
        }
    }
}

static void unequal_stations_get_their_own_variances(void **state)
{
    struct bench *bench = *state;
    const double variance_ns2[] = {1, 9, 2, 400, 0.7};
    add_all(bench, 5, 0, 1);
    for (size_t i = 0; i < bench->count; i++) {
        struct baseline_delay *baseline = &bench->baselines[i];
        baseline->sigma_ns =
            sqrt(variance_ns2[baseline->station] + variance_ns2[baseline->reference]);
    }
    reduce(bench);
    for (int i = 0; i < 5; i++)
        CHECK_NEAR(bench->delays.variance_ns2[i] / variance_ns2[i], 1, 0.05);
}

static void a_weak_baseline_harms_neither_station(void **state)
{
    struct bench *bench = *state;
    add_all(bench, 5, 0, 1);
    bench->baselines[2].sigma_ns = 5;
    bench->baselines[2].tdoa_ns += 8;
    reduce(bench);
    check_delays(bench, 5, 0.05);
    assert_int_equal(count_fate(bench, BASELINE_USED), 10);
    for (int i = 0; i < 5; i++)
        CHECK_NEAR(bench->delays.variance_ns2[i], 0.5, 0.03);
}

static void a_weak_join_weakens_what_hangs_on_it(void **state)
{
    struct bench *bench = *state;
    add_all(bench, 4, 0, 1);
    add(bench, 4, 3, 0, 10);
    add(bench, 5, 4, 0, 1);
    reduce(bench);
    check_delays(bench, 6, 1e-6);
    const double *variance_ns2 = bench->delays.variance_ns2;
    CHECK_NEAR(variance_ns2[0], 0.5, 0.05);
    /* The mean of the two is no better than the link. */
    CHECK_NEAR((variance_ns2[4] + variance_ns2[5]) / 4, 100, 5);
}

static void any_one_wrong_baseline_is_named(void **state)
{
    struct bench *bench = *state;
    const double errors_ns[] = {12, -40, 2e4, -1e9};
    for (int stations = 4; stations <= 7; stations++) {
        for (int wrong = 0; wrong < stations * (stations - 1) / 2; wrong++) {
            for (size_t i = 0; i < 2 * ARRAY_LENGTH(errors_ns); i++) {
                add_all(bench, stations, 0.1, 1);
                bench->baselines[wrong].tdoa_ns += errors_ns[i / 2];
                bench->baselines[wrong].sigma_ns = i % 2 ? 1 : 0.05;
                reduce(bench);
                check_delays(bench, (size_t)stations, 0.4);
                assert_int_equal(bench->fates[wrong], BASELINE_OPEN);
                assert_int_equal(count_fate(bench, BASELINE_OPEN), 1);
            }
        }
    }
}

static void an_open_triangle_gives_nothing(void **state)
{
    struct bench *bench = *state;
    for (int trial = 0; trial < 200; trial++) {
        add_all(bench, 3, 0, 1);
        bench->baselines[trial % 3].tdoa_ns += 12 + trial * trial;
        for (int i = 0; i < 3 && trial % 2; i++)
            bench->baselines[i].sigma_ns = 0.3 + random_uniform(&bench->random);
        /* Saying it again, the other way round, is no second witness. */
        for (int i = 0; i < 3 && trial % 5 == 0; i++) {
            struct baseline_delay was = bench->baselines[i];
            bench->baselines[bench->count++] =
                (struct baseline_delay){was.reference, was.station, -was.tdoa_ns, was.sigma_ns, 0};
        }
        reduce(bench);
        assert_int_equal(bench->delays.count, 0);
        assert_int_equal(count_fate(bench, BASELINE_OPEN), bench->count);
    }
}

static void two_against_two_drops_the_station_and_two_against_one_keeps_it(void **state)
{
    struct bench *bench = *state;
    for (int agree = 0; agree < 2; agree++) {
        add_all(bench, 5, 0.1, 1);
        bench->baselines[0].tdoa_ns += 100;
        bench->baselines[1].tdoa_ns += agree ? 100 : 200;
        reduce(bench);
        check_delays(bench, agree ? 4 : 5, 0.4);
        assert_int_equal(count_fate(bench, BASELINE_OPEN), agree ? 4 : 2);
    }
}

static void several_false_baselines_never_give_a_wrong_delay(void **state)
{
    struct bench *bench = *state;
    int whole = 0;
    for (int trial = 0; trial < 2000; trial++) {
        int stations = 4 + trial % 5;
        add_all(bench, stations, 0.1, 1);
        for (int i = 0; i < stations - 3; i++) {
            size_t wrong = random_bits(&bench->random) % bench->count;
            bench->baselines[wrong].tdoa_ns += 1e7 * random_normal(&bench->random);
        }
        reduce(bench);
        check_delays(bench, bench->delays.count, 1);
        whole += bench->delays.count == (size_t)stations;
    }
    assert_in_range(whole, 1960, 2000);
}

static void a_large_network_sheds_a_tenth_of_false_baselines(void **state)
{
    struct bench *bench = *state;
    add_all(bench, MANY, 0.3, 1);
    for (size_t i = 0; i < bench->count; i += 10)
        bench->baselines[i].tdoa_ns += 30 + 2e4 * random_uniform(&bench->random);
    reduce(bench);
    check_delays(bench, MANY, 0.15);
    for (size_t i = 0; i < bench->count; i++)
        assert_int_equal(bench->fates[i], i % 10 ? BASELINE_USED : BASELINE_OPEN);
}

static void the_smaller_group_is_detached(void **state)
{
    struct bench *bench = *state;
    add(bench, 1, 0, 0, 1);
    add(bench, 9, 4, 0, 1);
    add(bench, 4, 200, 0, 1);
    reduce(bench);
    check_delays(bench, 3, 1e-6);
    assert_int_equal(bench->delays.station[0], 4);
    assert_int_equal(bench->fates[0], BASELINE_DETACHED);
}

static void a_pair_given_twice_counts_once_or_not_at_all(void **state)
{
    struct bench *bench = *state;
    add(bench, 1, 0, 0.5, 2);
    add(bench, 0, 1, 0.5, 2);
    reduce(bench);
    check_delays(bench, 2, 1e-6);
    CHECK_NEAR(bench->delays.variance_ns2[0], 2, 1e-9);
    bench->baselines[1].tdoa_ns += 100;
    reduce(bench);
    assert_int_equal(bench->delays.count, 0);
}

static void sigmas_far_below_the_misclosure_are_widened(void **state)
{
    struct bench *bench = *state;
    add_all(bench, 8, 0.3, 0.01);
    reduce(bench);
    assert_int_equal(count_fate(bench, BASELINE_USED), bench->count);
    /* A station's delay is the mean over about eight baselines. */
    CHECK_NEAR(sqrt(bench->delays.variance_ns2[3]), 0.3 / sqrt(8), 0.04);
}

/* The variance of the best chain of baselines from station 0 to each other one. */
static void best_chains(const struct bench *bench, int stations, double *variance_ns2)
{
    for (int i = 0; i < stations; i++)
        variance_ns2[i] = i == 0 ? 0 : INFINITY;
    for (int round = 0; round < stations; round++) {
        for (size_t i = 0; i < bench->count; i++) {
            struct baseline_delay line = bench->baselines[i];
            double *a = &variance_ns2[line.station], *b = &variance_ns2[line.reference];
            *a = fmin(*a, *b + line.sigma_ns * line.sigma_ns);
            *b = fmin(*b, *a + line.sigma_ns * line.sigma_ns);
        }
    }
}

static void wild_sigmas_do_no_worse_than_the_best_chain(void **state)
{
    struct bench *bench = *state;
    for (int trial = 0; trial < 3000; trial++) {
        int stations = 2 + trial % 11;
        bench->count = 0;
        for (int i = 1; i < stations * (1 + trial % 3); i++) {
            int station = 1 + (i - 1) % (stations - 1);
            double sigma_ns =
                pow(10, (trial % 2 ? 14 : 2) * (random_uniform(&bench->random) - 0.5));
            add(bench, station, (int)(random_bits(&bench->random) % (uint64_t)station),
                sigma_ns * (random_uniform(&bench->random) - 0.5), sigma_ns);
        }
        reduce(bench);
        const struct station_delays *delays = &bench->delays;
        assert_int_equal(delays->count, stations);
        double chain_ns2[LIMIT_STATIONS];
        best_chains(bench, stations, chain_ns2);
        for (int i = 1; i < stations; i++) {
            CHECK_NEAR(delays->delay_ns[i], bench->arrival_ns[i] - bench->arrival_ns[0],
                       1e-4 + 2 * sqrt(chain_ns2[i]));
            assert_true(delays->variance_ns2[i] > 0 && isfinite(delays->variance_ns2[i]));
        }
    }
}

static void impossible_baselines_are_refused(void **state)
{
    struct bench *bench = *state;
    const struct baseline_delay bad[] = {{1, 1, 0, 1, 0},  {1, 0, NAN, 1, 0},
                                         {1, 0, 0, 0, 0},  {1, 0, 0, NAN, 0},
                                         {-1, 0, 0, 1, 0}, {0, LIMIT_STATIONS, 0, 1, 0}};
    struct error error;
    for (size_t i = 0; i < ARRAY_LENGTH(bad); i++) {
        assert_false(reduce_bin(bench->reducer, &bad[i], 1, &bench->delays, bench->fates, &error));
        CHECK_CONTAINS(error.text, "needs two different stations");
    }
    reduce(bench);
    assert_int_equal(bench->delays.count, 0);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(equal_sigmas_give_each_station_half_in_any_shape),
        TEST(unequal_stations_get_their_own_variances),
        TEST(a_weak_baseline_harms_neither_station),
        TEST(a_weak_join_weakens_what_hangs_on_it),
        TEST(any_one_wrong_baseline_is_named),
        TEST(an_open_triangle_gives_nothing),
        TEST(two_against_two_drops_the_station_and_two_against_one_keeps_it),
        TEST(several_false_baselines_never_give_a_wrong_delay),
        TEST(a_large_network_sheds_a_tenth_of_false_baselines),
        TEST(the_smaller_group_is_detached),
        TEST(a_pair_given_twice_counts_once_or_not_at_all),
        TEST(sigmas_far_below_the_misclosure_are_widened),
        TEST(wild_sigmas_do_no_worse_than_the_best_chain),
        TEST(impossible_baselines_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
