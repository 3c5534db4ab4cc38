/* A benchmark's findings, for people and as JSON. benchmark.md gives the formulas. */
#ifndef GEOTDOA_HOST_BENCH_REPORT_H
#define GEOTDOA_HOST_BENCH_REPORT_H

#include "host/bench/feed.h"
#include "host/bench/machine.h"
#include "host/bench/measure.h"
#include "host/opencl/device.h"

struct bench_report {
    struct machine machine;
    const struct device_info *device;
    bool quick; /* the next two were not measured */
    struct spread peak_gflops;
    struct feed_cost feed;
    const struct bench_result *results;
    size_t count;
};

/* Both print to standard output. */
void bench_report_text(const struct bench_report *report);
bool bench_report_json(const struct bench_report *report, struct error *error);

#endif
