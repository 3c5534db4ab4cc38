#include "tests/support/check.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zstd.h>

#include "core/base/random.h"
#include "core/text/text_reader.h"

enum { LINES = 60000, LINE_BYTES = 21, TEXT_BYTES = LINES * LINE_BYTES };

struct expectation {
    struct random random;
    size_t lines, failing_line;
};

static void next_line(struct random *random, char line[LINE_BYTES + 1])
{
    snprintf(line, LINE_BYTES + 1, "%020llu\n", (unsigned long long)random_bits(random));
}

static bool take_line(void *context, struct text_line *line, struct error *error)
{
    struct expectation *expected = context;
    char text[LINE_BYTES + 1];
    next_line(&expected->random, text);
    assert_int_equal(line->length, LINE_BYTES - 1);
    assert_memory_equal(line->text, text, line->length);
    return ++expected->lines != expected->failing_line || FAIL(error, "the handler's cause");
}

/* As pzstd writes: a frame to skip, then two with checksums, which part within a line. */
static size_t pack_lines(size_t count, char packed[TEXT_BYTES], size_t *second_at)
{
    static const char skippable[] = "\x50\x2a\x4d\x18\1\0\0\0x";
    char *text = test_malloc(TEXT_BYTES + 1);
    struct random random = {3};
    for (size_t n = 0; n < count; n++)
        next_line(&random, text + n * LINE_BYTES);
    ZSTD_CCtx *packer = ZSTD_createCCtx();
    ZSTD_CCtx_setParameter(packer, ZSTD_c_checksumFlag, 1);
    size_t size = sizeof skippable - 1,
           parts[] = {0, count * LINE_BYTES / 2 + 5, count * LINE_BYTES};
    memcpy(packed, skippable, size);
    for (size_t n = 0; n < 2; n++) {
        *second_at = size;
        size += ZSTD_compress2(packer, packed + size, TEXT_BYTES - size, text + parts[n],
                               parts[n + 1] - parts[n]);
    }
    ZSTD_freeCCtx(packer);
    test_free(text);
    return size;
}

static void frames_in_a_row_read_as_one_text(void **state)
{
    char *packed = test_malloc(TEXT_BYTES);
    size_t second_at, size = pack_lines(LINES, packed, &second_at);
    struct test_path path = test_folder_write(state, "t.csv", packed, size);
    test_free(packed);
    struct error error;
    struct expectation expected = {.random = {3}};
    CHECK_OK(text_reader_each(path.text, take_line, &expected, &error), error);
    assert_int_equal(expected.lines, LINES);

    expected = (struct expectation){.random = {3}, .failing_line = 50000};
    assert_false(text_reader_each(path.text, take_line, &expected, &error));
    CHECK_CONTAINS(error.text, "t.csv:50000: the handler's cause");
}

static struct error refusal(void **state, const char *packed, size_t size)
{
    struct error error;
    struct expectation expected = {.random = {3}};
    assert_false(text_reader_each(test_folder_write(state, "t.zst", packed, size).text, take_line,
                                  &expected, &error));
    return error;
}

static void a_cut_or_a_changed_byte_is_named(void **state)
{
    char *packed = test_malloc(TEXT_BYTES);
    size_t second_at, size = pack_lines(20, packed, &second_at);
    for (size_t cut = second_at + 1; cut < size; cut++)
        CHECK_CONTAINS(refusal(state, packed, cut).text, "t.zst is cut short");
    packed[size - 9] ^= 1;
    CHECK_CONTAINS(refusal(state, packed, size).text, "t.zst is damaged");
    test_free(packed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(frames_in_a_row_read_as_one_text),
        cmocka_unit_test(a_cut_or_a_changed_byte_is_named),
    };
    return cmocka_run_group_tests(tests, test_folder_create, test_folder_remove);
}
