#include <math.h>
#include <stdlib.h>

#include "core/base/bytes.h"
#include "tests/support/check.h"
#include "tests/support/frames.h"

enum { BLOCK = 512, BLOCK_BYTES = 26 + 4 * BLOCK, WEEK_S = 604800, DAY_2017_11_27 = 17497 };

#define NAME "20171127T104156Z_77500_SITE_iq.wav"

static const double rate_hz = 12001.145;

/* 2017-11-27T10:41:56Z is second 124934 of its GPS week. */
struct plan {
    double week_s;
    size_t blocks;
    size_t lost_at, lost_samples;
    size_t aged_from, aged_to;
    uint8_t age;
    size_t cut_bytes;
    uint32_t header_hz; /* if it is not the true rate */
    size_t lost_each;   /* samples after every block */
};

/* I and Q together count the receiver's samples, so each frame shows where it was cut. */
static void write_wav(void **state, const char *name, struct plan plan)
{
    size_t size = 36 + plan.blocks * BLOCK_BYTES;
    uint8_t *bytes = malloc(size);
    assert_non_null(bytes);
    uint8_t *at = bytes_put(mempcpy(bytes, "RIFF", 4), size - 8, 4);
    at = mempcpy(at, "WAVEfmt \x10\0\0\0\1\0\2\0", 16);
    at = mempcpy(bytes_put(bytes_put(at, plan.header_hz ? plan.header_hz : 12001, 4), 48004, 4),
                 "\4\0\x10\0", 4);
    for (size_t block = 0, sample = 0; block < plan.blocks; block++) {
        sample += block == plan.lost_at ? plan.lost_samples : plan.lost_each;
        double time_s = fmod(plan.week_s + (double)sample / rate_hz, WEEK_S);
        time_s = block < 2 ? 5000.0 * (double)block : time_s; /* stale */
        at = mempcpy(at, "kiwi\n\0\0\0", 8);
        at = bytes_put(at, block >= plan.aged_from && block < plan.aged_to ? plan.age : 1, 2);
        at = bytes_put(at, (uint64_t)time_s, 4);
        at = bytes_put(at, (uint64_t)llround(fmod(time_s, 1) * 1e9), 4);
        at = mempcpy(at, "data\0\b\0\0", 8);
        for (size_t n = 0; n < BLOCK; n++, sample++)
            at = bytes_put(bytes_put(at, sample % 10000, 2), sample / 10000, 2);
    }
    test_folder_write(state, name, bytes, size - plan.cut_bytes);
    free(bytes);
}

/* The frame starts `after_s` after the receiver's sample 0, within one sample. */
static void check_cut(const struct frame *frame, double after_s, double offset_s)
{
    double first = test_frame_number(frame, 0) + 10000 * test_frame_number(frame, 1);
    size_t last = 2 * (size_t)frame->count - 2;
    CHECK_NEAR(test_frame_number(frame, last) + 10000 * test_frame_number(frame, last + 1),
               first + frame->count - 1, 0);
    CHECK_NEAR(first / rate_hz, after_s + frame->start_s, 2e-9); /* stamps are whole nanoseconds */
    CHECK_NEAR((frame->start_s - offset_s) * rate_hz, 0.5, 0.501);
    CHECK_NEAR(frame->rate_hz, rate_hz, 1e-3);
}

static void read_folder(void **state, struct test_reading *reading)
{
    struct archive_options options = test_archive_options(*state);
    options.cut_samples = 10240;
    test_reading_fill(reading, options, 600);
}

static void a_long_file_is_cut_at_every_second(void **state)
{
    write_wav(state, NAME, (struct plan){.week_s = 124934.25, .blocks = 10000});
    static const double offsets_s[] = {0, 2660e-6, -0.3};
    for (size_t n = 0; n < 3; n++) {
        struct archive_options options = test_archive_options(*state);
        options.cut_offset_s = offsets_s[n];
        struct test_reading reading;
        test_reading_fill(&reading, options, n ? 600 : 97);
        assert_int_equal(reading.count, n < 2 ? 426 : 427);
        assert_int_equal(reading.damaged, 0);
        for (size_t k = 0; k < reading.count; k++) {
            const struct frame *frame = &reading.frames[k];
            assert_int_equal(frame->day, DAY_2017_11_27);
            assert_int_equal(frame->second, 38517 + k);
            assert_int_equal(frame->flags, 0);
            CHECK_NEAR(frame->centre_hz, 77500, 0);
            check_cut(frame, 0.75 + (double)k, offsets_s[n]);
        }
        test_reading_release(&reading);
    }
}

/* A GPS week began at 2016-12-31T23:59:43Z, 17 s before a leap second. */
static void the_week_rolls_over_and_a_second_leaps(void **state)
{
    write_wav(state, "20161231T235940Z_77500_SITE_iq.wav",
              (struct plan){.week_s = WEEK_S - 2.5, .blocks = 600});
    struct test_reading reading;
    read_folder(state, &reading);
    assert_int_equal(reading.count, 25);
    for (size_t k = 0; k < reading.count; k++) {
        assert_int_equal(reading.frames[k].day, k < 20 ? 17166 : 17167);
        assert_int_equal(reading.frames[k].second, k < 20 ? 86381 + k : k - 20);
        check_cut(&reading.frames[k], 0.5 + (double)k, 0);
    }
    test_reading_release(&reading);
}

static void no_frame_spans_lost_samples(void **state)
{
    static const size_t losses[] = {1, BLOCK, 60000};
    for (size_t n = 0; n < 3; n++) {
        write_wav(
            state, NAME,
            (struct plan){124934.25, .blocks = 250, .lost_at = 100, .lost_samples = losses[n]});
        struct test_reading reading;
        read_folder(state, &reading);
        assert_int_equal(reading.count, 9);
        assert_int_equal(reading.damaged, 2);
        CHECK_CONTAINS(reading.skips, "jump by");
        CHECK_CONTAINS(reading.skips, "within this frame");
        for (size_t k = 0; k < reading.count; k++)
            check_cut(&reading.frames[k], reading.frames[k].second - 38516.25, 0);
        test_reading_release(&reading);
    }
}

static void a_lost_fix_is_listed_and_an_old_one_flagged(void **state)
{
    struct plan plan = {124934.25, .blocks = 250, .aged_from = 100, .aged_to = 150, .age = 255};
    struct test_reading reading;
    write_wav(state, NAME, plan);
    read_folder(state, &reading);
    assert_int_equal(reading.count, 7);
    CHECK_CONTAINS(reading.skips, "no GPS fix from byte 207436");
    test_reading_release(&reading);

    plan.age = 254;
    write_wav(state, NAME, plan);
    read_folder(state, &reading);
    assert_int_equal(reading.count, 10);
    for (size_t k = 0; k < reading.count; k++)
        assert_int_equal(reading.frames[k].flags, k >= 3 && k <= 5 ? FRAME_TIME_IN_DOUBT : 0);
    test_reading_release(&reading);
}

static void each_file_is_used_or_listed(void **state)
{
    write_wav(state, NAME, (struct plan){124934.25, .blocks = 100, .cut_bytes = 700});
    write_wav(state, "20171127T114156Z_77500_SITE.bin", (struct plan){128534.25, .blocks = 100});
    write_wav(state, "renamed.wav", (struct plan){124934.25, .blocks = 100});
    write_wav(state, "20171128T000000Z.wav",
              (struct plan){1, .blocks = 100, .aged_to = 100, .age = 255});
    static const char music[] = "RIFF\0\0\0\0WAVEdata\x20\0\0\0 no stamps, only samples here..";
    test_folder_write(state, "music.wav", music, sizeof music);
    struct test_reading reading;
    read_folder(state, &reading);
    assert_int_equal(reading.count, 6);
    assert_int_equal(reading.frames[3].second, 42117);
    assert_int_equal(reading.damaged, 4);
    CHECK_CONTAINS(reading.skips, NAME "||the wav is truncated");
    CHECK_CONTAINS(reading.skips, "renamed.wav||the wav does not store its week");
    CHECK_CONTAINS(reading.skips, "20171128T000000Z.wav||no GPS fix");
    CHECK_CONTAINS(reading.skips, "music.wav||the wav has no GPS time stamps");
    test_reading_release(&reading);
}

static void the_stamps_overrule_a_wrong_header(void **state)
{
    static const uint32_t claimed_hz[] = {20250, 8000, 12020};
    struct test_reading reading;
    for (size_t n = 0; n < 3; n++) {
        write_wav(state, NAME, (struct plan){124934.25, .blocks = 250, .header_hz = claimed_hz[n]});
        read_folder(state, &reading);
        assert_int_equal(reading.count, 10);
        assert_int_equal(reading.damaged, 0);
        for (size_t k = 0; k < reading.count; k++) {
            check_cut(&reading.frames[k], 0.75 + (double)k, 0);
            CHECK_NEAR(reading.frames[k].nominal_rate_hz, 12000, 0);
        }
        test_reading_release(&reading);
    }

    write_wav(state, NAME, (struct plan){124934.25, .blocks = 250, .lost_each = BLOCK});
    read_folder(state, &reading);
    assert_int_equal(reading.count, 0);
    CHECK_CONTAINS(reading.skips, "header says 12001 Hz, but its time stamps show 6001 Hz");
    test_reading_release(&reading);
}

static void a_file_cut_between_blocks_says_so(void **state)
{
    write_wav(state, NAME, (struct plan){124934.25, .blocks = 101, .cut_bytes = BLOCK_BYTES});
    struct test_reading reading;
    read_folder(state, &reading);
    assert_int_equal(reading.count, 3);
    CHECK_CONTAINS(reading.skips, "truncated: it has 207436 of its 209510 bytes");
    test_reading_release(&reading);
}

static void two_receivers_in_one_folder_are_refused(void **state)
{
    write_wav(state, NAME, (struct plan){124934.25, .blocks = 100});
    write_wav(state, "20171127T114156Z_77500_LATER_iq.wav",
              (struct plan){128534.25, .blocks = 100});
    struct archive_options options = test_archive_options(*state);
    struct error error;
    struct archive *archive = archive_open(&options, NULL, &error);
    assert_non_null(archive);
    archive_close(&archive);
    write_wav(state, "20171127T104157Z_77500_OTHER_iq.wav", (struct plan){124935.5, .blocks = 100});
    assert_null(archive_open(&options, NULL, &error));
    CHECK_CONTAINS(error.text,
                   NAME " and 20171127T104157Z_77500_OTHER_iq.wav are of the same time");
}

/* The rate and the time of sample 0 are those that come with the data, from a fit to all stamps. */
static void a_real_recording_has_its_published_clock(void **state)
{
    (void)state;
    struct test_path path =
        test_data_path("kiwi-dcf77-2017-11/20171127T104156Z_77500_F1JEK_iq.wav");
    struct test_reading reading;
    test_reading_fill(&reading, test_archive_options(path.text), 600);
    assert_int_equal(reading.count, 29);
    assert_int_equal(reading.damaged, 0);
    for (size_t k = 0; k < reading.count; k++) {
        const struct frame *frame = &reading.frames[k];
        double samples = (frame->second - 38516.3618514 + frame->start_s) * 12001.2019;
        CHECK_NEAR(samples, round(samples), 0.005);
        CHECK_NEAR(frame->rate_hz, 12001.2019, 0.005);
        assert_int_equal(frame->flags, 0);
    }
    test_reading_release(&reading);
}

int main(void)
{
#define IN_FOLDER(test)                                                                            \
    cmocka_unit_test_setup_teardown(test, test_folder_create, test_folder_remove)
    const struct CMUnitTest tests[] = {
        IN_FOLDER(a_long_file_is_cut_at_every_second),
        IN_FOLDER(the_week_rolls_over_and_a_second_leaps),
        IN_FOLDER(no_frame_spans_lost_samples),
        IN_FOLDER(a_lost_fix_is_listed_and_an_old_one_flagged),
        IN_FOLDER(each_file_is_used_or_listed),
        IN_FOLDER(the_stamps_overrule_a_wrong_header),
        IN_FOLDER(a_file_cut_between_blocks_says_so),
        IN_FOLDER(two_receivers_in_one_folder_are_refused),
        cmocka_unit_test(a_real_recording_has_its_published_clock),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
