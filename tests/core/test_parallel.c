#include "tests/support/check.h"

#include <stdlib.h>

#include "core/base/array.h"
#include "core/base/parallel.h"

static void a_task_of_slurm_keeps_to_its_share(void **state)
{
    (void)state;
    static const char *const names[] = {"SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"};
    for (size_t i = 0; i < ARRAY_LENGTH(names); i++)
        unsetenv(names[i]);
    size_t all = parallel_cores();
    for (size_t i = 0; i < ARRAY_LENGTH(names); i++) {
        static const char *const no_limits[] = {"", "0", "-1", "many", "1000000"};
        for (size_t k = 0; k < ARRAY_LENGTH(no_limits); k++) {
            setenv(names[i], no_limits[k], 1);
            assert_int_equal(parallel_cores(), all);
        }
        setenv(names[i], "1", 1);
        assert_int_equal(parallel_cores(), 1);
        unsetenv(names[i]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_task_of_slurm_keeps_to_its_share)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
