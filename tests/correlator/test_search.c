/* The full search on each back end. The frames need few transform sizes, since clFFT takes seconds
 * to compile each one. */
#include <math.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/base/random.h"
#include "tests/support/check.h"
#include "tests/support/trial_batch.h"

static enum backend_choice backend_of(void **state)
{
    return *(enum backend_choice *)*state;
}

static uint32_t below(struct random *random, uint32_t limit)
{
    return (uint32_t)(random_bits(random) % limit);
}

/* Two new frames of one signal, so delayed that the window lies at `lag`. */
static void add_pair_at(struct trial_batch *trial, struct synthetic recipe, uint32_t offset,
                        uint32_t window, double lag)
{
    uint32_t reference = trial_batch_add_frame(trial, recipe);
    recipe.noise_seed++;
    recipe.delay = lag - offset;
    uint32_t station = trial_batch_add_frame(trial, recipe);
    trial_batch_add_pair(trial, (struct correlator_pair){station, reference, offset, window});
}

/* Any window, offset, types, signs and lag; the reference is sometimes the longer frame. */
static void add_random_pair(struct trial_batch *trial, struct random *random, uint32_t count)
{
    struct synthetic recipe = {.seed = random_bits(random), .span = 3 * (size_t)count};
    recipe.bandwidth = 0.3 + 0.7 * random_uniform(random);
    recipe.snr = pow(10, 2 * random_uniform(random));
    recipe.count = count + (below(random, 3) ? 0 : below(random, count));
    recipe.type = (enum sample_type)below(random, 3);
    recipe.inverted = below(random, 2);
    struct correlator_pair pair = {.reference = trial_batch_add_frame(trial, recipe)};
    pair.window = count / 8 + 1 + below(random, count - count / 8 - 2);
    pair.offset = below(random, recipe.count - pair.window + 1);

    recipe.noise_seed++;
    recipe.count = count;
    recipe.type = (enum sample_type)below(random, 3);
    recipe.inverted = below(random, 2);
    recipe.delay = random_uniform(random) * (count - pair.window) - pair.offset;
    pair.station = trial_batch_add_frame(trial, recipe);
    trial_batch_add_pair(trial, pair);
}

static void add_mixed_pairs(struct trial_batch *trial, uint64_t seed, size_t count)
{
    static const uint32_t lengths[] = {3, 10240, 4, 33, 61, 64, 9973, 16384, 10241, 8193};
    struct random random = {seed};
    for (size_t i = 0; i < count; i++)
        add_random_pair(trial, &random, lengths[i % ARRAY_LENGTH(lengths)]);
}

static void any_shape_agrees_with_the_definition(void **state)
{
    for (uint32_t interpolation = 1; interpolation <= 64; interpolation *= 2) {
        /* Past 8 it is all clFFT's work, and each interpolation is two programs to compile. */
        if (backend_of(state) == BACKEND_FUSED && (interpolation == 4 || interpolation > 16))
            continue;
        struct trial_batch *trial = trial_batch_create(backend_of(state), interpolation, 0);
        size_t pairs = interpolation <= 4 ? 60 : 10;
        add_mixed_pairs(trial, interpolation, pairs);
        assert_true(trial_batch_check(trial) >= pairs / 4);
        trial_batch_destroy(&trial);
    }
}

static void the_published_windows_find_the_true_lag(void **state)
{
    static const uint32_t windows[] = {8090, 8192, 4768, 1192};
    struct trial_batch *trial = trial_batch_create(backend_of(state), 2, 0);
    double lags[16];
    for (size_t i = 0; i < ARRAY_LENGTH(lags); i++) {
        lags[i] = 700 + 51.13 * (double)i;
        struct synthetic recipe = {.seed = i, .bandwidth = 0.6, .count = 10240};
        add_pair_at(trial, recipe, 1066, windows[i % ARRAY_LENGTH(windows)], lags[i]);
    }
    assert_int_equal(trial_batch_check(trial), ARRAY_LENGTH(lags));
    /* Without noise there remain the window's ends, rounding to 8 bits and the straight line. */
    for (size_t i = 0; i < ARRAY_LENGTH(lags); i++) {
        CHECK_NEAR(trial->peaks[i].lag, lags[i], 0.02);
        CHECK_NEAR(trial->peaks[i].rho, 1, 0.15);
    }
    trial_batch_destroy(&trial);
}

static void assert_same_peaks(const struct correlator_peak *a, const struct correlator_peak *b,
                              size_t count)
{
    for (size_t i = 0; i < count; i++)
        assert_true(a[i].lag == b[i].lag && a[i].q == b[i].q && a[i].rho == b[i].rho &&
                    a[i].flags == b[i].flags);
}

/* All baselines of six stations, which share frames, and then pairs of other lengths. */
static struct trial_batch *create_network(enum backend_choice backend, uint32_t group_size)
{
    struct trial_batch *trial = trial_batch_create(backend, 2, group_size);
    for (uint32_t i = 0; i < 6; i++)
        trial_batch_add_frame(
            trial,
            (struct synthetic){.noise_seed = i, .delay = 31.3 * i, .snr = 2, .count = 10240});
    for (uint32_t reference = 0; reference < 6; reference++)
        for (uint32_t station = reference + 1; station < 6; station++) {
            uint32_t offset = station == 4 ? 1000 : 1066, window = station == 5 ? 4768 : 8090;
            trial_batch_add_pair(trial,
                                 (struct correlator_pair){station, reference, offset, window});
        }
    add_mixed_pairs(trial, 99, 20);
    return trial;
}

static void a_peak_does_not_depend_on_its_batch(void **state)
{
    struct trial_batch *trial = create_network(backend_of(state), 0);
    assert_true(trial_batch_check(trial) >= 15);
    size_t count = trial->batch.pair_count;
    for (size_t step = 1; step < count; step = 2 * step + 1) {
        struct correlator_peak peaks[TRIAL_PAIRS];
        for (size_t first = 0; first < count; first += step) {
            struct correlator_batch part = trial->batch;
            part.pairs += first;
            part.pair_count = count - first < step ? count - first : step;
            struct error error;
            CHECK_OK(correlator_run(trial->lane, &trial->task, &part, peaks + first, &error),
                     error);
        }
        assert_same_peaks(peaks, trial->peaks, count);
    }
    struct trial_batch *tuned = create_network(backend_of(state), 8);
    trial_batch_run(tuned);
    assert_same_peaks(tuned->peaks, trial->peaks, count);
    trial_batch_destroy(&tuned);
    trial_batch_destroy(&trial);
}

/* More spectra than a CPU device keeps at once: each pair has frames of its own. */
static void a_batch_past_the_limits_works(void **state)
{
    enum { PAIRS = 450, FRAMES = 2 * PAIRS };
    struct trial_batch *trial = create_network(backend_of(state), 0);
    trial_batch_run(trial);
    struct correlator_frame frames[FRAMES];
    struct correlator_pair pairs[PAIRS];
    for (uint32_t i = 0, frame = 0; i < PAIRS; i++, frame += 2) {
        struct correlator_pair model = trial->pairs[i % 15];
        frames[frame] = trial->frames[model.station];
        frames[frame + 1] = trial->frames[model.reference];
        pairs[i] = (struct correlator_pair){frame, frame + 1, model.offset, model.window};
    }
    struct correlator_batch batch = {frames, FRAMES, pairs, PAIRS};
    struct correlator_peak peaks[PAIRS];
    struct error error;
    CHECK_OK(correlator_run(trial->lane, &trial->task, &batch, peaks, &error), error);
    for (size_t first = 0; first < PAIRS; first += 15)
        assert_same_peaks(peaks + first, trial->peaks, 15);
    trial_batch_destroy(&trial);
}

static bool run_on_a_new_lane(void *context, size_t item, size_t worker, struct error *error)
{
    (void)worker;
    struct trial_batch *trial = context;
    struct lane *lane = lane_create(correlator_executor(trial->correlator, 0), error);
    void *samples = lane ? lane_samples(lane, trial->bytes, error) : NULL;
    if (samples)
        memcpy(samples, trial->samples, trial->bytes);
    bool ok = samples &&
              correlator_run(lane, &(struct correlator_task){.method = &method_full}, &trial->batch,
                             trial->peaks + (1 + item) * trial->batch.pair_count, error);
    lane_destroy(&lane);
    return ok;
}

static void lanes_that_start_together_agree(void **state)
{
    enum { LANES = 4 };
    struct trial_batch *trial = create_network(backend_of(state), 0);
    struct error error;
    CHECK_OK(parallel_for(LANES, LANES, run_on_a_new_lane, trial, &error), error);
    trial_batch_run(trial);
    size_t count = trial->batch.pair_count;
    for (size_t lane = 1; lane <= LANES; lane++)
        assert_same_peaks(trial->peaks + lane * count, trial->peaks, count);
    trial_batch_destroy(&trial);
}

static void a_peak_near_an_end_is_flagged(void **state)
{
    static const struct {
        uint32_t window;
        int lag;
        uint32_t flags;
    } cases[] = {
        {8090, -1, PEAK_NEAR_EDGE},
        {8090, 64, PEAK_NEAR_EDGE},
        {8090, 65, 0},
        {8090, 2085, 0},
        {8090, 2086, PEAK_NEAR_EDGE},
        {8090, 2151, PEAK_NEAR_EDGE},
        {10140, 25, PEAK_NEAR_EDGE},
        {10140, 26, 0},
        {10140, 74, 0},
        {10140, 75, PEAK_NEAR_EDGE},
    };
    struct trial_batch *trial = trial_batch_create(backend_of(state), 2, 0);
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++)
        add_pair_at(trial, (struct synthetic){.seed = i, .bandwidth = 0.5, .count = 10240}, 50,
                    cases[i].window, cases[i].lag);
    trial_batch_check(trial);
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++)
        assert_int_equal(trial->peaks[i].flags, cases[i].flags);
    trial_batch_destroy(&trial);
}

static void frames_without_a_signal_give_no_peak(void **state)
{
    struct trial_batch *trial = trial_batch_create(backend_of(state), 2, 0);
    for (uint64_t i = 0; i < 7; i++)
        add_pair_at(trial, (struct synthetic){.seed = i, .count = 10240, .type = SAMPLE_F32}, 1066,
                    8090, 900.5);
    float *station[7], *reference[7];
    for (size_t i = 0; i < 7; i++) {
        station[i] = (void *)(trial->samples + trial->frames[trial->pairs[i].station].at);
        reference[i] = (void *)(trial->samples + trial->frames[trial->pairs[i].reference].at);
    }
    for (size_t n = 0; n < 10240; n++) {
        station[0][n] = reference[1][n] = 0;
        station[2][n] = reference[3][1066 + n % 8090] = 3;
    }
    station[4][5000] = NAN;
    reference[5][5000] = INFINITY;
    trial_batch_run(trial);
    for (size_t i = 0; i < 6; i++)
        assert_int_equal(trial->peaks[i].flags, PEAK_NONE);
    assert_int_equal(trial->peaks[6].flags, 0);
    CHECK_NEAR(trial->peaks[6].lag, 900.5, 0.02);
    trial_batch_destroy(&trial);
}

static void an_empty_batch_is_no_fault(void **state)
{
    struct trial_batch *trial = trial_batch_create(backend_of(state), 2, 0);
    assert_int_equal(trial_batch_check(trial), 0);
    trial_batch_destroy(&trial);
}

static int run_on(const char *name, enum backend_choice backend)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(any_shape_agrees_with_the_definition, &backend),
        cmocka_unit_test_prestate(the_published_windows_find_the_true_lag, &backend),
        cmocka_unit_test_prestate(a_peak_does_not_depend_on_its_batch, &backend),
        cmocka_unit_test_prestate(a_batch_past_the_limits_works, &backend),
        cmocka_unit_test_prestate(lanes_that_start_together_agree, &backend),
        cmocka_unit_test_prestate(a_peak_near_an_end_is_flagged, &backend),
        cmocka_unit_test_prestate(frames_without_a_signal_give_no_peak, &backend),
        cmocka_unit_test_prestate(an_empty_batch_is_no_fault, &backend),
    };
    print_message("The %s back end\n", name);
    return cmocka_run_group_tests_name(name, tests, NULL, NULL);
}

/* With an argument, only the back end of that name. */
int main(int argc, char **argv)
{
    static const char *const names[] = {
        [BACKEND_VECTOR] = "vector", [BACKEND_FUSED] = "fused", [BACKEND_CLFFT] = "clfft"};
    int failed = 0;
    for (enum backend_choice backend = BACKEND_VECTOR; backend <= BACKEND_CLFFT; backend++)
        if (argc < 2 || strcmp(argv[1], names[backend]) == 0)
            failed += run_on(names[backend], backend);
    return failed;
}
