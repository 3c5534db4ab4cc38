#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/archive/member.h"
#include "core/archive/member_vector.h"
#include "core/base/array.h"
#include "tests/support/check.h"
#include "tests/support/frames.h"

#define TITLE "DSO5200A_50.0010_36.2330_150.0_8.0_SV_PPS_-215"

enum { MOST = 400, TEXT_SIZE = 32 * MOST, PARSERS = 3 };

struct sample_text {
    char text[TEXT_SIZE];
    size_t size, body, columns, count;
    double values[2 * MOST]; /* as strtod reads them */
};

static int create_parsers(void **state)
{
    static struct member_parser *parsers[PARSERS];
    struct error error;
    for (unsigned n = 0; n < PARSERS; n++)
        parsers[n] = member_parser_create(256 * n, &error);
    *state = parsers;
    return parsers[0] && parsers[1] && parsers[2] ? 0 : -1;
}

static int destroy_parsers(void **state)
{
    struct member_parser **parsers = *state;
    for (size_t n = 0; n < PARSERS; n++)
        member_parser_destroy(&parsers[n]);
    return 0;
}

/* The answer of the plain parser, which those of the vector parsers must equal. */
static bool parse(void **state, const char *text, size_t size, struct frame *frame,
                  struct error *error)
{
    struct member_parser **parsers = *state;
    struct frame frames[PARSERS];
    struct error errors[PARSERS];
    enum verdict verdicts[PARSERS];
    for (size_t n = 0; n < PARSERS; n++) {
        char *copy = array_create(size + MEMBER_SLACK_BYTES, 1, error);
        frames[n] = (struct frame){.station = "", .tag = ""};
        verdicts[n] =
            member_parse(parsers[n], memcpy(copy, text, size), size, &frames[n], &errors[n]);
        free(copy);
    }
    for (size_t n = 1; n < PARSERS; n++) {
        assert_int_equal(verdicts[n], verdicts[0]);
        if (verdicts[0] == VERDICT_SOUND)
            check_frames_equal(&frames[n], &frames[0]);
        else
            assert_string_equal(errors[n].text, errors[0].text);
    }
    *frame = frames[0];
    if (verdicts[0] == VERDICT_SOUND)
        return true;
    assert_int_equal(verdicts[0], VERDICT_DAMAGED);
    *error = errors[0];
    return false;
}

static size_t below(struct random *random, size_t limit)
{
    return random_bits(random) % limit;
}

static void make_text(struct random *random, double range, int decimals, struct sample_text *made)
{
    static const char *const ends[] = {"\r\n", "\n", " \r\n", "\r\r\n"};
    const char *end = ends[below(random, 4)];
    int width = below(random, 3) ? 0 : 7;
    size_t rows = 1 + below(random, MOST);
    made->columns = 1 + below(random, 2);
    made->count = rows * made->columns;
    char *at = made->text;
    if (made->columns == 1)
        at += sprintf(at, TITLE "%s%zu 51200000.0 -1.0 36.0 0.100%s", end, rows, end);
    else
        at += sprintf(at, TITLE "%sDSO%s%zu 0 0 0 25.6e6%s%zu%s", end, end, rows, end, rows, end);
    made->body = (size_t)(at - made->text);
    for (size_t n = 0; n < made->count; n++) {
        double value = (2 * random_uniform(random) - 1) * range / (below(random, 2) ? 1 : 30);
        char *start = at;
        at += sprintf(at, "%*.*f", width, decimals, value);
        made->values[n] = strtod(start, NULL);
        at = stpcpy(at, (n + 1) % made->columns ? (width ? "\t" : " ") : end);
    }
    made->size = (size_t)(at - made->text);
}

static void numbers_are_those_of_strtod_in_the_narrowest_type(void **state)
{
    static const double ranges[] = {3, 99, 127, 129, 999, 1001, 32769, 1e10};
    struct random random = {2};
    for (size_t turn = 0; turn < 3000; turn++) {
        struct sample_text made;
        make_text(&random, ranges[turn % ARRAY_LENGTH(ranges)], turn % 5 ? 0 : 3, &made);
        struct frame frame;
        struct error error;
        CHECK_OK(parse(state, made.text, made.size, &frame, &error), error);
        assert_int_equal(frame.kind, made.columns == 2 ? FRAME_IQ : FRAME_DETECTED);
        assert_int_equal(frame.count * made.columns, made.count);
        enum sample_type type = SAMPLE_I8;
        for (size_t n = 0; n < made.count; n++) {
            double value = (float)made.values[n];
            CHECK_NEAR(test_frame_number(&frame, n), value, 0);
            if (value != round(value) || value < -32768 || value > 32767)
                type = SAMPLE_F32;
            else if (type == SAMPLE_I8 && (value < -128 || value > 127))
                type = SAMPLE_I16;
        }
        assert_int_equal(frame.type, type);
    }
}

/* Agreement alone would not show a vector path that always gives up. */
static void the_vector_path_takes_usual_text(void **state)
{
    (void)state;
    struct member_vector_table table;
    if (!MEMBER_HAS_VECTORS || !member_vector_prepare(&table, 512)) {
        skip();
        return;
    }
    struct random random = {3};
    for (size_t turn = 0; turn < 500; turn++) {
        struct sample_text made;
        make_text(&random, 999, 0, &made);
        memset(made.text + made.size, ' ', MEMBER_SLACK_BYTES);
        int16_t wide[2 * MOST + MEMBER_VECTOR_SLACK];
        int8_t narrow[2 * MOST + MEMBER_VECTOR_SLACK];
        assert_true(member_vector_read(&table, made.text + made.body, made.text + made.size,
                                       made.columns, made.count,
                                       &(struct member_numbers){wide, narrow, false}));
    }
}

static void both_paths_agree_on_spoiled_text(void **state)
{
    static const char spoilers[] = "0123456789--  \r\r\n\n\n\t.,+e/:\x80\xb5\x0a\x1a";
    struct random random = {4};
    size_t sound = 0, turns = 60000;
    for (size_t turn = 0; turn < turns; turn++) {
        static struct sample_text made, spoiled;
        if (turn % 20 == 0)
            make_text(&random, turn % 60 ? 99 : 300, 0, &made);
        spoiled = made;
        for (size_t n = 1 + below(&random, 2); n > 0; n--) {
            char *at = spoiled.text + made.body + below(&random, made.size - made.body - 1);
            char was = at[0];
            if (below(&random, 2)) {
                at[0] = spoilers[below(&random, sizeof spoilers)];
            } else {
                at[0] = at[1];
                at[1] = was;
            }
        }
        struct frame frame;
        struct error error;
        sound += parse(state, spoiled.text, spoiled.size, &frame, &error);
    }
    assert_in_range(sound, turns / 10, turns - turns / 10);
}

static void header_is_read_however_it_was_saved(void **state)
{
    static const char *const texts[] = {
        TITLE "\r\n3 51200000.0 -1.0 36.0 0.100\r\n0\r\n-7\r\n12\r\n",
        "\xef\xbb\xbf" TITLE " \n3 51200000.0 -1.0 36.0 0.100\n  0\n -7.0\n+1.2e1",
        TITLE "\r\n3 51200000.0 -1.0 36.0 0.100\r\n0\r\n-7,00\r\n12\r\n\r\n \r\n\x1a",
    };
    const int8_t samples[] = {0, -7, 12};
    struct frame expected = {.station = "",
                             .tag = "",
                             .start_s = -215 * 1e-6,
                             .rate_hz = 51.2e6,
                             .nominal_rate_hz = 51.2e6,
                             .scale = 0.1,
                             .count = 3,
                             .samples = samples,
                             .satellites = 8,
                             .gps = {50.001, 36.233, 150},
                             .header = TITLE "\n3 51200000.0 -1.0 36.0 0.100"};
    for (size_t n = 0; n < ARRAY_LENGTH(texts); n++) {
        struct frame frame;
        struct error error;
        CHECK_OK(parse(state, texts[n], strlen(texts[n]), &frame, &error), error);
        check_frames_equal(&frame, &expected);
    }
}

static void each_fault_is_named(void **state)
{
    static const char *const cases[][2] = {
        {"", "line 1"},
        {"DSO_8_SV_PPS_x\n2 1e6 0 1 1\n1\n2\n", "line 1"},
        {TITLE "\n2 1e6 0 1\n1\n2\n", "line 2"},
        {TITLE "\n2 0 0 1 1\n1\n2\n", "sample rate"},
        {TITLE "\n2 1e6 0 1 0\n1\n2\n", "step"},
        {TITLE "\n0 1e6 0 1 1\n", "number of samples"},
        {TITLE "\n1048577 1e6 0 1 1\n1\n", "limit of 1048576"},
        {TITLE "\n3 1e6 0 1 1\n1\n2\n", "2 samples, but the header gives 3"},
        {TITLE "\n1 1e6 0 1 1\n1\n2\n", "2 samples, but the header gives 1"},
        {TITLE "\n3 1e6 0 1 1\n1\n2 3\n", "line 4 should have one number"},
        {TITLE "\n2 1e6 0 1 1\n1\nNaN\n", "line 4 holds something that is not a finite"},
        {TITLE "\n2 1e6 0 1 1\n1e39\n1\n", "line 3 holds something that is not a finite"},
        {TITLE "\nDSO\n2 0 0 0 1e6\n3\n1 2\n3 4\n", "line 4"},
        {TITLE "\nDSO\n2 0 0 0 1e6\n2\n1 2 3\n4\n", "line 5 should have two numbers"},
    };
    for (size_t n = 0; n < ARRAY_LENGTH(cases); n++) {
        struct frame frame;
        struct error error;
        assert_false(parse(state, cases[n][0], strlen(cases[n][0]), &frame, &error));
        CHECK_CONTAINS(error.text, cases[n][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_are_those_of_strtod_in_the_narrowest_type),
        cmocka_unit_test(the_vector_path_takes_usual_text),
        cmocka_unit_test(both_paths_agree_on_spoiled_text),
        cmocka_unit_test(header_is_read_however_it_was_saved),
        cmocka_unit_test(each_fault_is_named),
    };
    return cmocka_run_group_tests(tests, create_parsers, destroy_parsers);
}
