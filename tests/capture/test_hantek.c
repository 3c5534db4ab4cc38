/* The expected bytes are those that the OpenHantek, sigrok and dso5200-cli projects give. */
#include "tests/support/check.h"

#include <math.h>
#include <string.h>

#include "capture/source/hantek/firmware.h"
#include "capture/source/hantek/protocol.h"
#include "core/base/array.h"

enum { DSO_5200A = 0x520a, DSO_2090 = 0x2090 };

struct outcome {
    struct hantek_setup setup;
    double stated_hz;
    char text[2048]; /* the commands and relays in hex, or the error */
};

static void put_hex(char *text, const uint8_t *bytes, int size)
{
    for (int i = 0; i < size; i++)
        sprintf(text + strlen(text), i + 1 < size ? "%02x" : "%02x ", bytes[i]);
}

static struct outcome set_up(void **state, uint16_t product, const char *keys)
{
    struct outcome outcome = {0};
    struct error error;
    char text[256];
    size_t size = (size_t)snprintf(text, sizeof text, "[station a]\n%s\n", keys);
    struct network *network =
        network_load(test_folder_write(state, "n.ini", text, size).text, NULL, 0, NULL, &error);
    CHECK_OK(network, error);
    double clock_hz;
    struct hantek_setup *setup = &outcome.setup;
    if (hantek_rates(network->stations, (struct utc){0}, &outcome.stated_hz, &clock_hz, &error) &&
        hantek_setup_of(hantek_model_of(product), network->stations, clock_hz, setup, &error)) {
        for (size_t i = 0; i < setup->command_count; i++)
            put_hex(outcome.text, setup->commands[i].bytes, setup->commands[i].size);
        put_hex(outcome.text, setup->relays, 8);
    } else {
        memcpy(outcome.text, error.text, sizeof outcome.text);
    }
    network_destroy(&network);
    return outcome;
}

static void settings_become_the_published_bytes(void **state)
{
    static const struct {
        uint16_t product;
        const char *keys, *expected;
    } cases[] = {
        {DSO_5200A, "mv_per_div = 1000",
         "0c0000000200 0d0000d807fffeff0fff 0e001d0002000000 0700000000000000 00fb0802df4010fe"},
        {DSO_5200A, "trigger_source = 2", " 0e00150002000000 "},
        {DSO_5200A, "rate_hz = 25.6e6", "0c00ffff0200"},
        {DSO_5200A, "rate_hz = 25e6\nhalf_rate = plain", "0c0000000000"},
        {DSO_5200A, "rate_hz = 102.4e6\nrate_ratio = 0.97655", "0c0000000300"},
        {DSO_5200A, "mv_per_div = 10", "00fbf702dfbf10fe"},
        {DSO_5200A, "mv_per_div = 200", "00fb0802df4010fe"},
        {DSO_5200A, "mv_per_div = 2000", "00040802204010fe"},
        {DSO_5200A, "rate_hz = 50e6\nrate_ratio = 0.97655", "is 48.8275 million"},
        {DSO_2090, "", "01002602000000d800000700 0700300000000000 00fb0802df4010fe"},
        {DSO_2090, "rate_hz = 25e6\ntrigger_source = 3", "01004702"},
        {DSO_2090, "mv_per_div = 50", "07003a0000000000 00fbf702dfbf10fe"},
        {DSO_2090, "mv_per_div = 2000", "0700350000000000 00040802204010fe"},
        {DSO_2090, "mv_per_div = 10000", "has no range"},
        {DSO_2090, "rate_hz = 100e6", "at most 50 million"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++)
        CHECK_CONTAINS(set_up(state, cases[i].product, cases[i].keys).text, cases[i].expected);
    CHECK_NEAR(set_up(state, DSO_5200A, "").stated_hz, 51.2e6, 0);
    CHECK_NEAR(set_up(state, DSO_5200A, "rate_ratio = 1").stated_hz, 50e6, 0);
    CHECK_NEAR(set_up(state, DSO_5200A, "rate_ratio = 0.97655").stated_hz, 51.2e6, 0);
}

static void offsets_come_from_the_calibration(void **state)
{
    const uint8_t wide[HANTEK_CALIBRATION_BYTES] = {
        [24] = 0x01, 0x68, 0x0c, 0x58, [64] = 0x01, 0xfe, 0x0d, 0x70};
    const uint8_t narrow[HANTEK_CALIBRATION_BYTES] = {
        [12] = 0, 0x1e, 0, 0x8f, [48] = 0, 0x13, 0, 0x84};
    uint8_t levels[HANTEK_CONTROL_BYTES];
    struct outcome outcome = set_up(state, DSO_5200A, "mv_per_div = 1000");
    hantek_levels(&outcome.setup, wide, levels);
    assert_memory_equal(levels, "\x06\xe0\x07\xb7\x08\0\0", 8);
    outcome = set_up(state, DSO_2090, "");
    hantek_levels(&outcome.setup, narrow, levels);
    assert_memory_equal(levels, "\0\x56\0\x4b\0\x7f\0", 8);
}

static void records_are_unrolled_and_unpacked(void **state)
{
    const uint8_t reply[] = {7, 0, 0x34, 0x12};
    struct hantek_setup setup = set_up(state, DSO_5200A, "ring_pointer = gray").setup;
    assert_int_equal(hantek_seam(&setup, reply), 7207);
    setup = set_up(state, DSO_5200A, "").setup;
    assert_int_equal(hantek_seam(&setup, reply), 4660);

    uint8_t record[HANTEK_RECORD_BYTES] = {[6] = 0x34, 0xf0, [2 * HANTEK_SAMPLES + 6] = 0x09};
    int16_t iq[2 * HANTEK_SAMPLES];
    CHECK_NEAR(hantek_unpack(&setup, record, HANTEK_SAMPLES - 2, iq), 1 - 1.0 / HANTEK_SAMPLES,
               1e-12);
    assert_true(iq[10] == 496 && iq[11] == 564 && iq[8] == 0 && iq[13] == 0);
}

static void a_2090s_channels_are_brought_to_one_instant(void **state)
{
    struct hantek_setup setup = set_up(state, DSO_2090, "").setup;
    for (int mhz = 1; mhz <= 19; mhz += 3) {
        uint8_t record[HANTEK_RECORD_BYTES];
        int16_t iq[2 * HANTEK_SAMPLES];
        double step = 2 * M_PI * mhz / 50;
        for (size_t n = 0; n < HANTEK_SAMPLES; n++) {
            record[2 * n + 1] = (uint8_t)lround(110 + 100 * cos(step * ((double)n + 0.5)));
            record[2 * n] = (uint8_t)lround(140 + 100 * sin(step * (double)n));
        }
        CHECK_NEAR(hantek_unpack(&setup, record, 0, iq), 0, 0);
        /* An 8-bit count is 4; uncorrected, the error at 10 MHz would be 250. */
        for (size_t n = 20; n < HANTEK_SAMPLES - 20; n++) {
            CHECK_NEAR(iq[2 * n], 400 * cos(step * (double)n), 5);
            CHECK_NEAR(iq[2 * n + 1], 400 * sin(step * (double)n), 3);
        }
    }
}

static void firmware_files(void **state)
{
    static const char *const cases[][3] = {
        {"a.fw", ":0300300002337A1E\n:00000001FF", NULL},
        {"a.HEX",
         "\ufeff# note\r\n:020000040000FA\r\n\r\n :0300300002337a1e \r\n:00000001FF\r\n\x1a", NULL},
        {"a.hex", ":0300300002337A1F\n", "a.hex, line 1: the line's length or checksum"},
        {"a.hex", ":0300300002337A1E\nhello\n", "line 2: not a line of Intel HEX"},
        {"a.hex", ":0300300002337A1E\n", "cut short"},
        {"a.hex", ":033FFE0002337A11\n", "beyond the 16384 bytes"},
        {"a.hex", ":020000040001F9\n", "beyond the 16384 bytes"},
        {"a.fw", "", "holds no firmware"},
    };
    struct firmware firmware;
    struct error error;
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct test_path path =
            test_folder_write(state, cases[i][0], cases[i][1], strlen(cases[i][1]));
        bool read = firmware_read(path.text, &firmware, &error);
        if (cases[i][2]) {
            assert_false(read);
            CHECK_CONTAINS(error.text, cases[i][2]);
        } else {
            CHECK_OK(read, error);
            assert_int_equal(firmware.size, 0x33);
            assert_memory_equal(firmware.bytes + 0x2f, "\0\x02\x33\x7a", 4);
        }
    }
    static const uint8_t driver[FIRMWARE_BYTES + 1] = "MZ";
    assert_false(firmware_read(test_folder_write(state, "a.sys", driver, sizeof driver).text,
                               &firmware, &error));
    CHECK_CONTAINS(error.text, "neither Intel HEX nor an image");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(settings_become_the_published_bytes),
        cmocka_unit_test(offsets_come_from_the_calibration),
        cmocka_unit_test(records_are_unrolled_and_unpacked),
        cmocka_unit_test(a_2090s_channels_are_brought_to_one_instant),
        cmocka_unit_test(firmware_files),
    };
    return cmocka_run_group_tests(tests, test_folder_create, test_folder_remove);
}
