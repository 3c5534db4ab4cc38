#include "tests/support/check.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "capture/time/tsip_timing.h"
#include "core/base/array.h"
#include "core/base/random.h"
#include "core/time/utc.h"

enum { COLUMNS = 32, IN_2026 = 1780000000, GPS_EPOCH = 315964800, WEEK_S = 604800 };
enum { LEAP_OF_2016 = 1483228800 }; /* the midnight after it */

struct table {
    FILE *file;
    char head[1024], line[2048];
    char *names[COLUMNS], *cells[COLUMNS];
};

static bool read_row(FILE *file, char *line, int room, char *cells[COLUMNS])
{
    if (!fgets(line, room, file))
        return false;
    for (size_t i = 0; i < COLUMNS; i++)
        cells[i] = strsep(&line, ",\r\n");
    return true;
}

static const char *cell(const struct table *table, const char *name)
{
    size_t column = 0;
    while (column < COLUMNS - 1 && strcmp(table->names[column], name) != 0)
        column++;
    assert_string_equal(table->names[column], name);
    return table->cells[column];
}

static double number(const struct table *table, const char *name)
{
    return strtod(cell(table, name), NULL);
}

static void check_packet(const struct table *row, const struct tsip_packet *packet)
{
    char hex[2 * TSIP_DATA_BYTES + 1] = "";
    for (size_t i = 0; i < packet->size; i++)
        snprintf(hex + 2 * i, 3, "%02x", packet->data[i]);
    assert_string_equal(hex, cell(row, "payload_hex"));
    assert_int_equal(packet->id, strtol(cell(row, "packet"), NULL, 16));

    struct tsip_time time = {0};
    struct tsip_health health = {0};
    int satellites = 0;
    assert_int_equal(tsip_read_time(packet, &time), *cell(row, "tow") != 0);
    assert_int_equal(tsip_read_health(packet, &health), *cell(row, "rx_mode") != 0);
    assert_int_equal(tsip_read_satellites(packet, &satellites), *cell(row, "nsats") != 0);
    const struct {
        const char *name;
        double value, tolerance;
    } fields[] = {{"tow", time.week_second, 0},
                  {"week", time.week, 0},
                  {"utc_offset", time.utc_offset_s, 0},
                  {"flags", time.flags, 0},
                  {"disc_mode", health.discipline, 0},
                  {"holdover_s", health.holdover_s, 0},
                  {"critical_alarms", health.critical, 0},
                  {"minor_alarms", health.minor, 0},
                  {"decode_status", health.decoding, 0},
                  {"f16", health.pps_error_ns, 1e-8 * fabsf(health.pps_error_ns)},
                  {"quant_err", health.quantisation, 1e-7},
                  {"lat_deg", health.position.latitude_deg, 1e-9},
                  {"lon_deg", health.position.longitude_deg, 1e-9},
                  {"alt_m", health.position.height_m, 1e-4},
                  {"nsats", satellites, 0}};
    for (size_t i = 0; i < ARRAY_LENGTH(fields); i++)
        CHECK_NEAR(fields[i].value, number(row, fields[i].name), fields[i].tolerance);
}

/* Returns the number of seconds that were dated. */
static int check_log(const char *name, struct table *table, int *packets)
{
    char relative[64], utc[UTC_TEXT_SIZE] = "";
    snprintf(relative, sizeof relative, "tsip-logs/%s", name);
    FILE *log = fopen(test_data_path(relative).text, "rb");
    assert_non_null(log);
    struct tsip_parser parser = {0};
    struct tsip_timing timing = tsip_timing_start(IN_2026);
    int seconds = 0;
    for (int byte; (byte = fgetc(log)) != EOF;) {
        const struct tsip_packet *packet = tsip_parse(&parser, (uint8_t)byte);
        if (!packet)
            continue;
        ++*packets;
        assert_true(read_row(table->file, table->line, sizeof table->line, table->cells));
        assert_string_equal(cell(table, "file"), name);
        check_packet(table, packet);
        if (*cell(table, "utc"))
            snprintf(utc, sizeof utc, "%s", cell(table, "utc"));
        struct pulse_report report;
        if (!tsip_timing_take(&timing, packet, 0, &report))
            continue;
        seconds++;
        assert_string_equal(utc_format((struct utc){report.day, report.second}, 0).text, utc);
        /* Nothing is wrong in these logs but a pulled antenna. */
        bool lost = number(table, "decode_status") != 0 || (int)number(table, "minor_alarms") & 8;
        assert_int_equal(report.doubt != NULL, lost);
        assert_int_equal(timing.steered, strcmp(name, "thunderbolt.tsip") == 0);
    }
    fclose(log);
    return seconds;
}

static void real_logs_decode_as_another_decoder_says(void **state)
{
    (void)state;
    static const char *const logs[] = {"thunderbolt.tsip", "trimble-smtx.log",
                                       "trimble-smtx-dr.log", "trimble-smt-360.log",
                                       "trimble-ressmt360-dr.log"};
    struct table table = {.file = fopen(test_data_path("tsip-logs/expected.csv").text, "r")};
    assert_true(table.file && read_row(table.file, table.head, sizeof table.head, table.names));
    int packets = 0, seconds = 0;
    for (size_t i = 0; i < ARRAY_LENGTH(logs); i++)
        seconds += check_log(logs[i], &table, &packets);
    fclose(table.file);
    assert_int_equal(packets, 839);
    assert_int_equal(seconds, 259);
}

static void an_offset_goes_on_the_wire_as_published(void **state)
{
    (void)state;
    static const uint8_t expected[] = {0x10, 0x8e, 0x4a, 1,    0,    0,    0x3f, 0x50, 0x62, 0x4d,
                                       0xd2, 0xf1, 0xa9, 0xfc, 0x43, 0x96, 0,    0,    0x10, 0x03};
    struct tsip_packet packet = {0x8e, 16, {0x4a, 1, [12] = 0x43, 0x96}};
    tsip_put_double(&packet, 4, 1e-3);
    uint8_t wire[TSIP_WIRE_BYTES];
    assert_int_equal(tsip_encode(&packet, wire), sizeof expected);
    assert_memory_equal(wire, expected, sizeof expected);
}

/* The first packet after noise may be lost with it, but never the second. */
static void any_packet_survives_framing_and_noise(void **state)
{
    (void)state;
    static const uint8_t awkward[] = {0x10, 0x10, 0x03, 0x8f, 0};
    struct random random = {4};
    struct tsip_parser parser = {0};
    for (int trial = 0; trial < 2000; trial++) {
        for (uint64_t noise = random_bits(&random) % 600; noise > 0; noise--)
            tsip_parse(&parser, trial % 2 ? awkward[random_bits(&random) % 5] : 0x55);
        struct tsip_packet packet = {0x8f, random_bits(&random) % (TSIP_DATA_BYTES + 1), {0}};
        for (size_t i = 0; i < packet.size; i++)
            packet.data[i] = awkward[random_bits(&random) % 5];
        uint8_t wire[TSIP_WIRE_BYTES];
        size_t size = tsip_encode(&packet, wire);
        for (size_t i = 0; i < 2 * size - 1; i++)
            tsip_parse(&parser, wire[i % size]);
        const struct tsip_packet *parsed = tsip_parse(&parser, wire[size - 1]);
        assert_non_null(parsed);
        assert_int_equal(parsed->size, packet.size);
        assert_memory_equal(parsed->data, packet.data, packet.size);
    }
}

struct said {
    int64_t gps_s; /* GPS time, counted from 1970 */
    uint8_t utc_offset, flags, hour, minute, second;
    uint8_t discipline;
    uint16_t minor;
    uint8_t critical, decoding, control_voltage;
    uint8_t pps_error[2]; /* the leading bytes of a float */
};

/* A report that was not made is neither timed nor in doubt. */
static struct pulse_report hear(struct tsip_timing *timing, struct said said)
{
    int64_t week = (said.gps_s - GPS_EPOCH) / WEEK_S, in_week = (said.gps_s - GPS_EPOCH) % WEEK_S;
    struct tsip_packet time = {0x8f,
                               17,
                               {0xab, 0, (uint8_t)(in_week >> 16), (uint8_t)(in_week >> 8),
                                (uint8_t)in_week, (uint8_t)(week >> 8), (uint8_t)week, 0,
                                said.utc_offset, said.flags, said.second, said.minute, said.hour}};
    struct tsip_packet health = {0x8f,
                                 68,
                                 {0xac, 7, said.discipline, [10] = (uint8_t)(said.minor >> 8),
                                  (uint8_t)said.minor,
                                  said.decoding, [9] = said.critical, [16] = said.pps_error[0],
                                  said.pps_error[1], [27] = said.control_voltage}};
    struct pulse_report report;
    assert_false(tsip_timing_take(timing, &time, 0, &report));
    return tsip_timing_take(timing, &health, 0, &report) ? report : (struct pulse_report){0};
}

static void check_time(struct pulse_report report, const char *expected, bool in_doubt)
{
    assert_true(report.timed);
    assert_string_equal(utc_format((struct utc){report.day, report.second}, 0).text, expected);
    assert_int_equal(report.doubt != NULL, in_doubt);
}

static void a_week_that_rolled_over_is_put_right(void **state)
{
    (void)state;
    const struct {
        int64_t clock_s, true_s;
        const char *expected;
    } cases[] = {{IN_2026, 1767225600, "2026-01-01T00:00:00Z"},
                 {0, 1893456000, "2030-01-01T00:00:00Z"},
                 {2500000000, 2524608000, "2050-01-01T00:00:00Z"}};
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        for (int64_t eras = 0; eras <= 2; eras++) {
            struct tsip_timing timing = tsip_timing_start(cases[i].clock_s);
            struct said said = {.gps_s = cases[i].true_s + 18 - eras * 1024 * WEEK_S, 18, 3};
            check_time(hear(&timing, said), cases[i].expected, false);
        }
    }
}

static void a_leap_second_is_second_86400_however_it_is_shown(void **state)
{
    (void)state;
    const int64_t leap = LEAP_OF_2016 + 17;
    const struct said leaps[] = {{leap, 18, 3, 23, 59, 59, .minor = 0x80},
                                 {leap, 17, 3, 23, 59, 60, .minor = 0x80},
                                 {leap, 18, 3, 23, 59, 60, .minor = 0x80},
                                 {leap, 18, 0, 0, 0, 17, .minor = 0x80}};
    for (size_t i = 0; i < ARRAY_LENGTH(leaps); i++) {
        struct tsip_timing timing = tsip_timing_start(IN_2026);
        check_time(hear(&timing, (struct said){leap - 1, 17, 3, 23, 59, 59, .minor = 0x80}),
                   "2016-12-31T23:59:59Z", false);
        check_time(hear(&timing, leaps[i]), "2016-12-31T23:59:60Z", false);
        check_time(hear(&timing, (struct said){.gps_s = leap + 1, 18, 3}), "2017-01-01T00:00:00Z",
                   false);
    }
    struct tsip_timing timing = tsip_timing_start(IN_2026);
    check_time(hear(&timing, (struct said){leap + 1, 17, 3, 0, 0, 1, .minor = 0x80}),
               "2017-01-01T00:00:01Z", true);
}

static void alarms_raise_doubt_and_damage_gives_no_report(void **state)
{
    (void)state;
    struct tsip_timing timing = tsip_timing_start(IN_2026);
    const struct said good = {.gps_s = 1767225600 + 18, 18, 3};
    for (unsigned bit = 0; bit <= 12; bit++) {
        struct said said = good;
        said.gps_s += UTC_DAY_S;
        said.minor = (uint16_t)(1 << bit);
        check_time(hear(&timing, said), "2026-01-02T00:00:00Z",
                   bit == 3 || bit == 5 || bit == 8 || bit == 9 || bit == 12);
    }
    for (uint8_t mode = 0; mode <= 6; mode++) {
        struct said said = good;
        said.discipline = mode;
        assert_int_equal(hear(&timing, said).state, mode == 0                ? GPS_LOCKED
                                                    : mode == 2 || mode == 3 ? GPS_HOLDOVER
                                                                             : GPS_UNLOCKED);
    }
    for (unsigned bit = 2; bit <= 4; bit++) {
        struct said said = good;
        said.flags |= (uint8_t)(1 << bit);
        struct pulse_report report = hear(&timing, said);
        assert_true(!report.timed && report.doubt);
    }
    struct said damaged = good;
    damaged.gps_s += 256;
    assert_false(hear(&timing, damaged).timed);
}

/* Only a receiver that steers an oscillator has a critical alarm or an error of its pulse. */
static void no_fix_a_critical_alarm_and_an_unsettled_pulse_raise_doubt(void **state)
{
    (void)state;
    const struct {
        struct said said;
        bool in_doubt;
    } cases[] = {{{.decoding = 1}, true},
                 {{.critical = 0x10}, false},
                 {{.critical = 0x10, .control_voltage = 1}, true},
                 {{.pps_error = {0x42, 0xc6}, .control_voltage = 1}, false}, /* 99 ns */
                 {{.pps_error = {0xc2, 0xca}, .control_voltage = 1}, true},  /* -101 ns */
                 {{.pps_error = {0xc2, 0xca}}, false}};
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct tsip_timing timing = tsip_timing_start(IN_2026);
        struct said said = cases[i].said;
        said.gps_s = 1767225600 + 18;
        said.utc_offset = 18;
        said.flags = 3;
        check_time(hear(&timing, said), "2026-01-01T00:00:00Z", cases[i].in_doubt);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(real_logs_decode_as_another_decoder_says),
        cmocka_unit_test(an_offset_goes_on_the_wire_as_published),
        cmocka_unit_test(any_packet_survives_framing_and_noise),
        cmocka_unit_test(a_week_that_rolled_over_is_put_right),
        cmocka_unit_test(a_leap_second_is_second_86400_however_it_is_shown),
        cmocka_unit_test(alarms_raise_doubt_and_damage_gives_no_report),
        cmocka_unit_test(no_fix_a_critical_alarm_and_an_unsettled_pulse_raise_doubt),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
