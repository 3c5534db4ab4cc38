/* Paths, whole files and the tables of a day. */
#include "tests/support/check.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/base/random.h"
#include "core/file/path.h"
#include "core/file/whole_file.h"
#include "host/results/day_table.h"
#include "tests/support/link.h"

enum { DAY = 16964, SECONDS = 40, TEXT_SIZE = 2048 };

#define TABLE "tdoa/2016-06-12.csv"
#define HEADER "time,value"

static void check_file(void **state, const char *name, const char *expected)
{
    char text[TEXT_SIZE] = "";
    FILE *file = fopen(test_folder_path(state, name).text, "rb");
    assert_non_null(file);
    text[fread(text, 1, sizeof text - 1, file)] = '\0';
    fclose(file);
    assert_string_equal(text, expected);
}

static size_t count_entries(void **state, const char *folder)
{
    struct error error;
    struct path_list list;
    CHECK_OK(path_list_folder(test_folder_path(state, folder).text, &list, &error), error);
    size_t count = list.count;
    path_list_release(&list);
    return count;
}

static void append_row(char text[TEXT_SIZE], int second, int value)
{
    size_t at = strlen(text);
    snprintf(text + at, TEXT_SIZE - at, "2016-06-12T00:00:%02dZ,%d\n", second, value);
}

static bool replace(const char *out_dir, struct utc_span span, const char *rows,
                    struct error *error)
{
    struct file_lock *lock = results_lock(out_dir, "tdoa", DAY, error);
    struct day_table *table =
        lock ? day_table_create(out_dir, "tdoa", DAY, span, HEADER, error) : NULL;
    bool done = table && day_table_write(table, rows, strlen(rows), error) &&
                day_table_commit(table, error);
    day_table_destroy(&table);
    file_lock_release(&lock);
    return done;
}

static struct utc_span span_of(int from, int to)
{
    return (struct utc_span){{DAY, from}, {DAY, to}};
}

static void random_spans_replace_only_their_rows(void **state)
{
    struct random random = {7};
    struct error error;
    int values[SECONDS + 1] = {[SECONDS] = 1};
    char rows[TEXT_SIZE] = "";
    append_row(rows, SECONDS, 1);
    CHECK_OK(replace(*state, utc_span_all(), rows, &error), error);
    for (int run = 1; run <= 50; run++) {
        int from = (int)(random_bits(&random) % SECONDS);
        int to = from + (int)(random_bits(&random) % (unsigned)(SECONDS - from));
        rows[0] = '\0';
        char expected[TEXT_SIZE] = HEADER "\n";
        for (int second = 0; second <= SECONDS; second++) {
            if (second >= from && second <= to)
                values[second] = random_bits(&random) % 3 ? run : 0;
            if (values[second] == run && second < SECONDS)
                append_row(rows, second, run);
            if (values[second])
                append_row(expected, second, values[second]);
        }
        CHECK_OK(replace(*state, span_of(from, to), rows, &error), error);
        check_file(state, TABLE, expected);
    }
    CHECK_OK(replace(*state, span_of(0, SECONDS), "", &error), error);
    assert_int_equal(count_entries(state, "tdoa"), 0);
}

static bool write_second(void *context, size_t item, size_t worker, struct error *error)
{
    (void)worker;
    char row[TEXT_SIZE] = "";
    append_row(row, (int)item, 1);
    return replace(context, span_of((int)item, (int)item), row, error);
}

static void writers_at_once_lose_no_row_and_leave_no_litter(void **state)
{
    struct error error;
    CHECK_OK(parallel_for(SECONDS, 8, write_second, *state, &error), error);
    char expected[TEXT_SIZE] = HEADER "\n";
    for (int second = 0; second < SECONDS; second++)
        append_row(expected, second, 1);
    check_file(state, TABLE, expected);
    assert_int_equal(count_entries(state, "tdoa"), 1);
    assert_int_equal(count_entries(state, "state"), 1);
}

static void a_failed_write_keeps_the_old_table(void **state)
{
    struct error error;
    CHECK_OK(replace(*state, utc_span_all(), "2016-06-12,1\n", &error), error);
    struct rlimit before;
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &before), 0);
    signal(SIGXFSZ, SIG_IGN);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &(struct rlimit){16, before.rlim_max}), 0);
    bool done = replace(*state, utc_span_all(), "2016-06-12,2\n", &error);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &before), 0);
    assert_false(done);
    assert_true(error.of_system);
    CHECK_CONTAINS(error.text, TABLE ": File too large");
    check_file(state, TABLE, HEADER "\n2016-06-12,1\n");
    assert_int_equal(count_entries(state, "tdoa"), 1);
}

static void rows_that_cannot_be_kept_stop_a_partial_run(void **state)
{
    const char *const cases[][2] = {
        {"time,other\n2016-06-12,1\n", "line 2: the header"},
        {HEADER "\n2016-06-12,1\nnoon,2\n", "line 3: the row has no time"},
        {HEADER "\n2016-06-12T02:00,1\n2016-06-12T01:00,2\n", "line 3: the rows are not in order"}};
    struct error error;
    CHECK_OK(path_make_folders(test_folder_path(state, "tdoa").text, &error), error);
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        test_folder_write(state, TABLE, cases[i][0], strlen(cases[i][0]));
        assert_false(replace(*state, span_of(1, 2), "", &error));
        CHECK_CONTAINS(error.text, cases[i][1]);
        check_file(state, TABLE, cases[i][0]);
        CHECK_OK(replace(*state, utc_span_of_day(DAY), "", &error), error);
    }
}

static void only_days_of_the_span_are_listed(void **state)
{
    const char *const files[] = {"2016-06-13.csv", "2016-06-12.csv", "2016-06-11.csv",
                                 "undated.csv",    "2016.06.12.csv", "2016-06-12.csv~"};
    for (size_t i = 0; i < ARRAY_LENGTH(files); i++)
        test_folder_write(state, files[i], "", 0);
    struct error error;
    struct day_set days = {0};
    struct utc_span span = {{DAY, 500}, {DAY + 5, 0}};
    CHECK_OK(day_file_list(*state, ".", span, &days, &error), error);
    assert_int_equal(days.count, 2);
    assert_memory_equal(days.days, ((int32_t[]){DAY, DAY + 1}), 2 * sizeof *days.days);
    day_set_release(&days);
    CHECK_OK(day_file_list(*state, "absent", span, &days, &error), error);
    assert_int_equal(days.count, 0);
    day_set_release(&days);
}

static void check_and_free(char *text, const char *expected)
{
    assert_string_equal(text, expected);
    free(text);
}

static void names_stay_one_component(void **state)
{
    struct error error;
    check_and_free(path_safe_name("Київ-2.a", &error), "Київ-2.a");
    check_and_free(path_safe_name("../a b%", &error), "%2E.%2Fa%20b%25");
    check_and_free(path_safe_name("-rf", &error), "%2Drf");
    char text[400] = "";
    for (int last = 'a'; last <= 'b'; last++) {
        memset(text, '/', sizeof text - 1);
        text[sizeof text - 2] = (char)last;
        char *name = path_safe_name(text, &error);
        test_folder_write(state, name, "", 0);
        free(name);
    }
    assert_int_equal(count_entries(state, "."), 2);
}

static void relative_paths_follow_links(void **state)
{
    struct error error;
    CHECK_OK(path_make_folders(test_folder_path(state, "a/b").text, &error), error);
    assert_int_equal(symlink("a/b", test_folder_path(state, "link").text), 0);
    const char *const cases[][3] = {{"a/b/new", "a", "b/new"},
                                    {"ab", "a/", "../ab"},
                                    {"a", "a", "."},
                                    {"data", "link", "../../data"},
                                    {"new/./x/../y", "new/z", "../y"}};
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++)
        check_and_free(path_relative(test_folder_path(state, cases[i][0]).text,
                                     test_folder_path(state, cases[i][1]).text, &error),
                       cases[i][2]);
}

static void letter_case_counts_only_where_it_tells_names_apart(void **state)
{
    struct error error;
    CHECK_OK(path_make_folders(test_folder_path(state, "Data/Київ").text, &error), error);
    test_folder_write(state, "Data/ab", "", 0);
    test_folder_write(state, "Data/AB", "", 0);
    const char *const cases[][2] = {{"DATA/київ/", "Data/Київ/"},
                                    {"data/AB", "Data/AB"},
                                    {"data/Ab", "data/Ab"},
                                    {"data/none", "data/none"}};
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++)
        check_and_free(path_in_any_case(test_folder_path(state, cases[i][0]).text, &error),
                       test_folder_path(state, cases[i][1]).text);
}

/* The disk fills at the last flush, or earlier and has room again by the commit. */
static void a_file_that_lost_any_write_does_not_appear(void **state)
{
    struct test_path path = test_folder_write(state, "file", "old", 3);
    for (int early = 0; early < 2; early++) {
        struct error error;
        struct whole_file *file = whole_file_create(path.text, &error);
        CHECK_OK(file != NULL, error);
        test_limit_files(10);
        fprintf(whole_file_stream(file), "%*s", early ? 1 << 20 : 20, "new");
        if (early)
            test_limit_files(0);
        bool committed = whole_file_commit(file, &error);
        test_limit_files(0);
        whole_file_destroy(&file);
        assert_false(committed);
        check_file(state, "file", "old");
    }
}

/* Wherever it were cut, the first part would name the folder. */
static void a_path_that_is_cut_short_names_nothing(void **state)
{
    char slashes[PATH_MAX + 1] = "";
    memset(slashes, '/', PATH_MAX);
    assert_true(path_is_folder(path_print("%s%.9s", (char *)*state, slashes).text));
    assert_false(path_is_folder(path_print("%s%s", (char *)*state, slashes).text));
}

#define IN_FOLDER(test)                                                                            \
    cmocka_unit_test_setup_teardown(test, test_folder_create, test_folder_remove)

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FOLDER(random_spans_replace_only_their_rows),
        IN_FOLDER(writers_at_once_lose_no_row_and_leave_no_litter),
        IN_FOLDER(a_failed_write_keeps_the_old_table),
        IN_FOLDER(rows_that_cannot_be_kept_stop_a_partial_run),
        IN_FOLDER(only_days_of_the_span_are_listed),
        IN_FOLDER(a_path_that_is_cut_short_names_nothing),
        IN_FOLDER(names_stay_one_component),
        IN_FOLDER(relative_paths_follow_links),
        IN_FOLDER(letter_case_counts_only_where_it_tells_names_apart),
        IN_FOLDER(a_file_that_lost_any_write_does_not_appear),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
