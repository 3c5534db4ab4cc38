#include <math.h>
#include <stdlib.h>

#include "core/base/bytes.h"
#include "core/frame/crc.h"
#include "core/frame/record.h"
#include "tests/support/check.h"
#include "tests/support/frames.h"

enum { AT_BODY_CRC = 20, AT_HEAD_CRC = 24, AT_CODING = 107, CODINGS = 5, SMALL_RECORD = 8192 };

static int create_codec(void **state)
{
    struct error error;
    *state = record_codec_create(&error);
    return *state ? 0 : -1;
}

static int destroy_codec(void **state)
{
    struct record_codec *codec = *state;
    record_codec_destroy(&codec);
    return 0;
}

static struct frame any_frame(struct random *random, uint32_t most)
{
    enum sample_type type = (enum sample_type)(random_bits(random) % 3);
    double sd = exp2((type == SAMPLE_I8 ? 10 : 18) * random_uniform(random) - 3);
    struct frame frame = test_frame_noise(random, (enum frame_kind)(random_bits(random) % 2), type,
                                          1 + (uint32_t)(random_bits(random) % most), sd);
    if (type == SAMPLE_F32 && random_bits(random) % 2) {
        float *values;
        memcpy(&values, &frame.samples, sizeof values);
        for (size_t n = 0; n < frame_bytes(&frame) / sizeof(float); n++)
            values[n] = (float)(round(values[n] * 100.0) / 100);
    }
    return frame;
}

static void seal(uint8_t *bytes, size_t size)
{
    bytes_put(bytes + AT_BODY_CRC,
              crc_update(0, bytes + RECORD_HEAD_BYTES, size - RECORD_HEAD_BYTES), 4);
    bytes_put(bytes + AT_HEAD_CRC, crc_update(0, bytes, AT_HEAD_CRC), 4);
}

static void the_checksum_is_that_of_zip(void **state)
{
    (void)state;
    assert_int_equal(crc_update(crc_update(0, "1234", 4), "56789", 5), 0xcbf43926);
}

static void every_coding_gives_the_frame_back(void **state)
{
    struct random random = {5};
    size_t used[CODINGS] = {0};
    for (size_t turn = 0; turn < 600; turn++) {
        struct frame frame = any_frame(&random, turn % 2 ? 300 : 6000), back;
        struct record record;
        struct error error;
        CHECK_OK(record_encode(*state, &frame, &record, &error), error);
        CHECK_OK(record_decode(*state, record, &back, &error) == VERDICT_SOUND, error);
        check_frames_equal(&back, &frame);
        assert_int_equal(record_frame_checksum(&back), record_frame_checksum(&frame));
        assert_in_range(record.bytes[AT_CODING], 0, CODINGS - 1);
        used[record.bytes[AT_CODING]]++;
        test_frame_release(&frame);
    }
    for (size_t coding = 0; coding < CODINGS; coding++)
        assert_true(used[coding] > 0);
}

static void the_largest_frame_fits(void **state)
{
    struct frame frame =
        test_frame_noise(&(struct random){6}, FRAME_IQ, SAMPLE_F32, LIMIT_FRAME_SAMPLES, 1);
    struct frame back;
    struct record record;
    struct error error;
    CHECK_OK(record_encode(*state, &frame, &record, &error), error);
    CHECK_OK(record_decode(*state, record, &back, &error) == VERDICT_SOUND, error);
    check_frames_equal(&back, &frame);
    frame.count++;
    assert_false(record_encode(*state, &frame, &record, &error));
    CHECK_CONTAINS(error.text, "1048577 samples");
    test_frame_release(&frame);
}

static void any_changed_bit_or_length_is_noticed(void **state)
{
    struct frame frame = test_frame_noise(&(struct random){7}, FRAME_DETECTED, SAMPLE_I8, 300, 9);
    struct frame back;
    struct record record;
    struct error error;
    uint8_t bytes[SMALL_RECORD];
    CHECK_OK(record_encode(*state, &frame, &record, &error), error);
    record.bytes = memcpy(bytes, record.bytes, record.size);
    for (size_t bit = 0; bit < 8 * record.size; bit++) {
        bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
        assert_int_equal(record_decode(*state, record, &back, &error), VERDICT_DAMAGED);
        bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
        assert_int_equal(record_decode(*state, (struct record){bytes, bit / 8}, &back, &error),
                         VERDICT_DAMAGED);
    }
    bytes[4] = 2;
    seal(bytes, record.size);
    assert_int_equal(record_decode(*state, record, &back, &error), VERDICT_DAMAGED);
    CHECK_CONTAINS(error.text, "version 2");
    test_frame_release(&frame);
}

/* As from a faulty sender: whatever passes must be a frame that could have been written. */
static void nonsense_under_a_right_checksum_is_safe(void **state)
{
    struct random random = {8};
    size_t refused = 0;
    for (size_t turn = 0; turn < 4000; turn++) {
        struct frame frame = any_frame(&random, 400), back;
        struct record record;
        struct error error;
        CHECK_OK(record_encode(*state, &frame, &record, &error), error);
        uint8_t *bytes = malloc(record.size);
        assert_non_null(bytes);
        record.bytes = memcpy(bytes, record.bytes, record.size);
        size_t reach = turn % 2 && record.size > 140 ? 140 : record.size;
        bytes[12 + random_bits(&random) % (reach - 12)] =
            (uint8_t)(random_bits(&random) >> turn % 64);
        seal(bytes, record.size);
        if (record_decode(*state, record, &back, &error) == VERDICT_SOUND)
            CHECK_OK(record_encode(*state, &back, &record, &error), error);
        else
            refused++;
        free(bytes);
        test_frame_release(&frame);
    }
    assert_true(refused > 100);
}

static void the_frame_checksum_ignores_names_alone(void **state)
{
    (void)state;
    struct frame frame = test_frame_noise(&(struct random){9}, FRAME_IQ, SAMPLE_I8, 50, 9);
    struct frame renamed = frame, later = frame, retitled = frame;
    renamed.station = renamed.tag = retitled.header = "other";
    later.start_s += 1e-6;
    assert_int_equal(record_frame_checksum(&renamed), record_frame_checksum(&frame));
    assert_int_not_equal(record_frame_checksum(&later), record_frame_checksum(&frame));
    assert_int_not_equal(record_frame_checksum(&retitled), record_frame_checksum(&frame));
    test_frame_release(&frame);
}

static void a_frame_with_an_impossible_number_is_refused(void **state)
{
    struct frame sound = test_frame_noise(&(struct random){10}, FRAME_DETECTED, SAMPLE_F32, 3, 1);
    struct frame late = sound, unscaled = sound, untuned = sound, void_sample = sound;
    late.second = UTC_DAY_S + 1;
    unscaled.scale = 0;
    untuned.centre_hz = INFINITY;
    void_sample.samples = (const float[]){1, 2, NAN};
    const struct frame *bad[] = {&late, &unscaled, &untuned, &void_sample};
    static const char *const causes[] = {"time", "scale", "centre frequency", "number 3"};
    for (size_t n = 0; n < sizeof causes / sizeof *causes; n++) {
        struct record record;
        struct error error;
        assert_false(record_encode(*state, bad[n], &record, &error));
        CHECK_CONTAINS(error.text, causes[n]);
    }
    test_frame_release(&sound);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_checksum_is_that_of_zip),
        cmocka_unit_test(every_coding_gives_the_frame_back),
        cmocka_unit_test(the_largest_frame_fits),
        cmocka_unit_test(any_changed_bit_or_length_is_noticed),
        cmocka_unit_test(nonsense_under_a_right_checksum_is_safe),
        cmocka_unit_test(the_frame_checksum_ignores_names_alone),
        cmocka_unit_test(a_frame_with_an_impossible_number_is_refused),
    };
    return cmocka_run_group_tests(tests, create_codec, destroy_codec);
}
