#include "host/bench/report.h"

#include <stdio.h>

enum { JSON_VERSION = 1 };

static double percent(struct spread spread)
{
    return 100 * spread_share(spread);
}

static double real_time(const struct bench_result *result)
{
    return result->race.pairs_per_s / (double)result->workload.baselines;
}

static double cores_to_feed(const struct bench_result *result, struct spread sample_s)
{
    return real_time(result) * result->workload.stations * result->workload.samples *
           sample_s.least;
}

static void print_gflops(const struct bench_report *report, const char *label, double gflops,
                         struct spread spread)
{
    printf("%-10s %.1f GFLOPS ±%.0f%%", label, gflops, percent(spread));
    if (!report->quick)
        printf(", %.0f%% of the FMA peak", 100 * gflops / report->peak_gflops.most);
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
    printf("speed      %.1f pair-seconds a second, %.1f times real time, ±%.0f%%\n",
           result->race.pairs_per_s, real_time(result), percent(result->race.rounds));
    print_gflops(report, "work", result->gflops, result->race.rounds);
    if (result->engine_gflops.count > 0)
        print_gflops(report, "X-engine", result->engine_gflops.most, result->engine_gflops);
    printf("one batch  upload %.3f ms ±%.0f%%, compute %.3f ms ±%.0f%%, download %.3f ms ±%.0f%%\n",
           1e3 * result->upload_s.least, percent(result->upload_s), 1e3 * result->compute_s.least,
           percent(result->compute_s), 1e3 * result->download_s.least, percent(result->download_s));
    if (!report->quick)
        printf("feeding    %.2f cores ±%.0f%% from frame logs, %.2f ±%.0f%% from zips\n",
               cores_to_feed(result, report->feed.log_sample_s), percent(report->feed.log_sample_s),
               cores_to_feed(result, report->feed.zip_sample_s),
               percent(report->feed.zip_sample_s));
    printf("answers    all right; %.3f sample rms from the true lags; %.1f%% rough\n",
           result->race.error_rms_samples, 100 * result->rough_share);
}

static void print_table(const struct bench_report *report)
{
    printf("run as     %s back end, search %s, interpolation %u; all answers right\n\n",
           report->results[0].backend, report->results[0].method->name,
           report->results[0].interpolation);
    printf("stations samples  batch pair-s/s  ±%% real time GFLOPS  up ms comp. ms down ms%s\n",
           report->quick ? "" : " of peak log cores zip cores");
    for (size_t i = 0; i < report->count; i++) {
        const struct bench_result *result = &report->results[i];
        printf("%8u %7u %6zu %8.0f %3.0f %9.1f %6.1f %6.2f %8.2f %7.2f", result->workload.stations,
               result->workload.samples, result->batch_pairs, result->race.pairs_per_s,
               percent(result->race.rounds), real_time(result), result->gflops,
               1e3 * result->upload_s.least, 1e3 * result->compute_s.least,
               1e3 * result->download_s.least);
        if (!report->quick)
            printf(" %6.0f%% %9.2f %9.2f", 100 * result->gflops / report->peak_gflops.most,
                   cores_to_feed(result, report->feed.log_sample_s),
                   cores_to_feed(result, report->feed.zip_sample_s));
        putchar('\n');
    }
}

void bench_report_text(const struct bench_report *report)
{
    const struct device_info *device = report->device;
    machine_print(&report->machine);
    printf("device     %s, %zu compute units\n", device->name, device->compute_units);
    printf("driver     %s %s\n", device->platform, device->driver);
    if (!report->quick)
        printf("FMA peak   %.1f GFLOPS ±%.0f%%\n", report->peak_gflops.most,
               percent(report->peak_gflops));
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
    json_t *spread = json_pack(
        "{sf sf sf sf sf so so so}", "pair_seconds_per_s", spread_share(result->race.rounds),
        "engine_gflops", spread_share(result->engine_gflops), "upload_s",
        spread_share(result->upload_s), "compute_s", spread_share(result->compute_s), "download_s",
        spread_share(result->download_s), "fma_peak_gflops",
        unless_quick(report, spread_share(report->peak_gflops)), "frame_log_sample_s",
        unless_quick(report, spread_share(report->feed.log_sample_s)), "zip_sample_s",
        unless_quick(report, spread_share(report->feed.zip_sample_s)));
    json_t *more = json_pack(
        "{ss ss so si sI sI sf so sf sf sf so so sb sf so}", "backend", result->backend, "search",
        result->method->name, "engine_gflops",
        result->engine_gflops.count > 0 ? json_real(result->engine_gflops.most) : json_null(),
        "interpolation", (int)result->interpolation, "lanes", (json_int_t)result->lanes,
        "batch_pairs", (json_int_t)result->batch_pairs, "gflops", result->gflops, "share_of_peak",
        unless_quick(report, result->gflops / report->peak_gflops.most), "upload_s",
        result->upload_s.least, "compute_s", result->compute_s.least, "download_s",
        result->download_s.least, "feed_cores_frame_logs",
        unless_quick(report, cores_to_feed(result, report->feed.log_sample_s)), "feed_cores_zips",
        unless_quick(report, cores_to_feed(result, report->feed.zip_sample_s)), "resident",
        result->resident, "rough_share", result->rough_share, "spread", spread);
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
    json_t *host = machine_json(&report->machine);
    json_object_set_new(host, "frame_log_sample_s",
                        unless_quick(report, report->feed.log_sample_s.least));
    json_object_set_new(host, "zip_sample_s",
                        unless_quick(report, report->feed.zip_sample_s.least));
    json_t *device =
        json_pack("{ss ss ss sI sI so}", "name", info->name, "platform", info->platform, "driver",
                  info->driver, "compute_units", (json_int_t)info->compute_units, "memory_bytes",
                  (json_int_t)info->memory_bytes, "fma_peak_gflops",
                  unless_quick(report, report->peak_gflops.most));
    return race_print_json(json_pack("{si ss so so so}", "format", JSON_VERSION, "version",
                                     GEOTDOA_VERSION, "host", host, "device", device, "runs", runs),
                           error);
}
