/* The frequency that a TDM gives for its delays. */
#include <stdio.h>
#include <string.h>

#include "od/formats/tdm.h"
#include "tests/support/check.h"

static bool take_frequency(void *frequency_hz, const struct tdm_segment *segment,
                           struct error *error)
{
    (void)error;
    *(double *)frequency_hz = segment->frequency_hz;
    return true;
}

/* Participant 1 sends up to the satellite, which is 2. */
static double frequency_of(void **state, const char *metadata, const char *records)
{
    char text[1024];
    snprintf(text, sizeof text,
             "CCSDS_TDM_VERS = 2.0\nMETA_START\nTIME_SYSTEM = UTC\nPARTICIPANT_1 = a\n"
             "PARTICIPANT_2 = SAT\nPARTICIPANT_3 = b\nMODE = SINGLE_DIFF\nPATH_1 = 1,2,1\n"
             "PATH_2 = 1,2,3\n%sMETA_STOP\nDATA_START\n%sDOR = 2020-001T00:00:00 1e-3\nDATA_STOP\n",
             metadata, records);
    static const struct leap_seconds leaps = {1, {{17167, 37}}};
    struct tdm_summary summary;
    double frequency_hz = -1;
    struct error error;
    struct test_path path = test_folder_write(state, "a.tdm", text, strlen(text));
    CHECK_OK(tdm_read(path.text, &leaps, take_frequency, &frequency_hz, &summary, &error), error);
    return frequency_hz;
}

static void it_is_the_satellites_or_else_that_of_the_band_received(void **state)
{
    static const char up[] = "TRANSMIT_FREQ_1 = 2020-001T00:00:00 1.6e9\n";
    static const char down[] = "TRANSMIT_FREQ_2 = 2020-001T00:00:00 3.7e9\n"
                               "TRANSMIT_FREQ_2 = 2020-001T01:00:00 3.9e9\n";
    CHECK_NEAR(frequency_of(state, "RECEIVE_BAND = C\n", down), 3.7e9, 0);
    CHECK_NEAR(frequency_of(state, "TRANSMIT_BAND = L\nRECEIVE_BAND = C\n", up), 4e9, 0.5e9);
    CHECK_NEAR(frequency_of(state, "TRANSMIT_BAND = L\n", up), 0, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(it_is_the_satellites_or_else_that_of_the_band_received,
                                        test_folder_create, test_folder_remove),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
