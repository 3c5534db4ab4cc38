/* The kernels under Oclgrind, with race checks and a small GPU's limits. ASan cannot see into a
 * kernel; Oclgrind can, but is thousands of times slower, so the cases are small.
 *
 * The program runs itself under Oclgrind once for each row of `cases`. To cover another kernel, add
 * a function that launches it and checks its results, and a row. */
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/base/array.h"
#include "host/bench/fma_peak.h"
#include "tests/support/check.h"
#include "tests/support/iq_trial.h"

/* Three stations, one of each sample type, whose pairs share frames. */
static void search(enum backend_choice backend, uint32_t count, uint32_t window)
{
    struct trial_batch *trial = trial_batch_create(backend, 2, 0);
    CHECK_CONTAINS(correlator_describe(trial->correlator), "Oclgrind");
    for (uint32_t i = 0; i < 3; i++)
        trial_batch_add_frame(
            trial,
            (struct synthetic){.delay = 5.3 * i, .count = count, .type = (enum sample_type)i});
    trial_batch_add_pair(trial, (struct correlator_pair){1, 0, (count - window) / 2, window});
    trial_batch_add_pair(trial, (struct correlator_pair){2, 0, (count - window) / 2, window});
    trial_batch_add_pair(trial, (struct correlator_pair){0, 2, count - window, window});
    assert_true(trial_batch_check(trial) >= 2);
    trial_batch_destroy(&trial);
}

static void clfft_search(void **state)
{
    (void)state;
    search(BACKEND_CLFFT, 1000, 700);
}

static void vector_search(void **state)
{
    (void)state;
    search(BACKEND_VECTOR, 1000, 700);
}

/* The folded transform, of a frame that is repeated; tracking has the other. The first pair needs
 * its whole lags alone, and the second every phase. */
static void fused_search(void **state)
{
    (void)state;
    struct trial_batch *trial = trial_batch_create(BACKEND_FUSED, 2, 0);
    for (uint32_t i = 0; i < 3; i++)
        trial_batch_add_frame(
            trial,
            (struct synthetic){.delay = 5.3 * i, .count = 8000, .type = (enum sample_type)i});
    trial_batch_add_pair(trial, (struct correlator_pair){1, 0, 800, 6400});
    trial_batch_add_pair(trial, (struct correlator_pair){1, 2, 2000, 4000});
    assert_int_equal(trial_batch_check(trial), 2);
    assert_int_equal(trial->meter.rough_pairs, 0);
    trial_batch_destroy(&trial);
}

/* Two pairs lock three stations, and the third is tracked. */
static void track(enum backend_choice backend, size_t lanes)
{
    struct trial_batch *trial = trial_batch_create(backend, 2, 0);
    trial->device->info.float_lanes = lanes;
    for (uint32_t i = 0; i < 3; i++) {
        struct synthetic recipe = {.delay = 5.3 * i, .count = 4000, .type = (enum sample_type)i};
        trial_batch_add_frame(trial, recipe);
        trial->frames[i].station = i;
        trial->frames[i].rate_hz = 1;
    }
    trial_batch_add_pair(trial, (struct correlator_pair){1, 0, 600, 2800});
    trial_batch_add_pair(trial, (struct correlator_pair){2, 0, 600, 2800});
    trial_batch_add_pair(trial, (struct correlator_pair){2, 1, 600, 2800});
    struct error error;
    CHECK_OK(correlator_run(trial->lane, &(struct correlator_task){.method = &method_track},
                            &trial->batch, trial->peaks, &error),
             error);
    assert_int_equal(trial->peaks[2].flags, PEAK_TRACKED);
    CHECK_NEAR(trial->peaks[2].lag, 605.3, 0.02);
    trial_batch_destroy(&trial);
}

static void clfft_track(void **state)
{
    (void)state;
    track(BACKEND_CLFFT, 1);
}

static void fused_track(void **state)
{
    (void)state;
    track(BACKEND_FUSED, 1);
}

static void vector_track(void **state)
{
    (void)state;
    track(BACKEND_VECTOR, 8);
}

static void wide_vector_track(void **state)
{
    (void)state;
    track(BACKEND_VECTOR, 16);
}

/* Two pairs are searched, and join the stations of the third. */
static void cohere(enum backend_choice backend, size_t lanes)
{
    struct trial_batch *trial = trial_batch_create(backend, 2, 0);
    trial->device->info.float_lanes = lanes;
    iq_trial_add_second(trial, 0, 181, 131);
    iq_trial_run(trial, 0, 3);
    iq_trial_check(trial, 0.05);
    trial_batch_destroy(&trial);
}

static void gpu_coherent(void **state)
{
    (void)state;
    cohere(BACKEND_FUSED, 1);
}

static void vector_coherent(void **state)
{
    (void)state;
    cohere(BACKEND_VECTOR, 8);
}

static void wide_vector_coherent(void **state)
{
    (void)state;
    cohere(BACKEND_VECTOR, 16);
}

/* Its own check runs it. */
static void detection(void **state)
{
    (void)state;
    struct trial_batch *trial = trial_batch_create(BACKEND_FUSED, 2, 0);
    struct error error;
    struct stream *stream = stream_borrow(correlator_executor(trial->correlator, 0), &error);
    CHECK_OK(stream && stream_detector(stream, &error), error);
    stream_return(&stream);
    trial_batch_destroy(&trial);
}

/* Their own check runs them, on both kinds of frame. */
static void form_beams(enum backend_choice backend, size_t lanes)
{
    struct trial_batch *trial = trial_batch_create(backend, 2, 0);
    trial->device->info.float_lanes = lanes;
    struct error error;
    struct stream *stream = stream_borrow(correlator_executor(trial->correlator, 0), &error);
    CHECK_OK(stream && stream_beamformer(stream, &error), error);
    stream_return(&stream);
    trial_batch_destroy(&trial);
}

static void gpu_beams(void **state)
{
    (void)state;
    form_beams(BACKEND_FUSED, 1);
}

static void vector_beams(void **state)
{
    (void)state;
    form_beams(BACKEND_VECTOR, 8);
}

static void wide_vector_beams(void **state)
{
    (void)state;
    form_beams(BACKEND_VECTOR, 16);
}

static void fma_peak(void **state)
{
    (void)state;
    struct error error;
    struct device *device = test_device_open();
    struct spread gflops = {0};
    CHECK_OK(fma_peak_measure(&device->info, 0, &gflops, &error), error);
    device_close(&device);
}

/* Shows that a fault would be seen. */
static void a_kernel_with_a_race(void **state)
{
    (void)state;
    const char *source = "kernel void race(global uint *x) { *x = get_global_id(0); }";
    struct error error;
    struct device *device = test_device_open();
    assert_int_equal(device->info.largest_group, 256);
    assert_int_equal(device->info.local_bytes, 32768);
    cl_kernel kernel = NULL;
    struct queue *queue = queue_create(device, &error);
    CHECK_OK(
        queue &&
            queue_kernels(queue, source, "", (const char *const[]){"race"}, &kernel, 1, &error) &&
            queue_launch(queue, kernel, NULL, 0, 1, 2, &error),
        error);
    queue_destroy(&queue);
    device_close(&device);
}

static const struct kernel_case {
    const char *name;
    CMUnitTestFunction run;
    const char *report; /* what Oclgrind must say; NULL for nothing at all */
    bool roomy;         /* with 48 KB of local memory, not 32 */
} cases[] = {
    {"clfft_search", clfft_search, NULL, false},
    {"vector_search", vector_search, NULL, false},
    {"fused_search", fused_search, NULL, false},
    {"fused_track", fused_track, NULL, true},
    {"detection", detection, NULL, false},
    {"clfft_track", clfft_track, NULL, false},
    {"vector_track", vector_track, NULL, false},
    {"wide_vector_track", wide_vector_track, NULL, false},
    {"gpu_coherent", gpu_coherent, NULL, false},
    {"vector_coherent", vector_coherent, NULL, false},
    {"wide_vector_coherent", wide_vector_coherent, NULL, false},
    {"gpu_beams", gpu_beams, NULL, false},
    {"vector_beams", vector_beams, NULL, false},
    {"wide_vector_beams", wide_vector_beams, NULL, false},
    {"fma_peak", fma_peak, NULL, false},
    {"a_kernel_with_a_race", a_kernel_with_a_race, "data race", false},
};

struct launch {
    const struct kernel_case *which;
    char *program;
    void *folder;
};

static void run_under_oclgrind(void **state)
{
    struct launch *launch = *state;
    char name[64], log[1024], small[] = "32768", large[] = "49152";
    snprintf(name, sizeof name, "%s", launch->which->name);
    snprintf(log, sizeof log, "%s", test_folder_path(&launch->folder, name).text);
    /* Oclgrind lacks an intrinsic that LLVM leaves behind when it inlines the vector kernels. */
    char plain[] = "-cl-opt-disable -Dalways_inline=noinline", optimised[] = " ";
    char *arguments[] = {"oclgrind",
                         "--build-options",
                         strstr(name, "vector") ? plain : optimised,
                         "--data-races",
                         "--max-wgsize",
                         "256",
                         "--local-mem-size",
                         launch->which->roomy ? large : small,
                         "--check-api",
                         "--log",
                         log,
                         launch->program,
                         name,
                         NULL};
    pid_t child = 0;
    int status = 0;
    if (posix_spawnp(&child, arguments[0], NULL, NULL, arguments, environ) != 0)
        fail_msg("oclgrind is not installed");
    assert_int_equal(waitpid(child, &status, 0), child);

    char report[4096] = "";
    FILE *file = fopen(log, "r");
    assert_non_null(file);
    size_t length = fread(report, 1, sizeof report - 1, file);
    fclose(file);
    if (launch->which->report)
        CHECK_CONTAINS(report, launch->which->report);
    else if (length > 0)
        fail_msg("Oclgrind reported:\n%s", report);
    assert_int_equal(status, 0);
}

static int run_case(const char *name)
{
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++)
        if (strcmp(name, cases[i].name) == 0) {
            const struct CMUnitTest tests[] = {{.name = name, .test_func = cases[i].run}};
            return cmocka_run_group_tests(tests, NULL, NULL);
        }
    return 1;
}

int main(int argc, char **argv)
{
    if (argc == 2)
        return run_case(argv[1]);
    void *folder = NULL;
    if (test_folder_create(&folder) != 0)
        return 1;
    setenv("XDG_CACHE_HOME", folder, 1);
    struct launch launches[ARRAY_LENGTH(cases)];
    struct CMUnitTest tests[ARRAY_LENGTH(cases)];
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        launches[i] = (struct launch){&cases[i], argv[0], folder};
        tests[i] = (struct CMUnitTest){
            .name = cases[i].name, .test_func = run_under_oclgrind, .initial_state = &launches[i]};
    }
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    return test_folder_remove(&folder) != 0 || failed;
}
