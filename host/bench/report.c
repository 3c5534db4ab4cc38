#include "host/bench/report.h"

#include <stdio.h>
#include <string.h>
#include <sys/utsname.h>

#include "core/base/parallel.h"

enum { JSON_VERSION = 1 };

struct processor {
    char name[256];
};

/* Arm kernels give no model name; the architecture then stands in. */
static struct processor host_processor(void)
{
    struct processor processor = {"unknown"};
    struct utsname system;
    if (uname(&system) == 0)
        snprintf(processor.name, sizeof processor.name, "%s", system.machine);
    FILE *file = fopen("/proc/cpuinfo", "re");
    if (!file)
        return processor;
    char line[512];
    while (fgets(line, sizeof line, file))
        if (sscanf(line, "model name : %255[ -~]", processor.name) == 1)
            break;
    fclose(file);
    return processor;
}

static double real_time(const struct bench_result *result)
{
    return result->race.pairs_per_s / (double)result->workload.baselines;
}

static double cores_to_feed(const struct bench_result *result, double sample_s)
{
    return real_time(result) * result->workload.stations * result->workload.samples * sample_s;
}

static void print_gflops(const struct bench_report *report, const char *label, double gflops)
{
    printf("%-10s %.1f GFLOPS", label, gflops);
    if (!report->quick)
        printf(", %.0f%% of the FMA peak", 100 * gflops / report->peak_gflops);
    putchar('\n');
}

static void print_one(const struct bench_report *report, const struct bench_result *result)
{
    const struct workload *workload = &result->workload;
    printf("workload   %u stations, %u samples, interpolation %u\n", workload->stations,
           workload->samples, result->interpolation);
    printf("run as     %s back end, search %s, batches of %zu pairs, %zu at a time%s\n",
           result->backend, result->method->name, result->batch_pairs, result->lanes,
           result->resident ? ", frames resident" : "");
    printf("speed      %.1f pair-seconds a second, %.1f times real time\n",
           result->race.pairs_per_s, real_time(result));
    print_gflops(report, "work", result->gflops);
    if (result->engine_gflops > 0)
        print_gflops(report, "X-engine", result->engine_gflops);
    printf("one batch  upload %.3f ms, compute %.3f ms, download %.3f ms\n", 1e3 * result->upload_s,
           1e3 * result->compute_s, 1e3 * result->download_s);
    if (!report->quick)
        printf("feeding    %.2f cores from frame logs, %.2f from zips\n",
               cores_to_feed(result, report->feed.log_sample_s),
               cores_to_feed(result, report->feed.zip_sample_s));
    printf("answers    all right; %.3f sample rms from the true lags; %.1f%% rough\n",
           result->race.error_rms_samples, 100 * result->rough_share);
}

static void print_table(const struct bench_report *report)
{
    printf("run as     %s back end, search %s, interpolation %u; all answers right\n\n",
           report->results[0].backend, report->results[0].method->name,
           report->results[0].interpolation);
    printf("stations samples  batch pair-s/s real time GFLOPS  up ms comp. ms down ms%s\n",
           report->quick ? "" : " of peak log cores zip cores");
    for (size_t i = 0; i < report->count; i++) {
        const struct bench_result *result = &report->results[i];
        printf("%8u %7u %6zu %8.0f %9.1f %6.1f %6.2f %8.2f %7.2f", result->workload.stations,
               result->workload.samples, result->batch_pairs, result->race.pairs_per_s,
               real_time(result), result->gflops, 1e3 * result->upload_s, 1e3 * result->compute_s,
               1e3 * result->download_s);
        if (!report->quick)
            printf(" %6.0f%% %9.2f %9.2f", 100 * result->gflops / report->peak_gflops,
                   cores_to_feed(result, report->feed.log_sample_s),
                   cores_to_feed(result, report->feed.zip_sample_s));
        putchar('\n');
    }
}

void bench_report_text(const struct bench_report *report)
{
    const struct device_info *device = report->device;
    printf("host       %s, %zu cores\n", host_processor().name, parallel_cores());
    printf("device     %s, %zu compute units\n", device->name, device->compute_units);
    printf("driver     %s %s\n", device->platform, device->driver);
    if (!report->quick)
        printf("FMA peak   %.1f GFLOPS\n", report->peak_gflops);
    if (report->count == 1)
        print_one(report, report->results);
    else
        print_table(report);
}

/* JSON's null where it was not measured. */
static json_t *unless_quick(const struct bench_report *report, double value)
{
    return report->quick ? json_null() : json_real(value);
}

static json_t *result_json(const struct bench_report *report, const struct bench_result *result)
{
    json_t *object = race_json(&result->workload, &result->race);
    json_t *more = json_pack(
        "{ss ss so si sI sI sf so sf sf sf so so sb sf}", "backend", result->backend, "search",
        result->method->name, "engine_gflops",
        result->engine_gflops > 0 ? json_real(result->engine_gflops) : json_null(), "interpolation",
        (int)result->interpolation, "lanes", (json_int_t)result->lanes, "batch_pairs",
        (json_int_t)result->batch_pairs, "gflops", result->gflops, "share_of_peak",
        unless_quick(report, result->gflops / report->peak_gflops), "upload_s", result->upload_s,
        "compute_s", result->compute_s, "download_s", result->download_s, "feed_cores_frame_logs",
        unless_quick(report, cores_to_feed(result, report->feed.log_sample_s)), "feed_cores_zips",
        unless_quick(report, cores_to_feed(result, report->feed.zip_sample_s)), "resident",
        result->resident, "rough_share", result->rough_share);
    if (json_object_update_new(object, more) == 0)
        return object;
    json_decref(object);
    return NULL;
}

bool bench_report_json(const struct bench_report *report, struct error *error)
{
    json_t *runs = json_array();
    for (size_t i = 0; i < report->count; i++)
        if (json_array_append_new(runs, result_json(report, &report->results[i])) != 0) {
            json_decref(runs);
            return FAIL_MEMORY(error);
        }
    const struct device_info *info = report->device;
    json_t *host = json_pack("{ss sI so so}", "processor", host_processor().name, "cores",
                             (json_int_t)parallel_cores(), "frame_log_sample_s",
                             unless_quick(report, report->feed.log_sample_s), "zip_sample_s",
                             unless_quick(report, report->feed.zip_sample_s));
    json_t *device =
        json_pack("{ss ss ss sI sI so}", "name", info->name, "platform", info->platform, "driver",
                  info->driver, "compute_units", (json_int_t)info->compute_units, "memory_bytes",
                  (json_int_t)info->memory_bytes, "fma_peak_gflops",
                  unless_quick(report, report->peak_gflops));
    return race_print_json(json_pack("{si ss so so so}", "format", JSON_VERSION, "version",
                                     GEOTDOA_VERSION, "host", host, "device", device, "runs", runs),
                           error);
}
