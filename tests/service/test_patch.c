#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/random.h"
#include "host/service/patch.h"
#include "tests/support/check.h"

enum { DAY = 16964, SECONDS = 40, FIRST = UTC_DAY_S - SECONDS, SECOND_BYTES = 2048 };

#define TABLE "t/2016-06-12.csv"

static const struct patch_table TABLES[] = {{"t", "time,text", TIME_FIRST},
                                            {"t", "text,time", TIME_LAST}};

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
                                    : sprintf(end, "\"%0*u,\",%s\n", width, version, time);
    }
    *end = '\0';
    return end;
}

static void check_table(void **state, const struct patch_table *table, const unsigned versions[])
{
    struct text expected;
    struct text found = {""};
    char *rows = expected.bytes + sprintf(expected.bytes, "%s\n", table->header);
    char *end = rows;
    for (int at = 0; at < SECONDS; at++)
        end = put_second(end, table->column, at, versions[at]);
    FILE *file = fopen(test_folder_path(state, TABLE).text, "rb");
    assert_int_equal(file != NULL, end > rows);
    if (file) {
        assert_int_equal(fread(found.bytes, 1, sizeof found.bytes, file), end - expected.bytes);
        fclose(file);
        assert_string_equal(found.bytes, expected.bytes);
    }
}

static struct patch *start(void **state, const struct patch_table *table)
{
    struct error error;
    struct patch *patch = patch_create(test_folder_path(state, "").text, table, DAY, &error);
    CHECK_OK(patch != NULL, error);
    return patch;
}

static void add(struct patch *patch, enum time_column column, int at, unsigned version)
{
    char rows[SECOND_BYTES];
    struct error error;
    size_t size = (size_t)(put_second(rows, column, at, version) - rows);
    CHECK_OK(patch_write(patch, rows, size, &error), error);
}

static void apply(struct patch **patch)
{
    struct error error;
    CHECK_OK(patch_apply(*patch, &error), error);
    patch_destroy(patch);
}

static void random_spans_give_the_table_that_a_plain_writer_would(void **state)
{
    struct error error;
    struct random random = {3};
    for (size_t kind = 0; kind < 2; kind++) {
        const struct patch_table *table = &TABLES[kind];
        unsigned versions[SECONDS] = {0};
        unlink(test_folder_path(state, TABLE).text);
        for (int trial = 0; trial < 100; trial++) {
            struct patch *patch = start(state, table);
            bool wipes = trial % 25 == 24;
            for (int at = wipes ? 0 : (int)(random_bits(&random) % SECONDS); at < SECONDS;) {
                int first = at;
                bool dropped = !wipes && random_bits(&random) % 3 == 0;
                do {
                    unsigned version = wipes ? 0 : (unsigned)(random_bits(&random) % 40);
                    add(patch, table->column, at, version);
                    versions[at] = dropped ? versions[at] : version;
                } while (++at < SECONDS && random_bits(&random) % 4);
                if (dropped)
                    patch_drop_span(patch);
                else
                    CHECK_OK(patch_end_span(patch, FIRST + first, FIRST + at - 1, &error), error);
            }
            apply(&patch);
            check_table(state, table, versions);
        }
    }
}

static void put_one(void **state, unsigned versions[], int at, unsigned version)
{
    struct error error;
    struct patch *patch = start(state, &TABLES[0]);
    add(patch, TIME_FIRST, at, version);
    CHECK_OK(patch_end_span(patch, FIRST + at, FIRST + at, &error), error);
    apply(&patch);
    versions[at] = version;
    check_table(state, &TABLES[0], versions);
}

static nlink_t names_of(FILE *file)
{
    struct stat status;
    assert_int_equal(fstat(fileno(file), &status), 0);
    return status.st_nlink;
}

static void only_a_change_among_the_rows_replaces_the_file(void **state)
{
    unsigned versions[SECONDS] = {0};
    put_one(state, versions, 3, 1);
    FILE *held = fopen(test_folder_path(state, TABLE).text, "ab");
    assert_non_null(held);
    fputs("2016-06-12T23:59:59Z,a line that a crash has torn, longer than the next", held);
    fflush(held);
    put_one(state, versions, 5, 1);
    put_one(state, versions, 3, 1);
    put_one(state, versions, 4, 0);
    assert_int_equal(names_of(held), 1);
    put_one(state, versions, 3, 9);
    assert_int_equal(names_of(held), 0);
    fclose(held);
}

static void a_foreign_table_is_refused(void **state)
{
    static const char *const cases[][2] = {{"time;text\n", TABLE ", line 1: the header"},
                                           {"time,text\nnoon,1\n", TABLE ", byte 10: the row"}};
    assert_int_equal(mkdir(test_folder_path(state, "t").text, 0777), 0);
    for (size_t i = 0; i < 2; i++) {
        struct error error;
        test_folder_write(state, TABLE, cases[i][0], strlen(cases[i][0]));
        struct patch *patch = start(state, &TABLES[0]);
        CHECK_OK(patch_end_span(patch, 0, 1, &error), error);
        assert_false(patch_apply(patch, &error));
        CHECK_CONTAINS(error.text, cases[i][1]);
        patch_destroy(&patch);
    }
}

#define IN_FOLDER(test)                                                                            \
    cmocka_unit_test_setup_teardown(test, test_folder_create, test_folder_remove)

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FOLDER(random_spans_give_the_table_that_a_plain_writer_would),
        IN_FOLDER(only_a_change_among_the_rows_replaces_the_file),
        IN_FOLDER(a_foreign_table_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
