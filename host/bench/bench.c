#include "host/bench/bench.h"

#include <math.h>

#include "core/base/array.h"
#include "host/bench/fma_peak.h"
#include "host/bench/report.h"
#include "host/bench/tune.h"

static const double longest_peak_s = 0.5;
static const uint32_t sweep_stations[] = {2, 5, 16, 64, 256};
static const uint32_t sweep_samples[] = {4096, 8192, 10240, 16384, 65536};
enum { MOST_SETUPS = ARRAY_LENGTH(sweep_stations) + ARRAY_LENGTH(sweep_samples) };

/* A sweep varies the stations, and then the length, about the setup that was asked for. */
static size_t list_setups(const struct bench_setup *asked, bool sweep, struct bench_setup *setups)
{
    for (size_t i = 0; i < MOST_SETUPS; i++)
        setups[i] = *asked;
    if (!sweep)
        return 1;
    size_t count = 0;
    for (size_t i = 0; i < ARRAY_LENGTH(sweep_stations); i++)
        setups[count++].stations = sweep_stations[i];
    for (size_t i = 0; i < ARRAY_LENGTH(sweep_samples); i++)
        if (sweep_samples[i] != asked->correlator.samples)
            setups[count++].correlator.samples = sweep_samples[i];
    return count;
}

bool bench_run(const struct bench_options *options, struct error *error)
{
    const struct bench_setup setup = options->setup;
    if (options->tune && !bench_tune(&setup, error))
        return false;

    struct bench_setup setups[MOST_SETUPS];
    struct bench_result results[MOST_SETUPS];
    struct bench_report report = {.machine = machine_begin(),
                                  .device = &results[0].device,
                                  .quick = options->quick,
                                  .results = results,
                                  .count = list_setups(&setup, options->sweep, setups)};
    for (size_t i = 0; i < report.count; i++) {
        if (options->sweep)
            note(setup.correlator.notes, NOTE_INFO, "measuring %u stations at %u samples",
                 setups[i].stations, setups[i].correlator.samples);
        if (!bench_measure(&setups[i], &results[i], error))
            return false;
    }
    if (!options->quick && (!fma_peak_measure(report.device, fmin(setup.duration_s, longest_peak_s),
                                              &report.peak_gflops, error) ||
                            !feed_measure(&report.feed, error)))
        return false;
    machine_end(&report.machine, setup.correlator.notes);
    if (options->json)
        return bench_report_json(&report, error);
    bench_report_text(&report);
    return true;
}
