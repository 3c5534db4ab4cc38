/* The two forms of a day's table, with the writer killed or refused at each step. */
#include "tests/support/check.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/text/byte_stream.h"
#include "host/results/day_table.h"

enum { DAY = 16964, TEXT_SIZE = 256 };

#define HEADER "time,value"
#define OLD_ROW "2016-06-12T00:00:01Z,1\n"
#define NEW_ROW "2016-06-12T00:00:02Z,2\n"

static const char *const NAMES[] = {
    [COMPRESS_NONE] = "t/2016-06-12.csv", [COMPRESS_ZSTD] = "t/2016-06-12.csv.zst"};

/* Names change only through these two calls. Once all are refused, the folder stays as a kill at
 * that step would leave it. Negative for no limit. */
static int steps_left = -1;

static bool takes_step(void)
{
    errno = EIO;
    return steps_left != 0 && steps_left-- != 0;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved */
int rename(const char *from, const char *to)
{
    return takes_step() ? renameat(AT_FDCWD, from, AT_FDCWD, to) : -1;
}

int unlink(const char *path)
{
    return takes_step() ? unlinkat(AT_FDCWD, path, 0) : -1;
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

static bool put_row(void **state, int second, const char *row, enum compression form)
{
    struct error error;
    struct utc_span span = {{DAY, second}, {DAY, second}};
    struct day_table *table = day_table_create(*state, "t", DAY, span, HEADER, &error);
    day_table_compress(table, form);
    bool done = table && day_table_write(table, row, strlen(row), &error) &&
                day_table_commit(table, &error);
    day_table_destroy(&table);
    return done;
}

static bool read_form(void **state, int form, char text[TEXT_SIZE])
{
    struct test_path path = test_folder_path(state, NAMES[form]);
    if (access(path.text, F_OK) != 0)
        return false;
    struct error error;
    size_t size = 0;
    struct byte_stream *stream = byte_stream_open(path.text, &error);
    CHECK_OK(stream && byte_stream_read(stream, text, TEXT_SIZE - 1, &size, &error), error);
    text[size] = '\0';
    byte_stream_close(&stream);
    return true;
}

/* Returns how many forms there are. */
static int check_whole(void **state)
{
    char texts[2][TEXT_SIZE];
    int forms = 0;
    for (int form = 0; form < 2; form++)
        forms += read_form(state, form, texts[forms]);
    assert_true(forms > 0);
    assert_string_equal(texts[0], texts[forms == 2]);
    if (strcmp(texts[0], HEADER "\n" OLD_ROW) != 0)
        assert_string_equal(texts[0], HEADER "\n" OLD_ROW NEW_ROW);

    struct error error;
    struct day_set days = {0};
    CHECK_OK(day_file_list(*state, "t", utc_span_all(), &days, &error), error);
    assert_int_equal(days.count, 1);
    day_set_release(&days);
    return forms;
}

static void no_step_leaves_two_forms_that_disagree(void **state)
{
    int twins = 0;
    for (unsigned trial = 0; trial < 8 * 6; trial++) {
        enum compression before = trial & 1, wanted = trial >> 1 & 1, rerun = trial >> 2 & 1;
        struct error error;
        CHECK_OK(day_file_remove(*state, "t", DAY, &error), error);
        assert_true(put_row(state, 1, OLD_ROW, before));
        steps_left = (int)trial / 8;
        bool done = put_row(state, 2, NEW_ROW, wanted);
        steps_left = -1;
        assert_true(done || trial / 8 < 5);
        twins += check_whole(state) == 2;

        assert_true(put_row(state, 2, NEW_ROW, rerun));
        assert_int_equal(check_whole(state), 1);
        char text[TEXT_SIZE] = "";
        assert_true(read_form(state, (int)rerun, text));
        assert_string_equal(text, HEADER "\n" OLD_ROW NEW_ROW);
    }
    assert_true(twins > 0);
}

static void of_two_forms_the_plain_one_counts(void **state)
{
    static const char edited[] = HEADER "\n" NEW_ROW;
    for (int form = 0; form < 2; form++) {
        assert_true(put_row(state, 1, OLD_ROW, COMPRESS_ZSTD));
        test_folder_write(state, NAMES[COMPRESS_NONE], edited, strlen(edited));
        struct error error;
        char *path = day_file_path(*state, "t", DAY, &error);
        assert_int_equal(day_file_form(path), COMPRESS_NONE);
        free(path);
        CHECK_OK(day_file_convert(*state, "t", DAY, (enum compression)form, &error), error);
        char text[TEXT_SIZE] = "";
        assert_false(read_form(state, !form, text));
        assert_true(read_form(state, form, text));
        assert_string_equal(text, edited);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(no_step_leaves_two_forms_that_disagree, test_folder_create,
                                        test_folder_remove),
        cmocka_unit_test_setup_teardown(of_two_forms_the_plain_one_counts, test_folder_create,
                                        test_folder_remove),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
