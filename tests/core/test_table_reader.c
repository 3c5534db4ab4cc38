#include "tests/support/check.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/random.h"
#include "core/table/table_cell.h"
#include "core/table/table_reader.h"

enum { TIME, STATION, TDOA, COUNT };
static const char *const names[] = {"time", "station", "tdoa_ns", "count"};

static struct table_reader *open_text(void **state, const char *text, struct error *error)
{
    return table_reader_open(test_folder_write(state, "t.csv", text, strlen(text)).text, names,
                             ARRAY_LENGTH(names), COUNT, error);
}

/* The rows in one spelling, or the error. */
static struct error read_all(void **state, const char *text)
{
    struct error result = {0};
    struct table_reader *reader = open_text(state, text, &result);
    struct utc time;
    double tdoa_ns;
    while (reader && table_reader_next(reader, &result) == READ_OK &&
           table_time(reader, TIME, &time, &result) &&
           table_number(reader, TDOA, &tdoa_ns, &result)) {
        size_t at = strlen(result.text);
        snprintf(result.text + at, sizeof result.text - at, "%s %s %.10g%s|",
                 utc_format(time, 0).text, table_text(reader, STATION), tdoa_ns,
                 table_text(reader, COUNT));
    }
    table_reader_close(&reader);
    return result;
}

static void saved_forms_read_alike(void **state)
{
    const char *const texts[] = {
        "time,station,tdoa_ns\n2016-06-12T00:00:30Z,a,-1234.5\n2016-06-12T00:01:30Z,b,1.125\n",
        "\ufeffsep=;\r\nTime;Station;TDOA (ns)\r\n2016-06-12 00:00:30;a;-1234,5\r\n;;\r\n"
        "2016-06-12 00:01:30;b;1,125\r\n",
        "The time, station and tdoa_ns of June\n\ntdoa_ns\tnote\tSTATION\ttime\n"
        "-1 234,5\t\ta\t20160612T000030Z\n1,125\t5\" dish\tb\t20160612T000130Z",
        "\"time\",\"station\",\"tdoa_ns\",\"note\"\n"
        "\"2016-06-12T00:00:30Z\",\"a\",\"-1234,5\",\"two\nlines, \"\"quoted\"\"\"\n"
        "\"2016-06-12T00:01:30Z\",\"b\",\"1,125\"\n",
        "time , station , tdoa_ns,,\r2016-06-12T00:00:30Z , a , \"-1,234.5\",,\r# a remark\r"
        "time,station,tdoa_ns\r2016-06-12T00:01:30Z,b,1.125\r",
        "time                  station  tdoa_ns\n2016-06-12T00:00:30Z  a        -1234.5\n"
        "2016-06-12T00:01:30Z  b          1.125\n",
    };
    for (size_t i = 0; i < ARRAY_LENGTH(texts); i++)
        assert_string_equal(read_all(state, texts[i]).text,
                            "2016-06-12T00:00:30Z a -1234.5|2016-06-12T00:01:30Z b 1.125|");
    assert_string_equal(read_all(state, "time,station,tdoa_ns\n2016-06-12,a,\u22121.125\n").text,
                        "2016-06-12T00:00:00Z a -1.125|");
}

static void faults_name_the_place_and_cause(void **state)
{
    const char *const cases[][2] = {
        {"", "t.csv is empty"},
        {"2016-06-12,a,1\n", "needs a header line with the columns time,station,tdoa_ns"},
        {"title\ntime,station,tdoa_m\n", "line 2: the header has no column tdoa_ns"},
        {"time,station,tdoa_ns,Time\n", "line 1: two columns are headed time"},
        {"time,station,tdoa_ns\n2016-06-12,a,1,5\n", "line 2: 4 cells under a header of 3"},
        {"time,station,tdoa_ns\n\n2016-06-12,a\n", "line 3: only 2 of the header's 3 cells"},
        {"time,station,tdoa_ns,sd_ns\n2016-06-12,a,12", "line 2: only 3 of the header's 4 cells"},
        {"time,station,tdoa_ns\n2016-06-12,a,\n", "line 2: tdoa_ns is empty"},
        {"time,station,tdoa_ns\n2016-06-12,a,NaN\n", "tdoa_ns is \"NaN\", which is not a number"},
        {"time,station,tdoa_ns\n06/12/2016,a,1\n", "line 2: time is \"06/12/2016\""},
        {"time,station,tdoa_ns\n2016-06-12,\"a,1\nmore\n", "line 2: a quotation mark is never"},
        {"time,station,tdoa_ns\n2016-06-12,a,\"1,234\"\n", "decimals or thousands"},
        {"time;station;tdoa_ns\n2016-06-12;a;1,5\n2016-06-13;a;1.234\n", "decimals or thousands"},
        {"time;station;tdoa_ns\n2016-06-12;a;1.234\n2016-06-13;a;1,5\n",
         "line 3: tdoa_ns is \"1,5\", so the \".\" in a number on line 2 may part decimals or"},
        {"time;station;tdoa_ns\n2016-06-12;a;1,234\n2016-06-13;a;1,234.5\n", "number on line 2"},
        {"time;station;tdoa_ns;count\n2016-06-12;a;49,842;1.296\n", "line 2: count is \"1.296\""},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++)
        CHECK_CONTAINS(read_all(state, cases[i][0]).text, cases[i][1]);
}

static void any_text_reads_back_and_is_no_formula(void **state)
{
    static const char alphabet[] = "=+-@'\" ,;#a1";
    struct random random = {6};
    for (int i = 0; i < 1000; i++) {
        char name[6] = "";
        for (size_t k = random_bits(&random) % sizeof name; k-- > 0;)
            name[k] = alphabet[random_bits(&random) % strlen(alphabet)];
        struct error error;
        char *cell = table_cell_create(name, &error);
        const char *shown = cell + strspn(cell, "\" ");
        assert_true(name[strspn(name, " ")] == '"' || strcspn(shown, "=+-@") > 0 || !*shown);
        char text[128];
        snprintf(text, sizeof text, "station,time,tdoa_ns\n%s,2016-06-12,1\n", cell);
        free(cell);
        struct table_reader *reader = open_text(state, text, &error);
        CHECK_OK(table_reader_next(reader, &error) == READ_OK, error);
        assert_string_equal(table_text(reader, STATION), name);
        table_reader_close(&reader);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(saved_forms_read_alike),
        cmocka_unit_test(faults_name_the_place_and_cause),
        cmocka_unit_test(any_text_reads_back_and_is_no_formula),
    };
    return cmocka_run_group_tests(tests, test_folder_create, test_folder_remove);
}
