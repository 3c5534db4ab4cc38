#include "host/simulate/demo.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/limits.h"
#include "core/base/parallel.h"
#include "core/file/path.h"
#include "core/geo/vec3.h"
#include "host/report/stage.h"
#include "host/results/baseline_row.h"
#include "host/results/folder.h"
#include "host/results/orbit_rows.h"
#include "host/simulate/simulate.h"
#include "host/simulate/truth.h"
#include "host/stages/stages.h"
#include "od/earth/axes.h"

/* examples/network.ini, embedded by the build. */
extern const char example_network_ini[];

enum { ON_S = 60, PERIOD_S = 1800 };

struct findings {
    uint64_t rows;
    double correlate_s;
    double mean_ns, rms_ns;
    double error_m[3], sigma_m[3]; /* radial, along track, normal */
};

/* Settings are read from a file alone, so the embedded ones go through one. */
struct network *demo_simulate(struct job job, const char *example, const char *more,
                              const struct simulate_options *options, struct error *error)
{
    struct path_text given = path_print("%s/state/demo-network.ini", job.out_dir);
    struct path_text made = path_print("%s/network.ini", job.out_dir);
    struct whole_file *file = whole_file_create(given.text, error);
    if (file)
        fprintf(whole_file_stream(file), "%s%s", example, more);
    struct network *wanted = results_file_finish(file, error)
                                 ? network_load(given.text, NULL, 0, job.notes, error)
                                 : NULL;
    job.network = wanted;
    struct network *network = wanted && simulate(&job, options, error)
                                  ? network_load(made.text, NULL, 0, job.notes, error)
                                  : NULL;
    network_destroy(&wanted);
    return network;
}

static bool process(const struct job *job, struct findings *findings, struct error *error)
{
    /* One second builds the kernels first, so that the timed run shows the lasting speed. */
    struct job warm_up = *job;
    warm_up.span.to = job->span.from;
    warm_up.notes = NULL;
    struct stage_summary summary = {0};
    if (!stage_correlate(&warm_up, &summary, error))
        return false;
    summary = (struct stage_summary){0};
    double began_s = parallel_clock_s();
    if (!stage_correlate(job, &summary, error))
        return false;
    findings->correlate_s = parallel_clock_s() - began_s;
    findings->rows = summary.rows;
    return stage_average(job, &summary, error) && stage_locate(job, &summary, error) &&
           stage_orbit(job, NULL, &summary, error) && stage_report(job, &summary, error);
}

static bool compare_tdoa(const struct job *job, const struct truth *truth,
                         struct findings *findings, struct error *error)
{
    struct baseline_rows rows;
    baseline_rows_open_day(&rows, TABLE_TDOA, job->out_dir, job->span.from.day, job->network, NULL,
                           error);
    double sum_ns = 0;
    double squares_ns2 = 0;
    struct baseline_row row;
    enum read_result result = READ_FAILED;
    while (rows.table && (result = baseline_rows_next(&rows, &row, error)) == READ_OK) {
        double arrival_s[LIMIT_STATIONS];
        if (!baseline_rows_read(&rows, &row, error) ||
            !truth_arrivals(truth, row.time, arrival_s, error))
            break;
        double error_ns = row.tdoa_ns - (arrival_s[row.station] - arrival_s[row.reference]) * 1e9;
        sum_ns += error_ns;
        squares_ns2 += error_ns * error_ns;
    }
    findings->mean_ns = sum_ns / (double)findings->rows;
    findings->rms_ns = sqrt(squares_ns2 / (double)findings->rows);
    baseline_rows_close(&rows);
    return result == READ_END;
}

static bool compare_orbit(const struct job *job, const struct truth *truth,
                          struct findings *findings, struct error *error)
{
    struct orbit_rows orbits;
    bool done =
        orbit_rows_read(job->out_dir, utc_span_all(), true, &orbits, error) &&
        (utc_span_holds(job->span, orbits.all->epoch) ||
         FAIL(error, "%s/orbits.csv holds the orbits of other days; choose another folder with -o",
              job->out_dir));
    if (done) {
        double state[6], error_m[3];
        truth_state(truth, orbits.all->epoch, state);
        vec3_subtract(orbits.all->state, state, error_m);
        struct rotation to_rtn = axes_rtn(state);
        rotation_apply(&to_rtn, error_m, findings->error_m);
        memcpy(findings->sigma_m, orbits.all->sigma_rtn_m, sizeof findings->sigma_m);
    }
    free(orbits.all);
    return done;
}

static void print_findings(const struct job *job, const struct simulate_options *options,
                           const struct findings *found, FILE *report)
{
    size_t stations = job->network->station_count;
    double pairs_a_second = (double)found->rows / found->correlate_s;
    double baselines = (double)stations * (double)(stations - 1) / 2;
    fprintf(report, "\n%s on %s: %zu simulated stations, %d s in every %d\n\n",
            job->network->satellite.name, utc_format_day(job->span.from.day).text, stations, ON_S,
            PERIOD_S);
    fprintf(report,
            "Throughput    %" PRIu64 " pair-seconds from zips to table in %.2f s on %zu cores:\n"
            "              %.0f a second, %.0f times real time\n",
            found->rows, found->correlate_s, parallel_cores(), pairs_a_second,
            pairs_a_second / baselines);
    fprintf(report,
            "TDOA scatter  %.2f ns rms about the truth, mean %+.2f ns (the clocks alone give "
            "%.2f)\n",
            found->rms_ns, found->mean_ns, M_SQRT2 * options->jitter_ns);
    fprintf(
        report,
        "Orbit error   %.1f m at noon: radial %+.1f, along track %+.1f, normal %+.1f\n"
        "              with sigmas of %.1f, %.1f and %.1f m, which also allow for wrong hardware\n"
        "              delays and wandering clocks (this simulation has neither)\n\n",
        vec3_norm(found->error_m), found->error_m[0], found->error_m[1], found->error_m[2],
        found->sigma_m[0], found->sigma_m[1], found->sigma_m[2]);
    fprintf(report, "The settings are %s, and the results are in %s\n", job->network->path,
            job->out_dir);
    fprintf(report, "Open the report in a browser: %s/" REPORT_NAME "\n", job->out_dir);
}

bool demo_run(const struct job *job, FILE *report, struct error *error)
{
    struct simulate_options options = simulate_defaults();
    options.on_s = ON_S;
    options.period_s = PERIOD_S;
    struct job day = *job;
    day.span = utc_span_of_day(SIMULATE_USUAL_DAY);
    struct network *network = demo_simulate(day, example_network_ini, "", &options, error);
    char *results = network ? path_format(error, "%s/results", job->out_dir) : NULL;
    struct truth *truth =
        results ? truth_create(network, day.span, &options.burns, job->notes, error) : NULL;
    day.network = network;
    day.out_dir = results;
    struct findings findings = {0};
    bool done = truth && process(&day, &findings, error) &&
                compare_tdoa(&day, truth, &findings, error) &&
                compare_orbit(&day, truth, &findings, error);
    if (done)
        print_findings(&day, &options, &findings, report);
    truth_destroy(&truth);
    network_destroy(&network);
    free(results);
    return done;
}
