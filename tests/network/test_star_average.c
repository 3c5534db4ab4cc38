#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/base/limits.h"
#include "core/base/random.h"
#include "od/network/star_average.h"
#include "tests/support/check.h"

enum { SECONDS = 60 };
static const double CENTRE_S = 43230;

struct scene {
    size_t stations;
    int bins;
    double spread;      /* the clocks' scatter is 6 ns times this to a power from -1 to 1 */
    double absent;      /* the chance that a station misses a second */
    double false_peaks; /* and that it is microseconds off */
    double fade_ns;     /* the sigma in every third second */
    bool dead_first;    /* the first station reads noise, and is the reference all the same */
};

struct score {
    double chi_square; /* of the stations about their weighted mean, for each degree of freedom */
    double rms_ns;
    size_t lines;
};

static size_t draw_bin(const struct scene *scene, const double level_ns[], struct random *random,
                       struct star_sample samples[])
{
    size_t count = 0;
    for (int second = 0; second < SECONDS; second++) {
        size_t first = count;
        double from_s = second - SECONDS / 2.0;
        for (size_t k = 0; k < scene->stations; k++) {
            double clock_ns = 6 * pow(scene->spread, (double)(k % 3) - 1);
            double sigma_ns =
                scene->fade_ns > 0 && (k + (size_t)second) % 3 == 0 ? scene->fade_ns : 1;
            double delay_ns = level_ns[k] * (1 + 1e-6 * from_s) +
                              hypot(clock_ns, sigma_ns) * random_normal(random);
            if (random_uniform(random) < scene->false_peaks || (scene->dead_first && k == 0))
                delay_ns += 4e4 * (random_uniform(random) - 0.5);
            if (random_uniform(random) >= scene->absent)
                samples[count++] =
                    (struct star_sample){CENTRE_S + from_s, delay_ns, sigma_ns, (int)k, false};
        }
        for (size_t i = count; i-- > first;)
            samples[i].delay_ns -= samples[first].delay_ns;
        samples[first].is_reference = true;
        samples[first].sigma_ns = NAN;
        count = count - first > 1 ? count : first;
    }
    return count;
}

static struct score run(struct scene scene)
{
    struct error error;
    struct random random = {scene.stations};
    struct arena arena = {0};
    struct star_averager *averager = star_averager_create(&arena, &error);
    struct star_sample *samples = array_create(SECONDS * scene.stations, sizeof *samples, &error);
    double level_ns[LIMIT_STATIONS], freedom = 0;
    struct average lines[LIMIT_STATIONS];
    struct score score = {0};
    for (int bin = 0; bin < scene.bins; bin++) {
        for (size_t k = 0; k < scene.stations; k++)
            level_ns[k] = 1e6 * random_normal(&random);
        size_t count = draw_bin(&scene, level_ns, &random, samples);
        CHECK_OK(star_average_fit(averager, samples, count, scene.stations, lines, &error), error);
        double sums[2][3] = {{0}}, origin_ns = NAN; /* weighted and not: of 1, errors, squares */
        for (size_t k = scene.dead_first; k < scene.stations; k++) {
            struct average_value value = average_at(&lines[k], CENTRE_S);
            origin_ns = isnan(origin_ns) ? value.tdoa_ns - level_ns[k] : origin_ns;
            double error_ns = value.tdoa_ns - level_ns[k] - origin_ns;
            for (int power = 0; power < 3; power++) {
                sums[0][power] += pow(error_ns, power) / (value.sigma_ns * value.sigma_ns);
                sums[1][power] += pow(error_ns, power);
            }
            score.lines += lines[k].count >= 10;
        }
        score.chi_square += sums[0][2] - sums[0][1] * sums[0][1] / sums[0][0];
        score.rms_ns += sums[1][2] - sums[1][1] * sums[1][1] / sums[1][0];
        freedom += sums[1][0] - 1;
    }
    score.chi_square /= freedom;
    score.rms_ns = sqrt(score.rms_ns / freedom);
    print_message(
        "%4zu stations, spread %g, %2.0f%% absent, %2.0f%% false: chi-square %.3f, %.3f ns\n",
        scene.stations, scene.spread, 100 * scene.absent, 100 * scene.false_peaks, score.chi_square,
        score.rms_ns);
    assert_int_equal(score.lines, (size_t)scene.bins * (scene.stations - scene.dead_first));
    free(samples);
    arena_release(&arena);
    return score;
}

/* Each has 2000 degrees of freedom or more, so that 0.12 is nearly four sigmas. */
static void errors_follow_the_sigmas(void **state)
{
    (void)state;
    const size_t sizes[] = {2, 3, 5, 48, LIMIT_STATIONS};
    for (size_t i = 0; i < ARRAY_LENGTH(sizes); i++) {
        struct scene scene = {
            .stations = sizes[i], .bins = 2000 / (int)(sizes[i] - 1) + 1, .spread = 1};
        struct score plain = run(scene);
        CHECK_NEAR(plain.chi_square, 1, 0.12);
        CHECK_NEAR(plain.rms_ns / sqrt(37.0 / SECONDS), 1, 0.06);
        scene.spread = 4;
        scene.absent = 0.15;
        scene.false_peaks = 0.05;
        CHECK_NEAR(run(scene).chi_square, 1, 0.12);
    }
}

static void a_dead_reference_harms_no_other_station(void **state)
{
    (void)state;
    struct score score =
        run((struct scene){.stations = 8, .bins = 300, .spread = 1, .dead_first = true});
    CHECK_NEAR(score.chi_square, 1, 0.12);
    CHECK_NEAR(score.rms_ns / sqrt(37.0 / SECONDS), 1, 0.06);
}

/* Equal weights would give 2.4 ns, and the best are the inverse variances. */
static void seconds_count_by_their_sigmas(void **state)
{
    (void)state;
    struct score score =
        run((struct scene){.stations = 256, .bins = 8, .spread = 1, .fade_ns = 30});
    CHECK_NEAR(score.chi_square, 1, 0.15);
    CHECK_NEAR(score.rms_ns * sqrt(40 / 37.0 + 20 / 936.0), 1, 0.15);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(errors_follow_the_sigmas),
        cmocka_unit_test(a_dead_reference_harms_no_other_station),
        cmocka_unit_test(seconds_count_by_their_sigmas),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
