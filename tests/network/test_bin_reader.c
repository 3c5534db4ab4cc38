#include <math.h>
#include <string.h>

#include "core/base/array.h"
#include "host/results/bin_reader.h"
#include "tests/support/check.h"

static struct network *three_stations(void **state)
{
    static const char text[] = "[station a]\n[station b]\n[station c]\n";
    struct error error;
    struct network *network = network_load(
        test_folder_write(state, "network.ini", text, strlen(text)).text, NULL, 0, NULL, &error);
    CHECK_OK(network, error);
    return network;
}

static struct bin_reader *open_text(void **state, const struct network *network, const char *text,
                                    struct error *error)
{
    return bin_reader_open_table(test_folder_write(state, "in.csv", text, strlen(text)).text,
                                 network, NULL, error);
}

static void rows_in_any_order_come_as_bins_without_repeats(void **state)
{
    struct network *network = three_stations(state);
    struct error error;
    struct bin_reader *reader = open_text(state, network,
                                          AVERAGES_HEADER "\n"
                                                          "2016-06-13T00:00:30Z,b,a,1,2,,\n"
                                                          "2016-06-12T23:59:30Z,c,a,3,4,60,8.5\n"
                                                          "2016-06-13T02:00:30+02:00,a,c,5,6,,\n"
                                                          "2016-06-13T00:00:30Z,b,a,1,2,,\n"
                                                          "2016-06-13T00:00:30Z,b,a,7,2,,\n",
                                          &error);
    CHECK_OK(reader, error);
    struct bin bin;
    assert_int_equal(bin_reader_next(reader, &bin, &error), READ_OK);
    assert_string_equal(utc_format_short(bin.time).text, "2016-06-12T23:59:30Z");
    assert_int_equal(bin.count, 1);
    assert_memory_equal(bin.baselines, (&(struct baseline_delay){2, 0, 3, 4, 0}),
                        sizeof *bin.baselines);
    assert_int_equal(bin.counts[0], 60);
    CHECK_NEAR(bin.sd_ns[0], 8.5, 0);

    assert_int_equal(bin_reader_next(reader, &bin, &error), READ_OK);
    const struct baseline_delay later[] = {{1, 0, 1, 2, 0}, {0, 2, 5, 6, 0}, {1, 0, 7, 2, 0}};
    assert_int_equal(bin.count, 3);
    assert_memory_equal(bin.baselines, later, sizeof later);
    assert_true(isnan(bin.sd_ns[0]) && bin.counts[0] == 0);
    assert_int_equal(bin_reader_next(reader, &bin, &error), READ_END);
    bin_reader_close(&reader);
    network_destroy(&network);
}

static void a_bad_row_is_refused_with_its_line(void **state)
{
#define START AVERAGES_HEADER "\n2016-06-12T00:00:30Z,b,a,1,2\n2016-06-12T00:00:30Z,"
    const char *const cases[][2] = {
        {START "d,a,1,2\n", "in.csv, line 3: there is no station \"d\""},
        {START "a,a,1,2\n", "in.csv, line 3: \"a\" is both"},
        {START "c,a,1,0\n", "in.csv, line 3: sigma_ns is 0"},
        {START "c,a,1,-2\n", "in.csv, line 3: sigma_ns is -2"},
        {START "c,a,1e300,2\n", "in.csv, line 3: tdoa_ns is 1e300"},
        {START "c,a,1,2,1e30,1\n", "in.csv, line 3: count is 1e30"},
        {START "c,a,1,2,60,-1\n", "in.csv, line 3: sd_ns is -1"},
        {"time,station,reference,tdoa_ns\n", "no column sigma_ns"},
    };
    struct network *network = three_stations(state);
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct error error;
        assert_null(open_text(state, network, cases[i][0], &error));
        CHECK_CONTAINS(error.text, cases[i][1]);
    }
    network_destroy(&network);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rows_in_any_order_come_as_bins_without_repeats),
        cmocka_unit_test(a_bad_row_is_refused_with_its_line),
    };
    return cmocka_run_group_tests(tests, test_folder_create, test_folder_remove);
}
