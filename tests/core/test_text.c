#include "tests/support/check.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/random.h"
#include "core/text/text.h"
#include "core/text/text_reader.h"

#define BYTES(literal) literal, sizeof(literal) - 1

/* The lines, each ended by |, or the error. */
static struct error read_all(void **state, const char *bytes, size_t size)
{
    struct error result = {0};
    struct text_reader *reader =
        text_reader_open(test_folder_write(state, "t.txt", bytes, size).text, &result);
    assert_non_null(reader);
    struct text_line line;
    for (size_t at = 0; text_reader_next(reader, &line, &result) == READ_OK; at += line.length + 1)
        snprintf(result.text + at, sizeof result.text - at, "%s|", line.text);
    text_reader_close(&reader);
    return result;
}

static void marks_and_line_ends(void **state)
{
    const struct {
        const char *bytes;
        size_t size;
        const char *lines;
    } cases[] = {
        {BYTES(""), ""},
        {BYTES("x\r\n\r\ny\rz\nlast"), "x||y|z|last|"},
        {BYTES("\xef\xbb\xbfКиїв\n"), "Київ|"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++)
        assert_string_equal(read_all(state, cases[i].bytes, cases[i].size).text, cases[i].lines);
}

static void what_is_not_text_is_named(void **state)
{
    CHECK_CONTAINS(read_all(state, BYTES("one\ntwo\0\0\0")).text, "t.txt, line 2: holds a zero");
    CHECK_CONTAINS(read_all(state, BYTES("\xff\xfex\0y\0")).text, "iconv -f UTF-16 -t UTF-8");
    /* Windows-1252 and 1251, a cut letter, an overlong one, a surrogate, and one past Unicode. */
    const char *const strays[] = {"\xc4\xe4", "\xca\xe8",     "\xd0",
                                  "\xc0\xaf", "\xed\xa0\x80", "\xf4\x90\x80\x80"};
    for (size_t i = 0; i < ARRAY_LENGTH(strays); i++)
        for (int before = 0; before < 20; before++) {
            char text[64];
            int size = snprintf(text, sizeof text, "Київ\n%*s%s%*s\n", before, "", strays[i],
                                before % 11, "");
            CHECK_CONTAINS(
                read_all(state, text, (size_t)size).text,
                "t.txt, line 2: is not UTF-8; save the file as UTF-8, or convert it with iconv");
        }
    enum { SIZE = 2 << 20 };
    char *bytes = test_malloc(SIZE);
    memset(bytes, 'x', SIZE);
    CHECK_CONTAINS(read_all(state, bytes, SIZE).text, "line 1: longer than");
    test_free(bytes);
}

/* So many short lines that a CR LF and a letter of four bytes each straddle some buffer's end. */
static void long_files_lose_nothing(void **state)
{
    enum { LINES = 200000 };
    struct test_path path = test_folder_path(state, "long.txt");
    FILE *file = fopen(path.text, "wb");
    assert_non_null(file);
    struct random random = {5};
    for (int i = 0; i < LINES; i++) {
        fwrite("xx", 1, random_bits(&random) % 3, file);
        fputs("\U0001f6f0\r\n", file);
    }
    assert_int_equal(fclose(file), 0);

    struct error error;
    struct text_reader *reader = text_reader_open(path.text, &error);
    struct text_line line;
    random = (struct random){5};
    for (size_t i = 1; i <= LINES; i++) {
        CHECK_OK(text_reader_next(reader, &line, &error) == READ_OK, error);
        assert_string_equal(line.text, &"xx\U0001f6f0"[2 - random_bits(&random) % 3]);
        assert_int_equal(line.number, i);
    }
    assert_int_equal(text_reader_next(reader, &line, &error), READ_END);
    text_reader_close(&reader);
}

static void control_characters_are_spelt_out(void **state)
{
    (void)state;
    char text[128];
    *text_put_printable(text, "Київ\x1b[2J\n\xc2\x9b\xff\xed\xa0\x80") = '\0';
    assert_string_equal(text, "Київ\\x1b[2J\\x0a\\xc2\\x9b\\xff\\xed\\xa0\\x80");
}

static void accents_count_however_they_are_encoded(void **state)
{
    (void)state;
    assert_true(text_same_letters("КИ\u0406\u0308В", "київ"));
    assert_true(text_same_letters("São Tomé", "sa\u0303o TOME\u0301"));
    assert_true(text_same_letters("Стри\u0438\u0306", "Стрий"));
    assert_true(text_same_letters("łódź", "ŁÓDŹ"));
    assert_true(text_same_letters("Αθήνα", "ΑΘΉΝΑ"));
    assert_false(text_same_letters("Lodz", "Łódź"));
    assert_false(text_same_letters("ab", "AB2"));
    assert_false(text_same_letters("Стри\u0438\u0306", "Стрии"));
    assert_false(text_same_letters("e\u0300", "é"));
    assert_false(text_same_letters("e\xcc", "e"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(marks_and_line_ends),
        cmocka_unit_test(what_is_not_text_is_named),
        cmocka_unit_test(long_files_lose_nothing),
        cmocka_unit_test(control_characters_are_spelt_out),
        cmocka_unit_test(accents_count_however_they_are_encoded),
    };
    return cmocka_run_group_tests(tests, test_folder_create, test_folder_remove);
}
