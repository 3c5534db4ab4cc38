/* libgps and the driver, against a server on loopback that speaks as gpsd 3.25 does. */
#include "tests/support/check.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "capture/time/gps.h"
#include "core/base/array.h"
#include "core/base/parallel.h"

enum { MARCH_1_2026 = 20513, NOON_S = 43200 }; /* date -ud 2026-03-01 +%s, over 86400 */

#define FIX(second)                                                                                \
    "{\"class\":\"TPV\",\"mode\":3,\"time\":\"2026-03-01T12:00:" second "Z\",\"lat\":50.0,"        \
    "\"lon\":36.0,\"altHAE\":150.0}\r\n"
#define DILUTIONS "{\"class\":\"SKY\",\"hdop\":0.91,\"pdop\":1.73}\r\n"
#define COUNT(used) "{\"class\":\"SKY\",\"hdop\":0.91,\"uSat\":" used "}\r\n"
#define LIST                                                                                       \
    "{\"class\":\"SKY\",\"satellites\":[{\"PRN\":1,\"used\":true},{\"PRN\":2,\"used\":false},"     \
    "{\"PRN\":3,\"used\":true}]}\r\n"

static void keep(void *context, const struct pulse_report *report)
{
    *(struct pulse_report *)context = *report;
}

/* The first report that a new connection makes of these lines. */
static struct pulse_report report_of(const char *lines)
{
    struct sockaddr_in place = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof place;
    int server = socket(AF_INET, SOCK_STREAM, 0);
    assert_true(server >= 0 && bind(server, (struct sockaddr *)&place, size) == 0 &&
                listen(server, 1) == 0 &&
                getsockname(server, (struct sockaddr *)&place, &size) == 0);
    char address[64];
    snprintf(address, sizeof address, GPSD_SCHEME "127.0.0.1:%d", ntohs(place.sin_port));
    struct error error;
    void *connection =
        gps_gpsd.open(&(struct gps_options){&(struct station){.gps = address}, 0}, &error);
    CHECK_OK(connection != NULL, error);
    int client = accept(server, NULL, NULL);
    assert_int_equal(write(client, lines, strlen(lines)), strlen(lines));
    struct pulse_report report = {0};
    for (int look = 0; look < 50 && !report.timed; look++)
        CHECK_OK(gps_gpsd.listen(connection, &(struct report_sink){keep, &report}, &error), error);
    gps_gpsd.close(connection);
    close(client);
    close(server);
    assert_true(report.timed);
    return report;
}

static void a_sky_report_without_a_list_leaves_the_count(void **state)
{
    (void)state;
    static const struct {
        const char *lines;
        double satellites;
    } cases[] = {
        {LIST DILUTIONS FIX("04.000"), 2},
        {DILUTIONS COUNT("9") DILUTIONS FIX("04.000"), 9},
        {LIST COUNT("0") FIX("04.000"), 0},
        {"{\"class\":\"SKY\"}\r\n" FIX("04.000"), 0}, /* gpsd 3.22, with no antenna */
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct pulse_report report = report_of(cases[i].lines);
        CHECK_NEAR(report.satellites, cases[i].satellites, 0);
        assert_int_equal(report.doubt == NULL, cases[i].satellites > 0);
    }
}

static void a_fix_between_the_seconds_names_the_next_pulse(void **state)
{
    (void)state;
    static const struct {
        const char *lines;
        int second;
        double to_pulse_s;
    } cases[] = {{FIX("04.000"), 4, 0},
                 {FIX("04.010"), 4, -0.01},
                 {FIX("04.250"), 5, 0.75},
                 {FIX("04.990"), 5, 0.01}};
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        double before_s = parallel_clock_s();
        struct pulse_report report = report_of(cases[i].lines);
        assert_null(report.doubt);
        assert_int_equal(report.day, MARCH_1_2026);
        assert_int_equal(report.second, NOON_S + cases[i].second);
        double sent_s = report.heard_s - cases[i].to_pulse_s;
        assert_true(before_s <= sent_s && sent_s <= parallel_clock_s());
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_sky_report_without_a_list_leaves_the_count),
        cmocka_unit_test(a_fix_between_the_seconds_names_the_next_pulse),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
