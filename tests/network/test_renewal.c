/* The service's renewals of the last bins, against one run over the whole day. */
#include <stdio.h>
#include <string.h>

#include "core/base/random.h"
#include "core/file/path.h"
#include "host/results/tables.h"
#include "host/stages/stages.h"
#include "tests/support/check.h"

enum { DAY = 16964, BIN_S = 4, SECONDS = 1200, STATIONS = 4, TABLE_BYTES = 1 << 18 };
#define TABLE "/2016-06-12.csv"

static struct job job_for(void **state, const char *search)
{
    char text[256];
    snprintf(text, sizeof text,
             "[correlator]\nsearch = %s\n[average]\nbin_s = %d\nmin_count = 3\n"
             "[station a]\n[station b]\n[station c]\n[station d]\n",
             search, BIN_S);
    struct error error;
    struct network *network = network_load(
        test_folder_write(state, "network.ini", text, strlen(text)).text, NULL, 0, NULL, &error);
    CHECK_OK(network, error);
    return (struct job){network, *state, .shards = 1, .progress = &progress_unseen,
                        .mode = JOB_UNRECORDED};
}

/* Station d is reopened as it loses the signal, for ever longer; c loses it with no reopening. A
 * row of second `bad` is malformed. */
static void write_seconds(void **state, bool star, int bad)
{
    struct error error;
    CHECK_OK(path_make_folders(test_folder_path(state, TDOA_FOLDER).text, &error), error);
    FILE *table = fopen(test_folder_path(state, TDOA_FOLDER TABLE).text, "we");
    assert_non_null(table);
    fputs("time,station,reference,tdoa_ns,q,flags\n", table);
    struct random random = {5};
    for (int second = 0; second < SECONDS; second++) {
        bool reopens = second == 301 || second == 402 || second == 603;
        bool weak[STATIONS] = {false, false, second >= 1000 && second < 1100,
                               (second > 300 && second < 306) || (second > 401 && second < 450) ||
                                   (second > 602 && second < 900)};
        for (int reference = 0; reference < (star ? 1 : STATIONS); reference++)
            for (int k = reference + 1; k < STATIONS; k++)
                fprintf(table, "%s,%c,%c,%d.%03d,%s,%d\n",
                        utc_format_short((struct utc){DAY, second}).text, 'a' + k, 'a' + reference,
                        100 * (k - reference), (int)(random_bits(&random) % 1000),
                        second == bad                ? "high"
                        : weak[k] || weak[reference] ? "1"
                                                     : "9",
                        k == 3 && reopens ? TDOA_STATION_REOPENED : 0);
    }
    assert_int_equal(fclose(table), 0);
}

static void read_averages(void **state, char text[TABLE_BYTES])
{
    struct test_path path = test_folder_path(state, AVERAGES_FOLDER TABLE);
    FILE *table = fopen(path.text, "re");
    assert_non_null(table);
    text[fread(text, 1, TABLE_BYTES - 1, table)] = '\0';
    assert_int_equal(fclose(table), 0);
    assert_int_equal(remove(path.text), 0);
}

static bool average(struct job job, int from_s, int end_s, struct stage_summary *summary)
{
    job.span = (struct utc_span){{DAY, from_s}, {DAY, end_s - 1}};
    return stage_average(&job, summary, &(struct error){0});
}

static void release(const struct job *job)
{
    struct network *network = NULL;
    memcpy(&network, &job->network, sizeof(struct network *));
    network_destroy(&network);
}

static void renewals_give_the_rows_of_one_run(void **state)
{
    static char whole[TABLE_BYTES], renewed[TABLE_BYTES];
    for (int star = 0; star < 2; star++) {
        struct job job = job_for(state, star ? "beam" : "full");
        write_seconds(state, star, -1);
        struct stage_summary once = {0}, in_parts = {0};
        assert_true(average(job, 0, SECONDS, &once));
        read_averages(state, whole);
        CHECK_CONTAINS(whole, ",0.000,1,");
        for (int from_s = 0; from_s < SECONDS; from_s += 10 * BIN_S)
            assert_true(average(job, from_s, from_s + 10 * BIN_S, &in_parts));
        read_averages(state, renewed);
        assert_string_equal(renewed, whole);
        assert_int_equal(in_parts.rows, once.rows);
        assert_int_equal(in_parts.read, once.read);
        release(&job);
    }
}

static void keep_note(void *context, enum note_level level, const char *text)
{
    if (level == NOTE_WARNING)
        snprintf(context, 1024, "%s", text);
}

static void a_renewal_reads_no_early_row_and_names_a_bad_line(void **state)
{
    char warning[1024] = "";
    struct job job = job_for(state, "full");
    job.notes = &(struct notes){keep_note, warning};
    write_seconds(state, false, 500);
    struct stage_summary summary = {0};
    assert_true(average(job, 1160, SECONDS, &summary));
    assert_int_equal(summary.rows, 6 * (SECONDS - 1160) / BIN_S);
    assert_false(average(job, 480, 520, &summary));
    CHECK_CONTAINS(warning, "line 3002");
    release(&job);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(renewals_give_the_rows_of_one_run, test_folder_create,
                                        test_folder_remove),
        cmocka_unit_test_setup_teardown(a_renewal_reads_no_early_row_and_names_a_bad_line,
                                        test_folder_create, test_folder_remove),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
