/* The coherent method where the end-to-end tests cannot reach: each engine, the cutting of
 * batches, the least frames, and a device that is wrong. */
#include <math.h>
#include <string.h>

#include "tests/support/check.h"
#include "tests/support/iq_trial.h"

static void each_engine_finds_the_truth(void **state)
{
    (void)state;
    static const uint32_t shapes[][2] = {{10240, 8090}, {3001, 777}, {1200, 1111}, {70000, 69000}};
    for (size_t lanes = 0; lanes <= 16; lanes += 8) {
        struct trial_batch *trial =
            trial_batch_create(lanes ? BACKEND_VECTOR : BACKEND_FUSED, 2, 0);
        trial->device->info.float_lanes = lanes;
        for (int32_t i = 0; i < (lanes ? 4 : 3); i++)
            iq_trial_add_second(trial, i * COHERENT_PERIOD_S, shapes[i][0], shapes[i][1]);
        iq_trial_run(trial, 0, trial->batch.pair_count);
        iq_trial_check(trial, 0.02);
        trial_batch_destroy(&trial);
    }
}

static void peaks_do_not_depend_on_the_batches(void **state)
{
    enum { SECONDS = 20, PAIRS = 3 * SECONDS };
    struct trial_batch *trial = trial_batch_create(*(enum backend_choice *)*state, 2, 0);
    for (int32_t i = 0; i < SECONDS; i++)
        iq_trial_add_second(trial, 48 + i, 1000, 700);
    iq_trial_run(trial, 0, PAIRS);
    iq_trial_check(trial, 0.02);
    struct correlator_peak whole[PAIRS];
    size_t searched = 0;
    for (size_t i = 0; i < PAIRS; i++) {
        whole[i] = trial->peaks[i];
        searched += !(whole[i].flags & PEAK_TRACKED);
    }
    assert_int_equal(searched, 4); /* two stations in each of two periods */
    for (size_t pairs = 3; pairs <= 15; pairs += 12) {
        for (size_t first = 0; first < PAIRS; first += pairs)
            iq_trial_run(trial, first, pairs);
        for (size_t i = 0; i < PAIRS; i++) {
            CHECK_NEAR(trial->peaks[i].lag, whole[i].lag, 0);
            CHECK_NEAR(trial->peaks[i].q, whole[i].q, 0);
            assert_int_equal(trial->peaks[i].flags, whole[i].flags);
        }
    }
    trial_batch_destroy(&trial);
}

static void tiny_windows_find_nothing(void **state)
{
    (void)state;
    struct trial_batch *trial = trial_batch_create(BACKEND_VECTOR, 2, 0);
    for (uint32_t window = 2; window <= 20; window++)
        iq_trial_add_second(trial, (int32_t)window, window + 2 + window % 3, window);
    iq_trial_run(trial, 0, trial->batch.pair_count);
    for (size_t i = 0; i < trial->batch.pair_count; i++)
        assert_true(trial->peaks[i].q < 3 && isfinite(trial->peaks[i].lag));
    trial_batch_destroy(&trial);
}

static bool sum_nothing(void *space, cl_mem samples, const struct iq_job *jobs, size_t count,
                        struct iq_sums *sums, struct error *error)
{
    bool ran = iq_engine_vector.sum(space, samples, jobs, count, sums, error);
    memset(sums, 0, count * sizeof *sums);
    return ran;
}

static bool sweep_nothing(void *space, cl_mem samples, const struct iq_job *job,
                          struct iq_top *tops, struct error *error)
{
    bool ran = iq_engine_vector.sweep(space, samples, job, tops, error);
    memset(tops, 0, (2 * job->reach + 1) * sizeof *tops);
    return ran;
}

static void a_wrong_device_is_refused(void **state)
{
    (void)state;
    struct trial_batch *trial = trial_batch_create(BACKEND_VECTOR, 2, 0);
    iq_trial_add_second(trial, 0, 1000, 700);
    trial->task = (struct correlator_task){.method = &method_coherent, .search_hz = NAN};
    struct executor *executor = correlator_executor(trial->correlator, 0);
    struct iq_engine engines[2] = {iq_engine_vector, iq_engine_vector};
    engines[0].sum = sum_nothing;
    engines[1].sweep = sweep_nothing;
    for (size_t i = 0; i < 2; i++) {
        struct backend faulty = backend_vector;
        faulty.iq = &engines[i];
        executor->backend = &faulty;
        struct error error;
        assert_false(
            correlator_run(trial->lane, &trial->task, &trial->batch, trial->peaks, &error));
        CHECK_CONTAINS(error.text, "coherent vector kernels got a known answer wrong");
        executor->backend = &backend_vector;
    }
    trial_batch_destroy(&trial);
}

int main(void)
{
    enum backend_choice vector = BACKEND_VECTOR, fused = BACKEND_FUSED;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_engine_finds_the_truth),
        cmocka_unit_test_prestate(peaks_do_not_depend_on_the_batches, &vector),
        cmocka_unit_test_prestate(peaks_do_not_depend_on_the_batches, &fused),
        cmocka_unit_test(tiny_windows_find_nothing),
        cmocka_unit_test(a_wrong_device_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
