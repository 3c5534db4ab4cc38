/* Two machines that recorded as one station. */
#include <math.h>

#include "core/archive/frame_log.h"
#include "tests/support/check.h"
#include "tests/support/frames.h"

enum { DAY = 16964, BLOCKS = 4, STEP_S = 50, STEPS = BLOCKS * 600 / STEP_S, TRIALS = 40 };
enum { OWN = 1, OTHER = 2 };

static const struct geodetic HOME = {50, 36, 100}, AWAY = {48, 22, 100};

static struct geodetic fixed_place(const void *place, struct utc time)
{
    (void)time;
    return *(const struct geodetic *)place;
}

/* `senders` says who has a frame at each step. */
static void write_log(const char *path, const unsigned senders[STEPS], struct geodetic other,
                      struct random *random)
{
    struct error error;
    struct record_codec *codec = record_codec_create(&error);
    struct frame_log *log = frame_log_create(path, FRAME_LOG_REPLACE, &error);
    for (int n = 0; n < 2 * STEPS; n++) {
        if (!(senders[n / 2] & (n % 2 ? OTHER : OWN)))
            continue;
        struct frame frame = test_frame_noise(random, FRAME_DETECTED, SAMPLE_I8, 64, 10);
        frame.day = DAY;
        frame.second = n / 2 * STEP_S;
        frame.satellites = 8;
        frame.gps = n % 2 ? other : HOME;
        struct record record;
        CHECK_OK(record_encode(codec, &frame, &record, &error) &&
                     frame_log_append(log, record, &error),
                 error);
        test_frame_release(&frame);
    }
    CHECK_OK(frame_log_commit(log, &error), error);
    frame_log_destroy(&log);
    record_codec_destroy(&codec);
}

static struct test_reading read_log(const char *path, struct geodetic place, int first, int last)
{
    struct archive_options options = test_archive_options(path);
    options.span = (struct utc_span){{DAY, first * STEP_S}, {DAY, last * STEP_S}};
    options.place_at = fixed_place;
    options.place_context = &place;
    struct test_reading reading = {0};
    test_reading_fill(&reading, options, 3600);
    return reading;
}

static void a_block_gives_one_site_whatever_the_span(void **state)
{
    struct test_path path = test_folder_path(state, "two.frames");
    struct random random = {13};
    for (int trial = 0; trial < TRIALS; trial++) {
        unsigned senders[STEPS], of_block[BLOCKS] = {0};
        unsigned allowed = 0;
        for (int n = 0; n < STEPS; n++) {
            allowed = n * STEP_S % 600 ? allowed : 1 + (unsigned)(random_bits(&random) % 3);
            senders[n] = (unsigned)random_bits(&random) & allowed;
            of_block[n * STEP_S / 600] |= senders[n];
        }
        write_log(path.text, senders, AWAY, &random);
        /* Exact settings, or some kilometres out. */
        struct geodetic place = {HOME.latitude_deg + trial % 2 * 0.05, HOME.longitude_deg, NAN};
        int first = (int)(random_bits(&random) % (STEPS / 2));
        int last = first + (int)(random_bits(&random) % (STEPS / 2));
        struct test_reading reading = read_log(path.text, place, first, last);
        size_t used = 0, listed = 0;
        for (int n = first; n <= last; n++) {
            unsigned winner = of_block[n * STEP_S / 600] & OWN ? OWN : OTHER;
            listed += winner == OWN && senders[n] & OTHER;
            if (!(senders[n] & winner))
                continue;
            assert_true(used < reading.count);
            assert_int_equal(reading.frames[used].second, n * STEP_S);
            CHECK_NEAR(reading.frames[used++].gps.latitude_deg, winner == OWN ? 50 : 48, 0);
        }
        assert_int_equal(reading.count, used);
        assert_int_equal(reading.damaged, listed);
        test_reading_release(&reading);
    }
}

static void rivals_are_judged_by_what_is_known(void **state)
{
    const struct geodetic unknown = {NAN, NAN, NAN};
    const struct {
        struct geodetic settings, other;
        size_t used;
        const char *reason;
    } cases[] = {
        {HOME, {50.004, 36, 100}, STEPS, "latitude 50.0040, longitude 36.0000, and the other"},
        {HOME, {50.001, 36, 900}, STEPS, "lower checksum"},
        {HOME, unknown, STEPS, "lower checksum"},
        {HOME, {0, 0, 0}, STEPS, "lower checksum"},
        {unknown, AWAY, 0, "does not say which"},
        {{49, 29, 0}, AWAY, 0, "does not say which"},
    };
    struct test_path path = test_folder_path(state, "two.frames");
    struct random random = {7};
    unsigned senders[STEPS];
    for (int n = 0; n < STEPS; n++)
        senders[n] = OWN | OTHER;
    for (size_t n = 0; n < sizeof cases / sizeof *cases; n++) {
        write_log(path.text, senders, cases[n].other, &random);
        struct test_reading reading = read_log(path.text, cases[n].settings, 0, STEPS);
        assert_int_equal(reading.count, cases[n].used);
        assert_int_equal(reading.count + reading.damaged, 2 * STEPS);
        CHECK_CONTAINS(reading.skips, cases[n].reason);
        test_reading_release(&reading);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_block_gives_one_site_whatever_the_span,
                                        test_folder_create, test_folder_remove),
        cmocka_unit_test_setup_teardown(rivals_are_judged_by_what_is_known, test_folder_create,
                                        test_folder_remove),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
