/* The trial run must refuse each way in which a device can go wrong. The device here is the
 * definition on the host, with a fault put into its answers. */
#include <math.h>
#include <stdlib.h>

#include "host/correlator/executor/known_answer.h"
#include "tests/support/check.h"
#include "tests/support/definition.h"

enum fault { SOUND, ZEROS, NOT_A_NUMBER, LAG, Q, RHO, TOP, FLAG, SECOND_PAIR, THIRD_PAIR, FAULTS };

struct pretence {
    uint32_t interpolation;
    enum fault fault;
    cl_command_queue commands;
};

static bool run_with_fault(void *space, cl_mem memory, const struct correlator_batch *batch,
                           struct backend_peak *peaks, struct error *error)
{
    (void)error;
    const struct pretence *pretence = space;
    enum fault fault = pretence->fault;
    size_t bytes = 0;
    assert_int_equal(clGetMemObjectInfo(memory, CL_MEM_SIZE, sizeof bytes, &bytes, NULL), 0);
    void *samples = malloc(bytes);
    assert_int_equal(
        clEnqueueReadBuffer(pretence->commands, memory, CL_TRUE, 0, bytes, samples, 0, NULL, NULL),
        0);
    for (size_t i = 0; fault != ZEROS && i < batch->pair_count; i++) {
        struct definition right =
            definition_of_pair(samples, batch->frames, batch->pairs[i], pretence->interpolation);
        peaks[i] = (struct backend_peak){
            .whole = (cl_int)floor(right.lag) + (fault == SECOND_PAIR && i == 1) +
                     (fault == THIRD_PAIR && i == 2),
            .fraction = (float)(right.lag - floor(right.lag)) + (fault == LAG ? 0.01F : 0),
            .q = fault == NOT_A_NUMBER ? NAN : (float)right.q * (fault == Q ? 1.02F : 1),
            .rho = (float)right.rho * (fault == RHO ? 0.98F : 1),
            .flags = fault == FLAG ? PEAK_NONE : 0,
            .top = (cl_int)lround(right.top) + (fault == TOP)};
    }
    free(samples);
    return true;
}

struct bench {
    struct device *device;
    struct queue *queue;
};

static bool passes(void **state, struct backend_shape shape, enum fault fault, struct error *error)
{
    static const struct backend pretender = {.name = "pretended", .search = run_with_fault};
    const struct bench *bench = *state;
    struct pretence pretence = {shape.interpolation, fault, bench->queue->commands};
    return known_answer_search(&(struct known_answer){bench->queue, &pretender, &pretence, shape},
                               error);
}

static void the_definition_passes_at_every_shape(void **state)
{
    struct error error;
    for (uint32_t size = 4; size <= 1 << 16; size *= 2)
        for (uint32_t factor = 1; factor <= 64 && factor * size <= 1 << 17; factor *= 2) {
            struct backend_shape shape = {.size = size, .interpolation = factor};
            CHECK_OK(passes(state, shape, SOUND, &error), error);
            shape.short_cut = size >= 1024 ? size / 8 * 5 : 0;
            CHECK_OK(passes(state, shape, SOUND, &error), error);
        }
}

static void every_fault_is_refused(void **state)
{
    const struct bench *bench = *state;
    struct backend_shape shape = {.size = 16384, .short_cut = 10240, .interpolation = 2};
    for (int fault = SOUND + 1; fault < FAULTS; fault++) {
        struct error error;
        assert_false(passes(state, shape, (enum fault)fault, &error));
        CHECK_CONTAINS(error.text, bench->device->info.name);
        CHECK_CONTAINS(error.text, "pretended kernels for 10240 samples got a known answer wrong");
    }
}

/* As if the signals had not been moved. */
static bool track_wrongly(void *space, const struct track_run *run, struct backend_peak *peaks,
                          struct error *error)
{
    (void)space;
    (void)run;
    (void)error;
    *peaks = (struct backend_peak){.q = 20, .rho = 1};
    return true;
}

static void wrong_tracking_is_refused(void **state)
{
    static const struct backend pretender = {.name = "pretended", .track = track_wrongly};
    const struct bench *bench = *state;
    const struct known_answer tried = {
        bench->queue, &pretender, NULL, {.size = 4096, .interpolation = 2}};
    struct error error;
    assert_false(known_answer_track(&tried, &error));
    CHECK_CONTAINS(error.text, "pretended tracking kernels for 4096 samples got a known answer");
}

int main(void)
{
    struct error error;
    struct bench bench = {.device = test_device_open()};
    bench.queue = queue_create(bench.device, &error);
    CHECK_OK(bench.queue, error);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(the_definition_passes_at_every_shape, &bench),
        cmocka_unit_test_prestate(every_fault_is_refused, &bench),
        cmocka_unit_test_prestate(wrong_tracking_is_refused, &bench),
    };
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    queue_destroy(&bench.queue);
    device_close(&bench.device);
    return failed;
}
