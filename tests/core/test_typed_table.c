/* Nothing in a user's table is dropped, or read another way, in silence. */
#include "tests/support/check.h"

#include <stdio.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/random.h"
#include "core/table/table_reader.h"

enum { TIME, TDOA, SPEED };
static const char *const names[] = {"time", "tdoa_ns", "v_m_s"};

struct outcome {
    char rows[1024];
    struct error said; /* the notes, or the error */
};

static void take_note(void *context, enum note_level level, const char *text)
{
    (void)level;
    struct error *said = context;
    snprintf(said->text + strlen(said->text), sizeof said->text - strlen(said->text), "%s|", text);
}

static struct outcome read_all(void **state, const char *text)
{
    struct outcome outcome = {0};
    struct error *error = &outcome.said;
    struct notes notes = {take_note, error};
    struct table_reader *reader =
        table_reader_open_typed(test_folder_write(state, "t.csv", text, strlen(text)).text, names,
                                ARRAY_LENGTH(names), SPEED, &notes, error);
    while (reader && table_reader_next(reader, error) == READ_OK) {
        struct utc time;
        double tdoa_ns, speed_m_s = 0;
        if (table_leaves_out_row(reader))
            continue;
        if (!table_time(reader, TIME, &time, error) ||
            !table_number(reader, TDOA, &tdoa_ns, error) ||
            (!table_is_blank(reader, SPEED) && !table_number(reader, SPEED, &speed_m_s, error)))
            break;
        size_t at = strlen(outcome.rows);
        snprintf(outcome.rows + at, sizeof outcome.rows - at, "%.10g %.10g|", tdoa_ns, speed_m_s);
    }
    table_reader_close(&reader);
    return outcome;
}

static void units_are_honoured(void **state)
{
    const char *const texts[] = {
        "time,tdoa_ns,v_m_s\nUTC,ns,m/s\n2016-06-12,1500,0.25\n",
        "Time (UTC);TDOA [µs];v (km/s)\n2016-06-12;1,5;0,00025\n",
        "time,tdoa,v\n\nyyyy-mm-dd hh:mm:ss,[s],(cm/s)\n2016-06-12,1.5e-6,25\n",
        "# time,tdoa,v_mm_s\n# -,ps,\n2016-06-12,1500000,250\n",
        "time;tdoa;v_m_s\n2016-06-12;1,5 us;0,25m/s\n",
        "n,time,tdoa_ns,v_m_s\n\"two\nlines\",2016-06-12,1500,0.25\n",
        "time,tdoa_us,tdoa_ns,v_m_s\n2016-06-12,2,1500,0.25\n",
        "time tdoa v\n- ms m/s\ntime tdoa v\n- ms m/s\n2016-06-12 0.0015 0.25\n",
    };
    for (size_t i = 0; i < ARRAY_LENGTH(texts); i++)
        assert_string_equal(read_all(state, texts[i]).rows, "1500 0.25|");
}

static void what_would_change_the_meaning_is_refused_by_name(void **state)
{
    const char *const cases[][2] = {
        {"time,tdoa_ns\nUTC,us\n",
         "line 2: the unit \"us\" contradicts the one above it for tdoa_ns"},
        {"time,tdoa\n,us\n2016-06-12,1\ntime,tdoa\n,ns\n", "line 5: the unit \"ns\" contradicts"},
        {"time,tdoa_ns\n2016-06-12,1\ntime,tdoa_us\n", "line 3: time is \"time\""},
        {"time,tdoa_ns\n,km\n", "\"km\" is no unit that is known for tdoa_ns"},
        {"time,tdoa_ns\nGPS,ns\n", "the times are in \"GPS\""},
        {"time,tdoa_ns\nyyyy-mm-dd TAI,ns\n", "must be in UTC"},
        {"time (UTC+3),tdoa_ns\n", "the header has no column time"},
        {"time,tdoa (m/s)\n", "the header has no column tdoa_ns"},
        {"time,tdoa\n2016-06-12,1\n", "the column \"tdoa\" must name its unit, as tdoa_ns does"},
        {"time,tdoa_ns,v\n2016-06-12,1,2\n", "the column \"v\" must name its unit"},
        {"time,tdoa_ns\n2016-06-12,1 us\n", "tdoa_ns is \"1 us\""},
        {"time,tdoa_s\n2016-06-12,1e305\n", "tdoa_s is 1e305, which is too large"},
        {"time,tdoa_ns,v_m_s\n2016-06-12,1,#REF!\n", "v_m_s is \"#REF!\""},
        {"time,tdoa_ns,Satellite\n2016-06-12,1,a\n2016-06-13,1,A\n2016-06-14,1,b\n",
         "line 4: Satellite is \"b\" here and \"a\" above"},
        {"time,tdoa_ns,time_system\n2016-06-12,1,UTC\n2016-06-13,1,TAI\n",
         "line 3: time_system is \"TAI\""},
        {"time,tdoa_ns,unit\n2016-06-12,1,ns\n2016-06-13,1,us\n", "line 3: unit is \"us\""},
        {"2016-06-12,1\n\ntime,tdoa_ns\n2016-06-13,2\n", "line 3: the header stands below a row"},
        {"2016-06-12,1\nRun 7\ntime,tdoa_ns\n", "line 3: the header stands below a row"},
        {"time,tdoa_ns,Sat\n2016-06-12,1,a\n2016-06-12,1,#N/A\n2016-06-13,1,b\n",
         "line 4: Sat is \"b\""},
        {"time,tdoa_ns,note\n2016-06-12,1,\"a\n2016-06-13,2,b\"\n",
         "line 2: a quotation mark is never"},
        {"time tdoa_ns v_m_s\n2016-06-12 2\n", "line 2: only 2 of the header's 3 cells"},
        {"n,time,tdoa_ns\n40,2016-06-12,1\n#41,2016-06-13,2\n",
         "line 3: starts with #, unlike line 2"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++)
        CHECK_CONTAINS(read_all(state, cases[i][0]).said.text, cases[i][1]);
}

static void a_hash_hides_no_row_in_silence(void **state)
{
    struct outcome outcome =
        read_all(state, "n,time,tdoa_ns\n# a remark, of 2016, at 1\n#1,2016-06-12,1\n"
                        "# 2,2016-06-13,2\nlast,2016-06-14,3\n");
    assert_string_equal(outcome.rows, "1 0|3 0|");
    CHECK_CONTAINS(outcome.said.text, "columns that are not used: \"n\"|");
    CHECK_CONTAINS(outcome.said.text, "for the # before them: 1, the first on line 4|");
    CHECK_CONTAINS(outcome.said.text, "makes a comment): 1, the first on line 3|");

    outcome = read_all(state, "time,tdoa_ns\n#2016-06-12,1\n#VALUE!,2\n2016-06-14,3\n");
    assert_string_equal(outcome.rows, "3 0|");
    CHECK_CONTAINS(outcome.said.text, "for the # before them: 2, the first on line 2|");
    assert_string_equal(read_all(state, "time,tdoa_ns\n# remark\n2016-06-14,3\n").said.text, "");
}

static void every_row_is_read_or_counted(void **state)
{
    static const char *const holes[] = {"",       "NaN",     "-nan", "n/a", "#DIV/0!", "#N/A",
                                        "#ЗНАЧ!", "Err:502", "NULL", "-",   "inf"};
    struct random random = {12};
    for (int round = 0; round < 50; round++) {
        char text[2048] = "v_m_s;time;tdoa_ns\n", rows[1024] = "", said[128];
        int lost = 0, first = 0;
        for (int n = 0; n < 20; n++) {
            const char *hole = holes[random_bits(&random) % ARRAY_LENGTH(holes)];
            uint64_t where = n == 19 ? 0 : random_bits(&random) % 8;
            char number[16];
            snprintf(number, sizeof number, "%d", n - 5);
            snprintf(text + strlen(text), sizeof text - strlen(text), "1;%s;%s\n",
                     where == 0 ? hole : "2016-06-12", where == 1 ? hole : number);
            if (where > 1)
                snprintf(rows + strlen(rows), sizeof rows - strlen(rows), "%s 1|", number);
            else if (lost++ == 0)
                first = n + 2;
        }
        struct outcome outcome = read_all(state, text);
        assert_string_equal(outcome.rows, rows);
        snprintf(said, sizeof said,
                 "t.csv: rows left out for a missing value: %d, the first on line %d|", lost,
                 first);
        CHECK_CONTAINS(outcome.said.text, said);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(units_are_honoured),
        cmocka_unit_test(what_would_change_the_meaning_is_refused_by_name),
        cmocka_unit_test(a_hash_hides_no_row_in_silence),
        cmocka_unit_test(every_row_is_read_or_counted),
    };
    return cmocka_run_group_tests(tests, test_folder_create, test_folder_remove);
}
