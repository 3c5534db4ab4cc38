#include "core/frame/rate_ratio.h"

#include "core/base/array.h"
#include "tests/support/check.h"

static void only_a_scope_at_a_labelled_rate_runs_slow(void **state)
{
    (void)state;
    static const struct {
        const char *header;
        double start_us, rate_hz, ratio;
    } cases[] = {
        {"Scope_50.0_36.2_150.0_8_SV_PPS_-215\n10240 51200000 0 1 0.1", -215, 51.2e6, 0.97655},
        {"x_1270,5\nx\n10240 0 0 0 25600000\n10240", 1270.5, 25.6e6, 0.97655},
        {"DSO2090\n", 0, 102.4e6, 0.97655},
        {"DSO5200A\n", 0, 50e6, 1},
        {"SoapySDR uhd usrp_b200\n", 0, 25.6e6, 1},
        {"SoapySDR uhd usrp_2\n", 0, 25.6e6, 1},
        {"", 0, 51.2e6, 1},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct frame frame = {.header = cases[i].header,
                              .start_s = cases[i].start_us * 1e-6,
                              .nominal_rate_hz = cases[i].rate_hz};
        CHECK_NEAR(rate_ratio_of_frame(&frame), cases[i].ratio, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(only_a_scope_at_a_labelled_rate_runs_slow)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
