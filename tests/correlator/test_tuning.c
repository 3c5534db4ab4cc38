#include <stdlib.h>

#include "host/correlator/correlator.h"
#include "tests/support/check.h"

static struct correlator *create(enum backend_choice backend,
                                 const struct correlator_tuning *tuning)
{
    struct correlator_options options = {
        .device = "0", .backend = backend, .interpolation = 2, .lanes = 1, .tuning = tuning};
    struct error error;
    struct correlator *correlator = correlator_create(&options, &error);
    CHECK_OK(correlator, error);
    return correlator;
}

static size_t batch_pairs(enum backend_choice backend, const struct correlator_tuning *tuning)
{
    struct correlator *correlator = create(backend, tuning);
    size_t pairs = correlator_batch_limits(correlator, 0).pairs;
    correlator_destroy(&correlator);
    return pairs;
}

static void tuning_is_kept_for_its_own_back_end(void **state)
{
    setenv("XDG_CACHE_HOME", *state, 1);
    size_t usual = batch_pairs(BACKEND_CLFFT, NULL);
    struct correlator *correlator = create(BACKEND_CLFFT, NULL);
    struct error error;
    CHECK_OK(correlator_remember_tuning(correlator, (struct correlator_tuning){77, 32}, &error),
             error);
    correlator_destroy(&correlator);

    correlator = create(BACKEND_CLFFT, NULL);
    assert_int_equal(correlator_executor(correlator, 0)->shape.group_size, 32);
    correlator_destroy(&correlator);
    assert_int_equal(batch_pairs(BACKEND_CLFFT, NULL), 77);
    assert_int_equal(batch_pairs(BACKEND_CLFFT, &(struct correlator_tuning){0}), usual);
    assert_int_equal(batch_pairs(BACKEND_VECTOR, NULL), usual);
}

static void a_batch_fits_a_device_with_small_buffers(void **state)
{
    (void)state;
    struct correlator *correlator = create(BACKEND_AUTO, &(struct correlator_tuning){16000, 0});
    correlator_executor(correlator, 0)->device->info.largest_buffer_bytes = 1 << 20;
    assert_in_range(correlator_batch_limits(correlator, 0).sample_bytes, 1 << 18, 1 << 19);
    correlator_destroy(&correlator);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_batch_fits_a_device_with_small_buffers),
        cmocka_unit_test_setup_teardown(tuning_is_kept_for_its_own_back_end, test_folder_create,
                                        test_folder_remove),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
