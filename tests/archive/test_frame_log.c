#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "core/archive/frame_log.h"
#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/base/size.h"
#include "tests/support/check.h"
#include "tests/support/frames.h"

enum { FRAMES = 12, MOST_BYTES = 16384 };

/* The frame of a second is always the same. */
static struct frame frame_of(int32_t second, uint32_t count)
{
    struct random random = random_stream(10, (uint64_t)second);
    struct frame frame = test_frame_noise(&random, FRAME_DETECTED, SAMPLE_I8, count, 10);
    frame.second = second;
    return frame;
}

static size_t append(struct frame_log *log, const struct frame *frame)
{
    struct error error;
    struct record record = {0};
    struct record_codec *codec = record_codec_create(&error);
    CHECK_OK(codec && record_encode(codec, frame, &record, &error), error);
    CHECK_OK(frame_log_append(log, record, &error), error);
    record_codec_destroy(&codec);
    return record.size;
}

/* Seconds first, first + step...; `ends` gets where each record ends, unless it is NULL. */
static void write_log(const char *path, int32_t first, int32_t step, size_t count, bool commit,
                      size_t *ends)
{
    struct error error;
    struct frame_log *log = frame_log_create(path, FRAME_LOG_APPEND, &error);
    CHECK_OK(log, error);
    for (size_t n = 0, end = 0; n < count; n++) {
        struct frame frame = frame_of(first + step * (int32_t)n, 300);
        end += append(log, &frame);
        if (ends)
            ends[n] = end;
        test_frame_release(&frame);
    }
    CHECK_OK(commit ? frame_log_commit(log, &error) : frame_log_sync(log, &error), error);
    frame_log_destroy(&log);
}

/* Every frame that is read must be right. */
static void read_log(const char *path, struct test_reading *reading)
{
    test_reading_fill(reading, test_archive_options(path), UTC_DAY_S / 2);
    for (size_t n = 0; n < reading->count; n++) {
        struct frame expected = frame_of(reading->frames[n].second, 300);
        check_frames_equal(&reading->frames[n], &expected);
        test_frame_release(&expected);
    }
    test_reading_release(reading);
}

static size_t load(const char *path, uint8_t bytes[MOST_BYTES])
{
    FILE *file = fopen(path, "rb");
    assert_non_null(file);
    size_t size = fread(bytes, 1, MOST_BYTES, file);
    fclose(file);
    assert_in_range(size, 1, MOST_BYTES - 1);
    return size;
}

/* A new file each time: some file systems wait for the disk when one is overwritten. */
static struct test_path store(void **state, const uint8_t *bytes, size_t size)
{
    remove(test_folder_path(state, "hurt.frames").text);
    return test_folder_write(state, "hurt.frames", bytes, size);
}

static void writers_in_any_order_are_all_read(void **state)
{
    struct test_path path = test_folder_path(state, "a/b/log");
    struct test_reading reading;
    for (int32_t turn = 0; turn < 5; turn++) {
        write_log(path.text, UTC_DAY_S - turn, -7000, FRAMES, turn != 1 && turn != 2, NULL);
        read_log(*state, &reading);
        assert_int_equal(reading.count, FRAMES * (turn + 1));
        assert_string_equal(reading.skips, "");
    }
}

/* The log grows out of order, with and without tables, and is sometimes begun again. */
static void a_cursor_passes_no_frame_that_is_wanted(void **state)
{
    struct test_path path = test_folder_path(state, "growing.frames");
    struct random random = random_stream(11, 0);
    struct log_cursor cursor = {0};
    bool held[256] = {false};
    size_t moved = 0;
    for (int32_t now = 10; now < 240; now++) {
        if (random_uniform(&random) < 0.03) {
            remove(path.text);
            memset(held, 0, sizeof held);
        }
        int32_t second = now + (int32_t)(9 * random_uniform(&random)) - 4;
        if (!held[second])
            write_log(path.text, second, 1, 1, now % 3 == 0, NULL);
        held[second] = true;
        int32_t first = now - (now % 16 ? 1 : 9);
        struct frame frame = frame_of(first, 1);
        struct archive_options options = test_archive_options(path.text);
        options.span.from = (struct utc){frame.day, first};
        options.cursor = &cursor;
        test_frame_release(&frame);
        struct test_reading reading;
        test_reading_fill(&reading, options, UTC_DAY_S / 2);
        size_t wanted = 0;
        for (size_t n = (size_t)first; n < ARRAY_LENGTH(held); n++)
            wanted += held[n];
        assert_int_equal(reading.count, wanted);
        assert_string_equal(reading.skips, "");
        test_reading_release(&reading);
        moved += cursor.at > 0;
    }
    assert_in_range(moved, 150, 230);
}

static void a_long_log_has_several_tables(void **state)
{
    struct test_path path = test_folder_path(state, "log");
    struct test_reading reading;
    write_log(path.text, 0, 1, 8200, true, NULL);
    read_log(path.text, &reading);
    assert_int_equal(reading.count, 8200);
    assert_string_equal(reading.skips, "");
}

/* With one file open at a time, the two logs have the same descriptor in turn. */
static void logs_of_one_size_are_not_confused(void **state)
{
    for (int32_t first = 0; first < 2; first++) {
        struct test_path path = test_folder_path(state, first ? "odd" : "even");
        write_log(path.text, first, 2, FRAMES, false, NULL);
        assert_int_equal(truncate(path.text, MOST_BYTES), 0);
    }
    struct rlimit usual;
    getrlimit(RLIMIT_NOFILE, &usual);
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){8 * parallel_cores() - 1, usual.rlim_max});
    struct test_reading reading;
    read_log(*state, &reading);
    setrlimit(RLIMIT_NOFILE, &usual);
    assert_int_equal(reading.count, 2 * FRAMES);
}

static void writing_goes_on_after_a_tear_anywhere(void **state)
{
    struct test_path whole = test_folder_path(state, "whole");
    size_t ends[FRAMES];
    uint8_t bytes[MOST_BYTES];
    write_log(whole.text, 0, 1, 3, true, ends);
    struct test_path later = test_folder_path(state, "later");
    size_t later_ends[2], size = load(whole.text, bytes);
    write_log(later.text, 100, 1, 2, true, later_ends);
    for (size_t cut = 1; cut < size; cut++) {
        struct test_path path = store(state, bytes, cut);
        size_t kept = (size_t)(cut >= ends[0]) + (cut >= ends[1]) + (cut >= ends[2]);
        size_t torn = kept == 0 || cut != ends[kept - 1];
        struct test_reading reading;
        read_log(path.text, &reading);
        assert_int_equal(reading.count, kept);
        assert_int_equal(reading.damaged, torn);
        if (cut % 200 == 1) {
            write_log(path.text, 100, 1, 2, cut > 500, NULL);
        } else { /* the same without waiting for the disk */
            uint8_t joined[2 * MOST_BYTES];
            size_t added = load(later.text, mempcpy(joined, bytes, cut));
            store(state, joined, cut + (cut % 2 ? added : later_ends[1]));
        }
        read_log(path.text, &reading);
        assert_int_equal(reading.count, kept + 2);
        assert_int_equal(reading.damaged, torn);
    }
}

static void a_changed_lost_or_added_byte_costs_one_record_at_most(void **state)
{
    struct random random = {11};
    for (int commit = 0; commit < 2; commit++) {
        struct test_path whole = test_folder_path(state, commit ? "closed" : "open");
        size_t ends[FRAMES];
        uint8_t bytes[MOST_BYTES];
        write_log(whole.text, 0, 1, FRAMES, commit, ends);
        for (size_t turn = 0; turn < 900; turn++) {
            size_t size = load(whole.text, bytes), at = random_bits(&random) % size;
            if (turn % 3 == 0)
                bytes[at] ^= (uint8_t)(1 + random_bits(&random) % 255);
            else if (turn % 3 == 1)
                memmove(bytes + at, bytes + at + 1, --size - at);
            else
                memmove(bytes + at + 1, bytes + at, size++ - at);
            struct test_reading reading;
            read_log(store(state, bytes, size).text, &reading);
            assert_in_range(reading.count, at < ends[FRAMES - 1] ? FRAMES - 1 : FRAMES, FRAMES);
            assert_in_range(reading.damaged, 1, 2);
        }
    }
}

static void a_log_that_spans_shorter_ones_is_read_to_its_end(void **state)
{
    write_log(test_folder_path(state, "long").text, 0, 150, 2, true, NULL);
    write_log(test_folder_path(state, "short").text, 10, 1, 1, true, NULL);
    write_log(test_folder_path(state, "brief").text, 20, 1, 1, true, NULL);
    struct test_reading reading;
    test_reading_fill(&reading, test_archive_options(*state), 100);
    assert_int_equal(reading.count, 4);
    assert_int_equal(reading.frames[3].second, 150);
    test_reading_release(&reading);
}

static void a_record_is_not_given_for_another_second(void **state)
{
    struct error error;
    struct test_path path = test_folder_path(state, "log");
    struct frame_log *log = frame_log_create(path.text, FRAME_LOG_APPEND, &error);
    struct frame frame = frame_of(0, 300);
    size_t record_size = append(log, &frame);
    frame.second = 1;
    assert_int_equal(append(log, &frame), record_size);
    CHECK_OK(frame_log_commit(log, &error), error);
    frame_log_destroy(&log);
    test_frame_release(&frame);
    uint8_t bytes[MOST_BYTES];
    size_t size = load(path.text, bytes);
    memcpy(bytes + record_size, bytes, record_size);
    struct test_reading reading;
    read_log(store(state, bytes, size).text, &reading);
    assert_int_equal(reading.count, 1);
    CHECK_CONTAINS(reading.skips, "not that in the log's table");
}

/* Stored results depend on this choice, so it must never turn round. */
static void of_two_frames_of_a_second_the_lower_checksum_wins(void **state)
{
    struct error error;
    struct frame_log *log =
        frame_log_create(test_folder_path(state, "log").text, FRAME_LOG_APPEND, &error);
    uint32_t checksums[2 * FRAMES];
    for (int32_t n = 0; n < 2 * FRAMES; n++) {
        struct frame frame = frame_of(n, 300);
        frame.second = n / 2;
        checksums[n] = record_frame_checksum(&frame);
        append(log, &frame);
        test_frame_release(&frame);
    }
    CHECK_OK(frame_log_commit(log, &error), error);
    frame_log_destroy(&log);
    struct test_reading reading;
    test_reading_fill(&reading, test_archive_options(*state), 600);
    assert_int_equal(reading.count, FRAMES);
    for (size_t n = 0; n < FRAMES; n++)
        assert_int_equal(record_frame_checksum(&reading.frames[n]),
                         size_min(checksums[2 * n], checksums[2 * n + 1]));
    test_reading_release(&reading);
}

static void one_transponder_must_be_chosen(void **state)
{
    struct error error;
    struct test_path path = test_folder_path(state, "log");
    struct frame_log *log = frame_log_create(path.text, FRAME_LOG_APPEND, &error);
    assert_null(frame_log_create(path.text, FRAME_LOG_APPEND, &error));
    CHECK_CONTAINS(error.text, "other writers");
    for (int32_t second = 0; second < 5; second++) {
        struct frame frame = frame_of(second, 300), tagged = frame;
        tagged.tag = second % 2 ? "odd" : "even";
        append(log, &tagged);
        test_frame_release(&frame);
    }
    CHECK_OK(frame_log_sync(log, &error), error);
    frame_log_destroy(&log);

    struct archive_options options = test_archive_options(path.text);
    assert_null(archive_open(&options, NULL, &error));
    CHECK_CONTAINS(error.text, "(even, odd)");
    options.transponder = "odd";
    struct test_reading reading;
    test_reading_fill(&reading, options, 600);
    assert_int_equal(reading.count, 2);
    assert_int_equal(reading.frames[1].second, 3);
    assert_int_equal(reading.unwanted, 1);
    test_reading_release(&reading);
}

/* Every seventh day has a log that is named for the day before. One log has no date in its name. */
static void remembered_names_give_each_day_its_frames(void **state)
{
    enum { FIRST = 17000, DAYS = 150, UNNAMED = 98 };
    struct error error;
    for (int32_t n = 0; n < DAYS; n += 7) {
        char name[64] = "log.frames";
        const struct utc_text date = utc_format_day(FIRST + n - 1);
        if (n != UNNAMED)
            snprintf(name, sizeof name, "%.4s%.2s%.2s_235959.frames", date.text, date.text + 5,
                     date.text + 8);
        struct frame_log *log =
            frame_log_create(test_folder_path(state, name).text, FRAME_LOG_APPEND, &error);
        CHECK_OK(log, error);
        struct frame frame = frame_of(n, 300);
        frame.day = FIRST + n;
        append(log, &frame);
        CHECK_OK(frame_log_commit(log, &error), error);
        frame_log_destroy(&log);
        test_frame_release(&frame);
    }
    struct archive_names names = {0};
    struct archive_options options = test_archive_options(*state);
    options.names = &names;
    for (int32_t step = 0; step < 2 * DAYS; step++) {
        int32_t n = step < DAYS ? step : 2 * DAYS - 1 - step;
        options.span = utc_span_of_day(FIRST + n);
        struct archive *archive = archive_open(&options, NULL, &error);
        CHECK_OK(archive, error);
        assert_int_equal(archive_frame_estimate(archive), n % 7 == 0);
        assert_in_range(names.count, 1, 12);
        archive_close(&archive);
    }
    archive_names_release(&names);
}

/* What data/version-1.frames was made from: a frame for each coding of samples. */
static struct frame stored_frame(int32_t second)
{
    static const struct {
        enum sample_type type;
        double sd;
    } shapes[] = {{SAMPLE_I8, 70}, {SAMPLE_I8, 10},   {SAMPLE_I16, 60}, {SAMPLE_F32, 0},
                  {SAMPLE_I16, 2}, {SAMPLE_F32, 0.5}, {SAMPLE_F32, 1}};
    struct random random = random_stream(12, (uint64_t)second);
    struct frame frame = test_frame_noise(&random, (enum frame_kind)(second % 2 == 0),
                                          shapes[second].type, 256, shapes[second].sd);
    frame.second = second;
    float *values;
    memcpy(&values, &frame.samples, sizeof values);
    for (size_t n = 0; shapes[second].sd == 0 && n < frame.count; n++)
        values[n] = (float)(n % 7) * 1e20F; /* a pattern that repeats */
    for (size_t n = 0; frame.type == SAMPLE_F32 && n < frame_bytes(&frame) / sizeof(float); n++)
        values[n] = (float)(round(values[n] * 100.0) / 100);
    return frame;
}

static void version_1_stays_readable(void **state)
{
    (void)state;
    const char *source = getenv("GEOTDOA_SOURCE");
    struct test_path path;
    snprintf(path.text, sizeof path.text, "%s/tests/archive/data/version-1.frames",
             source ? source : ".");
    struct test_reading reading;
    test_reading_fill(&reading, test_archive_options(path.text), 600);
    assert_string_equal(reading.skips, "");
    assert_int_equal(reading.count, 7);
    for (int32_t second = 0; second < 7; second++) {
        struct frame expected = stored_frame(second);
        check_frames_equal(&reading.frames[second], &expected);
        test_frame_release(&expected);
    }
    test_reading_release(&reading);
}

int main(void)
{
#define IN_FOLDER(test)                                                                            \
    cmocka_unit_test_setup_teardown(test, test_folder_create, test_folder_remove)
    const struct CMUnitTest tests[] = {
        IN_FOLDER(writers_in_any_order_are_all_read),
        IN_FOLDER(a_cursor_passes_no_frame_that_is_wanted),
        IN_FOLDER(a_long_log_has_several_tables),
        IN_FOLDER(logs_of_one_size_are_not_confused),
        IN_FOLDER(writing_goes_on_after_a_tear_anywhere),
        IN_FOLDER(a_changed_lost_or_added_byte_costs_one_record_at_most),
        IN_FOLDER(a_log_that_spans_shorter_ones_is_read_to_its_end),
        IN_FOLDER(a_record_is_not_given_for_another_second),
        IN_FOLDER(of_two_frames_of_a_second_the_lower_checksum_wins),
        IN_FOLDER(one_transponder_must_be_chosen),
        IN_FOLDER(remembered_names_give_each_day_its_frames),
        cmocka_unit_test(version_1_stays_readable),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
