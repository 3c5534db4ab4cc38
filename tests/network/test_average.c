#include <math.h>

#include "core/base/array.h"
#include "core/base/random.h"
#include "od/network/average.h"
#include "tests/support/check.h"

enum { MOST_SAMPLES = 600, TRIALS = 4000 };
static const double TRUTH_NS = 2663889.8, CENTRE_S = 43230, NOISE_NS = 8.7;

static struct arena arena;

static int set_up(void **state)
{
    struct error error;
    *state = averager_create(&arena, &error);
    return !*state;
}

static int tear_down(void **state)
{
    (void)state;
    arena_release(&arena);
    return 0;
}

static struct average fit_line(void **state, const struct average_sample *samples, size_t earlier,
                               size_t count)
{
    struct error error;
    struct average average;
    struct average_bin bin = {samples, earlier, count, NULL};
    CHECK_OK(average_fit(*state, &bin, &average, &error), error);
    return average;
}

/* With its value and sigma at the centre. */
static struct average fit(void **state, const struct average_sample *samples, size_t earlier,
                          size_t count)
{
    struct average average = fit_line(state, samples, earlier, count);
    struct average_value value = average_at(&average, CENTRE_S);
    average.tdoa_ns = value.tdoa_ns;
    average.sigma_ns = value.sigma_ns;
    return average;
}

/* One a second, from `first_s` after the centre. Returns the slope. */
static double draw(struct random *random, struct average_sample *samples, size_t count,
                   double first_s, double noise_ns)
{
    double slope = 20 * random_normal(random);
    for (size_t i = 0; i < count; i++) {
        double time_s = first_s + (double)i;
        samples[i] = (struct average_sample){
            CENTRE_S + time_s, TRUTH_NS + slope * time_s + noise_ns * random_normal(random)};
    }
    return slope;
}

static void a_worked_line(void **state)
{
    /* 10 + 2 t, plus 1, -1, -1, 1, which no line takes up. */
    const struct average_sample samples[] = {
        {CENTRE_S + 1, 13}, {CENTRE_S + 2, 13}, {CENTRE_S + 3, 15}, {CENTRE_S + 4, 19}};
    struct average average = fit(state, samples, 0, 4);
    assert_int_equal(average.count, 4);
    CHECK_NEAR(average.tdoa_ns, 10, 1e-9);
    CHECK_NEAR(average.sd_ns, sqrt(2), 1e-9);
    /* Tables give 4.303 for Student's 95% with two degrees of freedom. */
    CHECK_NEAR(average.sigma_ns, sqrt(2) * sqrt(1 / 4.0 + 2.5 * 2.5 / 5) * 4.303 / 1.960, 1e-3);
}

enum falsehood { SCATTERED, ONE_SIDELOBE, ONE_RUN };

struct scene {
    const char *name;
    size_t earlier, count;
    double first_s;
    size_t false_peaks;
    enum falsehood falsehood;
};

static void spoil(struct random *random, const struct scene *scene, struct average_sample *samples)
{
    size_t left = scene->false_peaks;
    for (size_t i = 0; i < scene->count && left > 0; i++) {
        if (scene->falsehood != ONE_RUN && random_bits(random) % (scene->count - i) >= left)
            continue;
        left--;
        if (scene->falsehood == SCATTERED)
            samples[i].tdoa_ns += 42000 * (random_uniform(random) - 0.5);
        else
            samples[i].tdoa_ns += scene->falsehood == ONE_RUN ? 1000 : 100;
    }
}

/* Prints the table in docs/design/accuracy.md. */
static void sigmas_hold_their_share_of_the_errors(void **state)
{
    const struct scene scenes[] = {
        {"60 seconds", 0, 60, -30, 0, SCATTERED},
        {"10 at the centre", 0, 10, -5, 0, SCATTERED},
        {"10 at one end", 0, 10, -30, 0, SCATTERED},
        {"5 at the centre", 0, 5, -2, 0, SCATTERED},
        {"3 at the centre", 0, 3, -1, 0, SCATTERED},
        {"1, after 20 earlier", 20, 1, -21, 0, SCATTERED},
        {"60, 27 false anywhere", 0, 60, -30, 27, SCATTERED},
        {"60, 24 false by 100 ns", 0, 60, -30, 24, ONE_SIDELOBE},
        {"60, first 27 false by 1 us", 0, 60, -30, 27, ONE_RUN},
        {"15, 5 false anywhere", 0, 15, -7, 5, SCATTERED},
        {"600, 270 false anywhere", 0, 600, -300, 270, SCATTERED},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(scenes); i++) {
        const struct scene *scene = &scenes[i];
        struct random random = random_stream(1, i);
        double squares_ns2 = 0, held = 0, rows = 0, half_s = scene->count > 60 ? 300 : 30;
        for (int trial = 0; trial < TRIALS; trial++) {
            struct average_sample samples[MOST_SAMPLES];
            double slope =
                draw(&random, samples, scene->earlier + scene->count, scene->first_s, NOISE_NS);
            spoil(&random, scene, samples);
            struct average average = fit_line(state, samples, scene->earlier, scene->count);
            if (average.count == 0)
                continue;
            double time_s =
                average_common_time_s(&average, 1, CENTRE_S - half_s, CENTRE_S + half_s);
            struct average_value value = average_at(&average, time_s);
            double error_ns = value.tdoa_ns - TRUTH_NS - slope * (time_s - CENTRE_S);
            squares_ns2 += error_ns * error_ns;
            held += fabs(error_ns) <= 1.96 * value.sigma_ns;
            rows++;
        }
        print_message("%-28s rms error %6.2f ns, within 1.96 sigma %.1f%%\n", scene->name,
                      sqrt(squares_ns2 / rows), 100 * held / rows);
        assert_true(rows > 0.99 * TRIALS);
        CHECK_NEAR(held / rows, 0.95, 0.02);

        /* The mean of the true samples alone. */
        double ideal_ns = NOISE_NS / sqrt((double)(scene->count - scene->false_peaks));
        CHECK_NEAR(sqrt(squares_ns2 / rows) / ideal_ns, 1.05, 0.15);
    }
}

static void true_seconds_are_kept(void **state)
{
    struct random random = {2};
    for (size_t count = 10; count <= 60; count += 25) {
        size_t lost = 0;
        for (int trial = 0; trial < TRIALS; trial++) {
            struct average_sample samples[MOST_SAMPLES];
            draw(&random, samples, count, -5, NOISE_NS);
            lost += fit(state, samples, 0, count).false_peaks;
        }
        assert_in_range(lost, 0, count * TRIALS / (count == 10 ? 200 : 5000));
    }
}

static void false_peaks_alone_never_look_good(void **state)
{
    struct random random = {3};
    for (int trial = 0; trial < TRIALS; trial++) {
        struct average_sample samples[MOST_SAMPLES];
        struct scene scene = {.count = 10 + (size_t)trial % 51};
        scene.false_peaks = scene.count;
        draw(&random, samples, scene.count, -30, NOISE_NS);
        spoil(&random, &scene, samples);
        struct average average = fit(state, samples, 0, scene.count);
        assert_true(average.count < 10 || (average.sd_ns > 1000 && average.sigma_ns > 500));
    }
}

static void identical_and_rounded_values_have_a_sigma(void **state)
{
    struct average_sample samples[60];
    for (int i = 0; i < 60; i++)
        samples[i] = (struct average_sample){CENTRE_S - 30 + i, -7};
    struct average average = fit(state, samples, 0, 60);
    CHECK_NEAR(average.tdoa_ns, -7, 0);
    CHECK_NEAR(average.sigma_ns, 0.001, 0);

    for (int i = 1; i < 60; i += 3)
        samples[i].tdoa_ns = -6;
    samples[30].tdoa_ns = 1e12;
    average = fit(state, samples, 0, 60);
    assert_int_equal(average.count, 59);
    CHECK_NEAR(average.tdoa_ns, -7 + 20 / 59.0, 0.01);
    CHECK_NEAR(average.sd_ns, sqrt(2) / 3, 0.02);
}

static void a_lone_second_needs_earlier_ones_and_must_agree_with_them(void **state)
{
    struct random random = {4};
    struct average_sample samples[11];
    draw(&random, samples, 11, -13, 0);
    assert_int_equal(fit(state, samples, 0, 2).count, 0);
    assert_int_equal(fit(state, samples, 1, 1).count, 0);
    CHECK_NEAR(fit(state, samples, 10, 1).tdoa_ns, TRUTH_NS, 1e-6);
    samples[10].tdoa_ns += 50;
    struct average average = fit(state, samples, 10, 1);
    assert_int_equal(average.count, 0);
    assert_int_equal(average.false_peaks, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_worked_line),
        cmocka_unit_test(sigmas_hold_their_share_of_the_errors),
        cmocka_unit_test(true_seconds_are_kept),
        cmocka_unit_test(false_peaks_alone_never_look_good),
        cmocka_unit_test(identical_and_rounded_values_have_a_sigma),
        cmocka_unit_test(a_lone_second_needs_earlier_ones_and_must_agree_with_them),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
