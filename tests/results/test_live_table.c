#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/random.h"
#include "host/results/day_table.h"
#include "tests/support/check.h"

enum { DAY = 16964, SECONDS = 40, FIRST = UTC_DAY_S - SECONDS, SECOND_BYTES = 2048 };

#define TABLE "t/2016-06-12.csv"

enum time_column { TIME_FIRST, TIME_LATER };
static const char *const HEADERS[] = {"time,text", "text,time,kind"};

static struct spare spare;

struct text {
    char bytes[SECONDS * SECOND_BYTES];
};

/* The rows of one second: none for version 0, and otherwise up to three, some of them long. */
static char *put_second(char *end, enum time_column column, int at, unsigned version)
{
    char time[32];
    snprintf(time, sizeof time, "2016-06-12T23:59:%02dZ", 60 - SECONDS + at);
    for (unsigned row = 0; row < version % 4; row++) {
        int width = version % 5 == 0 ? 600 : 3;
        end += column == TIME_FIRST ? sprintf(end, "%s,%0*u\n", time, width, version)
                                    : sprintf(end, "\"%0*u,\",%s,x\n", width, version, time);
    }
    *end = '\0';
    return end;
}

static void check_table(void **state, enum time_column column, const unsigned versions[])
{
    struct text expected;
    struct text found = {""};
    char *rows = expected.bytes + sprintf(expected.bytes, "%s\n", HEADERS[column]);
    char *end = rows;
    for (int at = 0; at < SECONDS; at++)
        end = put_second(end, column, at, versions[at]);
    FILE *file = fopen(test_folder_path(state, TABLE).text, "rb");
    assert_int_equal(file != NULL, end > rows);
    if (file) {
        assert_int_equal(fread(found.bytes, 1, sizeof found.bytes, file), end - expected.bytes);
        fclose(file);
        assert_string_equal(found.bytes, expected.bytes);
    }
}

static struct utc_span span_of(int first, int last)
{
    return (struct utc_span){{DAY, FIRST + first}, {DAY, FIRST + last}};
}

static struct day_table *start(void **state, enum time_column column, int first, int last)
{
    struct error error;
    struct day_table *table =
        day_table_create(*state, "t", DAY, span_of(first, last), HEADERS[column], &error);
    CHECK_OK(table != NULL, error);
    day_table_set_live(table, &spare);
    return table;
}

static void add(struct day_table *table, enum time_column column, int at, unsigned version)
{
    char rows[SECOND_BYTES];
    struct error error;
    size_t size = (size_t)(put_second(rows, column, at, version) - rows);
    CHECK_OK(day_table_write(table, rows, size, &error), error);
}

static void commit(struct day_table **table)
{
    struct error error;
    CHECK_OK(day_table_commit(*table, &error), error);
    day_table_destroy(table);
}

static int draw(struct random *random, int count)
{
    return (int)(random_bits(random) % (unsigned)count);
}

static void random_spans_give_the_table_that_a_plain_writer_would(void **state)
{
    struct error error;
    struct random random = {3};
    for (enum time_column column = TIME_FIRST; column <= TIME_LATER; column++) {
        unsigned versions[SECONDS] = {0};
        unlink(test_folder_path(state, TABLE).text);
        for (int trial = 0; trial < 100; trial++) {
            struct day_table *table = NULL;
            bool wipes = trial % 25 == 24;
            for (int at = wipes ? 0 : draw(&random, SECONDS); at < SECONDS;) {
                int last = at + draw(&random, SECONDS - at < 8 ? SECONDS - at : 8);
                if (table)
                    CHECK_OK(day_table_add_span(table, span_of(at, last), &error), error);
                else
                    table = start(state, column, at, last);
                bool dropped = !wipes && draw(&random, 3) == 0;
                for (; at <= last; at++) {
                    unsigned version = wipes ? 0 : (unsigned)draw(&random, 40);
                    add(table, column, at, version);
                    versions[at] = dropped ? versions[at] : version;
                }
                assert_true(!dropped || day_table_drop_span(table));
            }
            commit(&table);
            check_table(state, column, versions);
        }
    }
}

static void put_one(void **state, unsigned versions[], int at, unsigned version)
{
    struct day_table *table = start(state, TIME_FIRST, at, at);
    add(table, TIME_FIRST, at, version);
    commit(&table);
    versions[at] = version;
    check_table(state, TIME_FIRST, versions);
}

/* Other writers come before, during and after the copy, with rows to append or to insert. */
static void a_merge_outside_the_lock_loses_no_row_of_another_writer(void **state)
{
    struct error error;
    struct random random = {5};
    for (int trial = 0; trial < 60; trial++) {
        unsigned versions[SECONDS] = {0};
        unlink(test_folder_path(state, TABLE).text);
        int end = 1 + draw(&random, 4), late = draw(&random, 8);
        put_one(state, versions, end, 1);
        struct day_table *table = start(state, TIME_FIRST, late, late);
        add(table, TIME_FIRST, late, 7);
        CHECK_OK(day_table_look(table, NULL, &error), error);
        for (int step = 0; step < 2; step++) {
            for (int n = draw(&random, 3); n > 0; n--)
                put_one(state, versions, draw(&random, 4) ? ++end : draw(&random, end), 2);
            CHECK_OK(step > 0 || day_table_merge(table, &error), error);
        }
        commit(&table);
        versions[late] = 7;
        check_table(state, TIME_FIRST, versions);
    }
}

static ino_t inode_of_table(void **state)
{
    struct stat status;
    assert_int_equal(stat(test_folder_path(state, TABLE).text, &status), 0);
    return status.st_ino;
}

/* The bytes that this process has asked to have written. */
static long long bytes_written(void)
{
    char text[512] = "";
    FILE *file = fopen("/proc/self/io", "r");
    if (file) {
        assert_true(fread(text, 1, sizeof text - 1, file) > 0);
        fclose(file);
    }
    const char *field = strstr(text, "wchar:");
    return field ? strtoll(field + strlen("wchar:"), NULL, 10) : -1;
}

static void late_rows_write_only_what_came_since_the_last(void **state)
{
    if (bytes_written() < 0)
        skip();
    unsigned versions[SECONDS] = {0};
    for (int at = 0; at < SECONDS - 4; at++)
        put_one(state, versions, at, 15); /* 1.9 kB each */
    put_one(state, versions, SECONDS - 4, 1);
    put_one(state, versions, SECONDS - 4, 2);
    for (int at = SECONDS - 3; at < SECONDS; at++) {
        put_one(state, versions, at, 1);
        long long before = bytes_written();
        put_one(state, versions, at - 1, 3);
        assert_in_range(bytes_written() - before, 1, 1000);
    }
}

static void a_replaced_file_never_changes_under_a_reader_or_a_backup(void **state)
{
    struct test_path table = test_folder_path(state, TABLE), backup = test_folder_path(state, "b");
    unsigned versions[SECONDS] = {0};
    for (int linked = 0; linked < 2; linked++) {
        struct text before = {""}, after = {""};
        put_one(state, versions, 3, 1);
        put_one(state, versions, 5, 1);
        FILE *reader = fopen(table.text, "rb");
        assert_true(fread(before.bytes, 1, sizeof before.bytes, reader) > 0);
        if (linked)
            assert_true(fclose(reader) == 0 && link(table.text, backup.text) == 0);
        for (unsigned version = 2; version < 8; version++)
            put_one(state, versions, 5, version);
        reader = linked ? fopen(backup.text, "rb") : reader;
        assert_true(pread(fileno(reader), after.bytes, sizeof after.bytes, 0) > 0);
        fclose(reader);
        assert_string_equal(after.bytes, before.bytes);
    }
}

static void a_table_that_was_written_over_is_not_mixed_with_its_spare(void **state)
{
    unsigned versions[SECONDS] = {0};
    put_one(state, versions, 3, 1);
    for (int at = 4; at < 30; at++)
        put_one(state, versions, at, 15); /* the edit lies 48 kB before the late rows */
    put_one(state, versions, 30, 1);
    put_one(state, versions, 30, 2);
    FILE *edited = fopen(test_folder_path(state, TABLE).text, "r+b");
    assert_int_equal(fseek(edited, strlen("time,text\n2016-06-12T23:59:23Z,00"), SEEK_SET), 0);
    fputc('9', edited);
    fclose(edited);
    versions[3] = 9;
    put_one(state, versions, 30, 3);
}

static void only_a_change_among_the_rows_replaces_the_file(void **state)
{
    unsigned versions[SECONDS] = {0};
    put_one(state, versions, 3, 1);
    ino_t first = inode_of_table(state);
    put_one(state, versions, 5, 1);
    put_one(state, versions, 3, 1);
    put_one(state, versions, 4, 0);
    assert_int_equal(inode_of_table(state), first);
    put_one(state, versions, 3, 9);
    assert_int_not_equal(inode_of_table(state), first);
}

static void a_line_that_a_crash_has_torn_is_no_row(void **state)
{
    unsigned versions[SECONDS] = {0};
    put_one(state, versions, 3, 1);
    FILE *torn = fopen(test_folder_path(state, TABLE).text, "ab");
    assert_non_null(torn);
    fputs("2016-06-12T23:59:5", torn);
    fclose(torn);
    put_one(state, versions, 5, 1);
}

static int set_up(void **state)
{
    return test_folder_create(state) || mkdir(test_folder_path(state, "state").text, 0777);
}

static int tear_down(void **state)
{
    spare_release(&spare);
    return test_folder_remove(state);
}

#define IN_FOLDER(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FOLDER(random_spans_give_the_table_that_a_plain_writer_would),
        IN_FOLDER(only_a_change_among_the_rows_replaces_the_file),
        IN_FOLDER(a_merge_outside_the_lock_loses_no_row_of_another_writer),
        IN_FOLDER(late_rows_write_only_what_came_since_the_last),
        IN_FOLDER(a_replaced_file_never_changes_under_a_reader_or_a_backup),
        IN_FOLDER(a_table_that_was_written_over_is_not_mixed_with_its_spare),
        IN_FOLDER(a_line_that_a_crash_has_torn_is_no_row),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
