#include "tests/support/check.h"

#include <archive.h>
#include <archive_entry.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zstd.h>

#include "core/base/random.h"
#include "core/text/text_reader.h"

enum { LINES = 8000, FEW_LINES = 6, LINE_BYTES = 21, ROOM = 2 * LINES * LINE_BYTES };
enum kind { GZIP, BZIP2, XZ, ZSTD, ZIP, LZW, KINDS };

static char text[ROOM], packed[ROOM];

static int make_text(void **state)
{
    struct random random = {3};
    for (size_t n = 0; n < LINES; n++)
        snprintf(text + n * LINE_BYTES, LINE_BYTES + 1, "%020llu\n",
                 (unsigned long long)random_bits(&random));
    return test_folder_create(state);
}

static size_t pack_zstd(size_t from, size_t to, size_t at)
{
    ZSTD_CCtx *packer = ZSTD_createCCtx();
    ZSTD_CCtx_setParameter(packer, ZSTD_c_checksumFlag, 1);
    size_t size = ZSTD_compress2(packer, packed + at, ROOM - at, text + from, to - from);
    ZSTD_freeCCtx(packer);
    return at + size;
}

/* Puts that part of the text at `at` in `packed`, and returns the end. */
static size_t pack(enum kind kind, size_t from, size_t to, size_t at)
{
    static const int filters[KINDS] = {[GZIP] = ARCHIVE_FILTER_GZIP,
                                       [BZIP2] = ARCHIVE_FILTER_BZIP2,
                                       [XZ] = ARCHIVE_FILTER_XZ,
                                       [LZW] = ARCHIVE_FILTER_COMPRESS};
    if (kind == ZSTD)
        return pack_zstd(from, to, at);
    struct archive *archive = archive_write_new();
    archive_write_add_filter(archive, filters[kind]);
    archive_write_set_format(archive, kind == ZIP ? ARCHIVE_FORMAT_ZIP : ARCHIVE_FORMAT_RAW);
    archive_write_set_filter_option(archive, NULL, "compression-level", "1");
    archive_write_set_bytes_in_last_block(archive, 1);
    size_t size = 0;
    assert_int_equal(archive_write_open_memory(archive, packed + at, ROOM - at, &size), ARCHIVE_OK);
    struct archive_entry *entry = archive_entry_new();
    archive_entry_set_pathname(entry, "t.csv");
    archive_entry_set_filetype(entry, AE_IFREG);
    assert_int_equal(archive_write_header(archive, entry), ARCHIVE_OK);
    if (to > from)
        assert_int_equal(archive_write_data(archive, text + from, to - from), to - from);
    archive_entry_free(entry);
    assert_int_equal(archive_write_free(archive), ARCHIVE_OK);
    return at + size;
}

struct reading {
    size_t lines, wrong, failing_line;
    bool done;
    struct error error;
};

static bool take_line(void *context, struct text_line *line, struct error *error)
{
    struct reading *reading = context;
    reading->wrong += line->length != LINE_BYTES - 1 || reading->lines >= LINES ||
                      memcmp(line->text, text + reading->lines * LINE_BYTES, line->length) != 0;
    return ++reading->lines != reading->failing_line || FAIL(error, "the handler's cause");
}

static struct reading read_packed(void **state, size_t size)
{
    struct reading reading = {0};
    struct test_path path = test_folder_write(state, "t.csv", packed, size);
    reading.done = text_reader_each(path.text, take_line, &reading, &reading.error);
    unlink(path.text);
    return reading;
}

static void check_whole(struct reading reading, size_t lines)
{
    CHECK_OK(reading.done, reading.error);
    assert_int_equal(reading.lines, lines);
    assert_int_equal(reading.wrong, 0);
}

static void every_kind_gives_the_text(void **state)
{
    const size_t size = (size_t)LINES * LINE_BYTES;
    for (enum kind kind = 0; kind < KINDS; kind++) {
        check_whole(read_packed(state, pack(kind, 0, size, 0)), LINES);
        if (kind < ZIP) /* Joined within a line. */
            check_whole(read_packed(state, pack(kind, 1000, size, pack(kind, 0, 1000, 0))), LINES);
    }
    check_whole(read_packed(state, pack(GZIP, 0, 0, 0)), 0);
    check_whole(read_packed(state, pack(ZSTD, 0, 0, 0)), 0);

    static const char as_pzstd_starts[] = "\x50\x2a\x4d\x18\1\0\0\0x";
    memcpy(packed, as_pzstd_starts, sizeof as_pzstd_starts);
    size_t end = pack(ZSTD, 0, size, sizeof as_pzstd_starts - 1);
    struct reading reading = {.failing_line = 5000};
    assert_false(text_reader_each(test_folder_write(state, "t.zst", packed, end).text, take_line,
                                  &reading, &reading.error));
    CHECK_CONTAINS(reading.error.text, "t.zst:5000: the handler's cause");
}

/* An empty gzip member with a name, of `size` bytes in all (RFC 1952). */
static size_t put_named_member(size_t size, size_t at)
{
    static const char head[10] = "\x1f\x8b\x08\x08\0\0\0\0\0\3", tail[11] = "\0\3";
    memset(packed + at, 'n', size);
    memcpy(packed + at, head, sizeof head);
    memcpy(packed + at + size - sizeof tail, tail, sizeof tail);
    return at + size;
}

static void gzip_members_may_part_anywhere_in_a_block_of_the_file(void **state)
{
    const size_t size = (size_t)FEW_LINES * LINE_BYTES;
    for (size_t first = 65536 - 160; first < 65536 + 20; first++) {
        size_t at = put_named_member(30, pack(GZIP, 0, 50, put_named_member(first, 0)));
        check_whole(read_packed(state, pack(GZIP, 50, size, at)), FEW_LINES);
    }
}

/* .Z has no checksum and no end mark. */
static void a_cut_or_a_changed_bit_never_changes_the_text(void **state)
{
    const size_t length = (size_t)FEW_LINES * LINE_BYTES;
    struct random random = {8};
    for (enum kind kind = 0; kind < LZW; kind++) {
        size_t joint = kind == ZIP ? 0 : pack(kind, 0, 42, 0);
        size_t size = pack(kind, joint ? 42 : 0, length, joint);
        for (size_t at = 6; at < size; at++) {
            struct reading cut = read_packed(state, at);
            if (cut.done) /* Between two streams, or in a zip's directory. */
                check_whole(cut, at == joint ? 2 : FEW_LINES);
            else
                assert_true(strstr(cut.error.text, "t.csv is cut short") ||
                            strstr(cut.error.text, "t.csv is damaged"));

            char sound = packed[at];
            packed[at] = (char)(sound ^ 1 << random_bits(&random) % 8);
            struct reading changed = read_packed(state, size);
            packed[at] = sound;
            if (changed.done)
                check_whole(changed, FEW_LINES);
            assert_int_equal(changed.wrong, 0);
        }
        CHECK_CONTAINS(read_packed(state, size / 3).error.text, "t.csv is cut short");
    }
}

static void damage_is_named_before_any_line_is_used(void **state)
{
    for (enum kind kind = 0; kind < LZW; kind++) {
        size_t size = pack(kind, 0, (size_t)LINES * LINE_BYTES, 0);
        packed[size - 2000] ^= 4;
        struct reading reading = read_packed(state, size);
        CHECK_CONTAINS(reading.error.text, "t.csv is damaged");
        assert_true(kind == ZSTD || reading.lines == 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_kind_gives_the_text),
        cmocka_unit_test(gzip_members_may_part_anywhere_in_a_block_of_the_file),
        cmocka_unit_test(a_cut_or_a_changed_bit_never_changes_the_text),
        cmocka_unit_test(damage_is_named_before_any_line_is_used),
    };
    return cmocka_run_group_tests(tests, make_text, test_folder_remove);
}
