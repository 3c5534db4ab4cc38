#include <stdio.h>
#include <stdlib.h>

#include "host/stages/orbit/summary_file.h"
#include "tests/support/check.h"

static void format_1_opens_whole(void **state)
{
    (void)state;
    char path[4096];
    snprintf(path, sizeof path, "%s/tests/stages/data/summary-1.csv", getenv("GEOTDOA_SOURCE"));
    struct summary summary = {.points.station_count = 3};
    summary.to = tai_add_s(summary.from, 86400);
    struct error error;
    CHECK_OK(summary_file_read(path, true, &summary, &error), error);
    const struct parameter *burn = summary.burns->parameters;
    const struct arrival *last = &summary.points.arrivals[3];
    const double pairs[][2] = {
        {summary.arc_s[1], 172770},
        {summary.excess, 1.25},
        {summary.sigma_m, 15.5},
        {summary.values[4], 3074.5},
        {summary.values[6 + FORCE_PRESSURE], 0.04},
        {summary.points.ionosphere.vertical_ns, 2.5},
        {burn[BURN_DV + 2].value, -1},
        {burn[BURN_TIME].prior, 610},
        {burn[BURN_TIME].prior_sigma, 300},
        {burn[BURN_DURATION].value, 90},
        {tai_difference_s(summary.steps->time, summary.from), 900},
        {summary.steps->size_ns, 40},
        {summary.jumps_s[0], -3000},
        {summary.offsets_ns[2], 6.25},
        {tai_difference_s(summary.points.bins[1].time, summary.from), 2700},
        {last->station, 2},
        {last->delay_ns, 1270612.25},
        {last->variance_ns2, 0.06},
        {(double)summary.outliers[0], 7},
    };
    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++)
        CHECK_NEAR(pairs[i][0], pairs[i][1], 1e-9);
    summary_release(&summary);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(format_1_opens_whole)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
