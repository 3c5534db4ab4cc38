/* A program that uses the library may have set a locale in which printf writes a decimal comma. */
#include "tests/support/check.h"

#include <locale.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/trial_batch.h"

static void use_decimal_comma(void **state)
{
    static const char numbers[] = "LC_NUMERIC\ndecimal_point \",\"\nthousands_sep \"\"\n"
                                  "grouping -1\nEND LC_NUMERIC\n";
    struct test_path source = test_folder_write(state, "source", numbers, sizeof numbers - 1);
    struct test_path made = test_folder_path(state, "comma");
    char program[] = "localedef", options[] = "-ci", quiet[] = "--quiet";
    char *words[] = {program, quiet, options, source.text, made.text, NULL};
    pid_t process;
    assert_int_equal(posix_spawnp(&process, program, NULL, NULL, words, environ), 0);
    waitpid(process, NULL, 0); /* its status tells of the categories that were left out */
    setenv("LOCPATH", *state, 1);
    assert_non_null(setlocale(LC_NUMERIC, "comma"));
    unsetenv("LOCPATH");
}

static void clfft_is_right_under_a_decimal_comma(void **state)
{
    use_decimal_comma(state);
    struct trial_batch *trial = trial_batch_create(BACKEND_CLFFT, 2, 0);
    for (int i = 0; i < 2; i++)
        trial_batch_add_frame(trial, (struct synthetic){.delay = 5.3 * i, .count = 10240});
    trial_batch_add_pair(trial, (struct correlator_pair){1, 0, 1066, 8090});
    assert_int_equal(trial_batch_check(trial), 1);
    trial_batch_destroy(&trial);
    char text[8];
    snprintf(text, sizeof text, "%.1f", 1.5);
    assert_string_equal(text, "1,5");
    setlocale(LC_NUMERIC, "C");
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test_setup_teardown(
        clfft_is_right_under_a_decimal_comma, test_folder_create, test_folder_remove)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
