/* The back ends' short cuts, on the signals that would break them. */
#include <math.h>

#include "core/base/random.h"
#include "tests/support/check.h"
#include "tests/support/trial_batch.h"

/* A back end, and the vector width and local memory that its device is taken to have. */
struct variant {
    enum backend_choice backend;
    size_t lanes, local_bytes;
};

static struct trial_batch *create_trial(void **state, uint32_t interpolation)
{
    const struct variant *variant = *state;
    struct trial_batch *trial = trial_batch_create(variant->backend, interpolation, 0);
    trial->device->info.float_lanes = variant->lanes;
    if (variant->local_bytes)
        trial->device->info.local_bytes = variant->local_bytes;
    return trial;
}

static float *floats_of(struct trial_batch *trial, uint32_t frame)
{
    return (void *)(trial->samples + trial->frames[frame].at);
}

/* Two new frames of floats, whose window from 50 lies at `lag`. */
static struct correlator_pair add_pair(struct trial_batch *trial, struct synthetic recipe,
                                       double lag)
{
    recipe.type = SAMPLE_F32;
    recipe.noise_seed = 2 * recipe.seed;
    struct correlator_pair pair = {.offset = 50, .window = recipe.count - recipe.count / 5};
    pair.reference = trial_batch_add_frame(trial, recipe);
    recipe.noise_seed++;
    recipe.delay = lag - pair.offset;
    pair.station = trial_batch_add_frame(trial, recipe);
    trial_batch_add_pair(trial, pair);
    return pair;
}

/* With 8 and 16 lanes between them, these have every kind of pass and both heights. */
static void the_tuned_lengths_agree_with_the_definition(void **state)
{
    static const uint32_t lengths[] = {8192, 10240, 16384};
    struct random random = {1};
    for (uint32_t interpolation = 1; interpolation <= 4; interpolation *= 2) {
        struct trial_batch *trial = create_trial(state, interpolation);
        for (uint64_t i = 0; i < 45; i++) {
            struct synthetic recipe = {.seed = i, .count = lengths[i % ARRAY_LENGTH(lengths)]};
            recipe.bandwidth = i % 2 ? 1 : 0.1 + 0.9 * random_uniform(&random);
            recipe.snr = pow(10, 4 * random_uniform(&random) - 2);
            add_pair(trial, recipe, 100 + 1400 * random_uniform(&random));
        }
        assert_true(trial_batch_check(trial) >= 25);
        trial_batch_destroy(&trial);
    }
}

/* One length for each plan below the tuned ones; each plan must first pass its known answer. */
static void every_shorter_plan_agrees_with_the_definition(void **state)
{
    static const uint32_t lengths[] = {640, 1024, 1280, 2048, 2560, 4096, 5120};
    struct trial_batch *trial = create_trial(state, 2);
    for (uint64_t i = 0; i < ARRAY_LENGTH(lengths); i++)
        add_pair(trial, (struct synthetic){.seed = i, .snr = 10, .count = lengths[i]},
                 0.1 * lengths[i] + 0.3);
    assert_int_equal(trial_batch_check(trial), ARRAY_LENGTH(lengths));
    trial_batch_destroy(&trial);
}

/* Where a 10240-point transform strays furthest from the definition's 16384. */
static void weak_narrow_peaks_near_an_end(void **state)
{
    struct trial_batch *trial = create_trial(state, 2);
    for (uint64_t i = 0; i < 100; i++) {
        struct synthetic recipe = {.seed = i, .count = 10240};
        recipe.bandwidth = i < 60 ? 0.1 : 0.02;
        recipe.snr = i < 60 ? 0.16 : 1;
        add_pair(trial, recipe, i % 2 ? 70 + 0.37 * (double)i : 1975 - 0.37 * (double)i);
    }
    assert_true(trial_batch_check(trial) >= 50);
    trial_batch_destroy(&trial);
}

/* The higher peak lies between two lags, where the whole lags show it as the lower. */
static void the_higher_of_two_paths_wins(void **state)
{
    struct trial_batch *trial = create_trial(state, 2);
    struct synthetic recipe = {.seed = 3, .count = 10240};
    struct correlator_pair strong = add_pair(trial, recipe, 700.5);
    struct correlator_pair weak = add_pair(trial, recipe, 1200);
    for (size_t n = 0; n < recipe.count; n++)
        floats_of(trial, strong.station)[n] += 0.9F * floats_of(trial, weak.station)[n];
    assert_int_equal(trial_batch_check(trial), 2);
    CHECK_NEAR(trial->peaks[0].lag, 700.5, 0.05);
    trial_batch_destroy(&trial);
}

/* The second path is brought to just over or under the first's height, at the definition's lags. */
static void two_paths_of_nearly_one_height_are_told_apart(void **state)
{
    struct trial_batch *trial = create_trial(state, 2);
    for (uint64_t i = 0; i < 12; i++) {
        struct synthetic recipe = {.seed = i, .snr = 1, .count = 10240};
        const struct correlator_pair pair = add_pair(trial, recipe, 700.5);
        const uint32_t echo = add_pair(trial, recipe, i % 2 ? 1020.5 : 1200).station;
        trial->batch.pair_count--;
        float *sum = floats_of(trial, pair.station), *second = floats_of(trial, echo);
        for (int halving = 0, sign = 1; halving < 15; halving++) {
            for (size_t n = 0; n < recipe.count; n++)
                sum[n] += ldexpf((float)sign, -halving) * second[n];
            sign = definition_of_pair(trial->samples, trial->frames, pair, 2).lag < 800 ? 1 : -1;
        }
        for (size_t n = 0; n < recipe.count; n++)
            sum[n] += (i % 4 < 2 ? 2e-4F : -2e-4F) * second[n];
    }
    assert_int_equal(trial_batch_check(trial), 12);
    trial_batch_destroy(&trial);
}

/* An interleaved converter leaves a tone at half the rate, whose power differs between lags. */
static void offsets_and_tones_at_the_band_edges(void **state)
{
    static const double cycles[] = {0, 0.4, 3, 5120, 5119.3, 5118, 5112, 5095, 5050};
    struct trial_batch *trial = create_trial(state, 2);
    for (uint64_t i = 0; i < 3 * ARRAY_LENGTH(cycles); i++) {
        struct correlator_pair pair =
            add_pair(trial, (struct synthetic){.seed = i, .snr = 3, .count = 10240}, 900.3);
        double step = 2 * M_PI * cycles[i / 3] / 10240, height = 0.1 * (double)(1 + i % 3);
        height /= trial->frames[pair.station].scale;
        for (int n = 0; n < 10240; n++) {
            floats_of(trial, pair.station)[n] += (float)(height * cos(step * n + (double)i));
            floats_of(trial, pair.reference)[n] += (float)(height * cos(step * n));
        }
    }
    assert_true(trial_batch_check(trial) >= 20);
    trial_batch_destroy(&trial);
}

/* Each station has the tone in a phase of its own. */
static void add_toned_pair(struct trial_batch *trial, uint64_t seed, double edge)
{
    struct random random = random_stream(seed, 0);
    struct synthetic recipe = {.seed = seed, .snr = 0.43, .count = 10240};
    struct correlator_pair pair = add_pair(trial, recipe, 200 + 1600 * random_uniform(&random));
    const double step = 2 * M_PI * (edge + pow(10, -2 - 3 * random_uniform(&random)));
    const double height =
        (0.03 + 0.4 * random_uniform(&random)) / trial->frames[pair.station].scale;
    for (int end = 0; end < 2; end++) {
        float *values = floats_of(trial, end ? pair.station : pair.reference);
        const double phase = 2 * M_PI * random_uniform(&random);
        for (uint32_t n = 0; n < recipe.count; n++)
            values[n] += (float)(height * cos(step * n + phase));
    }
}

/* The listed seeds are the worst of 3000 when tones are taken for noise. */
static void tones_a_little_off_the_band_edges(void **state)
{
    static const uint64_t worst[] = {365,  399,  534,  743,  787,  856,
                                     1153, 1516, 1788, 2074, 2456, 2900};
    struct trial_batch *trial = create_trial(state, 2);
    for (uint64_t i = 0; i < 40; i++) {
        const uint64_t seed = i < ARRAY_LENGTH(worst) ? worst[i] : i;
        add_toned_pair(trial, seed, seed % 4 ? 0 : 0.5);
    }
    assert_true(trial_batch_check(trial) >= 20);
    trial_batch_destroy(&trial);
}

/* Correlations of 0.3 as in real data, 0.999, and what gives a Q near 6; then noise. */
static void few_ordinary_pairs_are_rough(void **state)
{
    static const struct {
        double snr, bandwidth;
        uint32_t count, pairs;
        bool ordinary;
    } cases[] = {{0.43, 0, 10240, 60, true},    {1000, 0, 10240, 20, true},
                 {0.43, 0.7, 9001, 20, true},   {0.5, 0, 8192, 20, true},
                 {0.8, 0, 4096, 20, true},      {0.13, 0, 10240, 30, false},
                 {0.15, 0.3, 10240, 10, false}, {1e-6, 0, 10240, 20, false}};
    size_t ordinary = 0, rough = 0;
    struct random random = {2};
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct trial_batch *trial = create_trial(state, 2);
        for (uint32_t k = 0; k < cases[i].pairs; k++)
            add_pair(trial,
                     (struct synthetic){.seed = 100 * i + k,
                                        .snr = cases[i].snr,
                                        .bandwidth = cases[i].bandwidth,
                                        .count = cases[i].count},
                     cases[i].count * (0.02 + 0.16 * random_uniform(&random)));
        size_t compared = trial_batch_check(trial);
        if (cases[i].ordinary) {
            assert_int_equal(compared, cases[i].pairs);
            ordinary += cases[i].pairs;
            rough += trial->meter.rough_pairs;
        }
        trial_batch_destroy(&trial);
    }
    assert_true(100 * rough < ordinary);
}

/* Half precision has a narrow range, and floats come in any unit. */
static void the_samples_may_have_any_size(void **state)
{
    static const float gains[] = {1e-15F, 1e-4F, 3e4F, 1e15F};
    struct trial_batch *trial = create_trial(state, 2);
    for (uint64_t i = 0; i < ARRAY_LENGTH(gains); i++) {
        struct synthetic recipe = {.seed = i, .snr = 1, .count = 10240};
        struct correlator_pair pair = add_pair(trial, recipe, 900.3);
        for (uint32_t n = 0; n < recipe.count; n++)
            floats_of(trial, pair.station)[n] *= gains[i];
    }
    assert_int_equal(trial_batch_check(trial), ARRAY_LENGTH(gains));
    assert_int_equal(trial->meter.rough_pairs, 0);
    trial_batch_destroy(&trial);
}

static void an_inverted_station_has_the_definitions_q(void **state)
{
    struct trial_batch *trial = create_trial(state, 4);
    for (uint64_t i = 0; i < 8; i++) {
        struct synthetic recipe = {.seed = i, .snr = 5, .count = 10240};
        trial->frames[add_pair(trial, recipe, 900 + (double)i / 8).station].scale *= -1;
    }
    trial_batch_check(trial);
    /* Only a side lobe, a fifth of the peak, points upwards. */
    for (size_t i = 0; i < 8; i++)
        CHECK_NEAR(trial->peaks[i].rho, 0.18, 0.04);
    trial_batch_destroy(&trial);
}

static void the_longest_frames_work(void **state)
{
    struct trial_batch *trial = create_trial(state, 2);
    add_pair(trial, (struct synthetic){.snr = 0.1, .count = 1 << 20, .span = 1 << 20}, 123456.78);
    assert_int_equal(trial_batch_check(trial), 1);
    trial_batch_destroy(&trial);
}

int main(void)
{
    struct variant eight = {BACKEND_VECTOR, 8, 0}, sixteen = {BACKEND_VECTOR, 16, 0};
    struct variant fused = {BACKEND_FUSED, 1, 0}, small = {BACKEND_FUSED, 1, 32 << 10};
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(the_tuned_lengths_agree_with_the_definition, &eight),
        cmocka_unit_test_prestate(the_tuned_lengths_agree_with_the_definition, &sixteen),
        cmocka_unit_test_prestate(every_shorter_plan_agrees_with_the_definition, &eight),
        cmocka_unit_test_prestate(weak_narrow_peaks_near_an_end, &eight),
        cmocka_unit_test_prestate(weak_narrow_peaks_near_an_end, &sixteen),
        cmocka_unit_test_prestate(the_higher_of_two_paths_wins, &eight),
        cmocka_unit_test_prestate(offsets_and_tones_at_the_band_edges, &eight),
        cmocka_unit_test_prestate(offsets_and_tones_at_the_band_edges, &sixteen),
        cmocka_unit_test_prestate(an_inverted_station_has_the_definitions_q, &eight),
        cmocka_unit_test_prestate(the_longest_frames_work, &eight),
        cmocka_unit_test_prestate(tones_a_little_off_the_band_edges, &eight),
        cmocka_unit_test_prestate(few_ordinary_pairs_are_rough, &eight),
        cmocka_unit_test_prestate(few_ordinary_pairs_are_rough, &fused),
        cmocka_unit_test_prestate(few_ordinary_pairs_are_rough, &small),
        cmocka_unit_test_prestate(tones_a_little_off_the_band_edges, &fused),
        cmocka_unit_test_prestate(offsets_and_tones_at_the_band_edges, &fused),
        cmocka_unit_test_prestate(weak_narrow_peaks_near_an_end, &fused),
        cmocka_unit_test_prestate(the_higher_of_two_paths_wins, &fused),
        cmocka_unit_test_prestate(two_paths_of_nearly_one_height_are_told_apart, &eight),
        cmocka_unit_test_prestate(two_paths_of_nearly_one_height_are_told_apart, &fused),
        cmocka_unit_test_prestate(an_inverted_station_has_the_definitions_q, &fused),
        cmocka_unit_test_prestate(the_samples_may_have_any_size, &fused),
        cmocka_unit_test_prestate(the_samples_may_have_any_size, &small),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
