/* A few seconds of the network are simulated, and repeated into frame logs, on which correlate and
 * average are timed. The later stages are timed on a simulated day of averages. Each run is a
 * process of its own, as it is for users, which also gives its memory. */
#include "host/bench/sizing.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/base/parallel.h"
#include "core/file/path.h"
#include "host/bench/feed.h"
#include "host/bench/workload.h"
#include "host/report/stage.h"
#include "host/results/tables.h"
#include "host/simulate/simulate.h"
#include "host/stages/stages.h"
#include "od/network/locate.h"

enum {
    DAY = SIMULATE_USUAL_DAY,
    CYCLE_S = 10,       /* so much is simulated */
    MOST_SQUARED = 64,  /* of more stations, all baselines would take minutes to measure */
    USUAL_SPEED = 20000 /* frames, or pairs searched in full, a second; it only sets the spans */
};

/* What a child process is to do. */
struct task {
    struct job job;
    enum sized_stage stage;
    bool (*run)(const struct task *task, struct error *error);
};

struct sizer {
    const struct sizing_options *options;
    struct job job; /* quiet */
    const struct notes *notes;
    char *root;
};

static bool run_stage(const struct task *task, struct error *error)
{
    struct stage_summary summary = {0};
    const struct job *job = &task->job;
    /* It may then get no positions or orbits, which cost nothing. */
    bool small = job->network->station_count < LOCATE_LEAST_STATIONS;
    switch (task->stage) {
    case SIZED_CORRELATE:
        return stage_correlate(job, &summary, error);
    case SIZED_AVERAGE:
        return stage_average(job, &summary, error);
    case SIZED_LOCATE:
        return stage_locate(job, &summary, error) || (small && !error->of_system);
    case SIZED_ORBIT:
        return stage_orbit(job, NULL, &summary, error) || (small && !error->of_system);
    default:
        return stage_report(job, &summary, error);
    }
}

/* Adds what it took, times `scale`, to `cost` unless that is NULL. */
static bool run_apart(const struct task *task, double scale, struct stage_cost *cost,
                      struct error *error)
{
    struct error *said =
        mmap(NULL, sizeof *said, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (said == MAP_FAILED)
        return FAIL_MEMORY(error);
    error_set(said, ERROR_FAILED, "a stage was killed, perhaps for want of memory");
    double began_s = parallel_clock_s(), before_s = machine_own_s();
    pid_t child = fork();
    if (child == 0) {
        bool done = task->run(task, error);
        *said = *error;
        _exit(!done);
    }
    int status = 0;
    struct rusage used = {0};
    bool done = (child > 0 && wait4(child, &status, 0, &used) == child) ||
                FAIL_SYSTEM(error, "cannot run a stage");
    if (done && status != 0)
        *error = *said;
    munmap(said, sizeof *said);
    if (cost) {
        spread_add(&cost->wall_s, scale * (parallel_clock_s() - began_s));
        spread_add(&cost->core_s, scale * (machine_own_s() - before_s));
        spread_add(&cost->memory_bytes, 1024 * (double)used.ru_maxrss);
    }
    return done && status == 0;
}

/* Runs the stages from `first` to `last` in turn, again and again. */
static bool time_stages(const struct sizer *sizer, struct job job, enum sized_stage first,
                        enum sized_stage last, double scale, struct search_cost *cost,
                        struct error *error)
{
    for (int repeat = 0; repeat < sizer->options->repeats; repeat++) {
        for (enum sized_stage stage = first; stage <= last; stage++) {
            double before = machine_sweep_folder(job.out_dir, false);
            if (!run_apart(&(struct task){job, stage, run_stage}, scale, &cost->stages[stage],
                           error))
                return false;
            if (repeat == 0)
                cost->stages[stage].disk_bytes = machine_sweep_folder(job.out_dir, false) - before;
        }
    }
    return true;
}

static bool sends_iq(const struct network *network)
{
    bool iq =
        network->correlator.method == METHOD_COHERENT || network->correlator.band_hz.high_hz > 0;
    for (size_t i = 0; i < network->station_count; i++)
        iq |= network->stations[i].send == SEND_IQ;
    return iq;
}

static bool simulate_frames(const struct task *task, struct error *error)
{
    struct simulate_options options = simulate_defaults();
    options.raw_iq = sends_iq(task->job.network);
    return simulate(&task->job, &options, error);
}

static bool simulate_averages(const struct task *task, struct error *error)
{
    struct simulate_options options = simulate_defaults();
    options.level = SIMULATE_AVERAGES;
    return simulate(&task->job, &options, error);
}

static bool write_logs(void *context, size_t station, size_t worker, struct error *error)
{
    (void)worker;
    const struct job *job = context;
    const struct station *own = &job->network->stations[station];
    return feed_write_logs(own->name, own->archive, CYCLE_S,
                           path_print("%s/%zu", job->out_dir, station).text,
                           (int32_t)job->span.to.second + 1, error);
}

static bool repeat_frames(const struct task *task, struct error *error)
{
    struct job job = task->job;
    return parallel_for(job.network->station_count, parallel_cores(), write_logs, &job, error);
}

static struct utc_span first_seconds(int32_t count)
{
    return (struct utc_span){{DAY, 0}, {DAY, count - 1}};
}

/* Whole cycles, for a network that has so many frames or pairs a second. */
static int32_t span_s(const struct sizer *sizer, double units)
{
    double usual_frames = units * sizer->job.network->correlator.samples / WORKLOAD_SAMPLES;
    double cycles = round(sizer->options->duration_s * USUAL_SPEED / usual_frames / CYCLE_S);
    return (int32_t)fmin(CYCLE_S * fmax(cycles, 1), UTC_DAY_S);
}

/* Returns the settings of a simulation, whose archives are the frame logs. */
static struct network *prepare_frames(const struct sizer *sizer, int32_t seconds,
                                      double *frame_bytes, struct error *error)
{
    struct task task = {sizer->job, .run = simulate_frames};
    struct path_text simulated = path_print("%s/simulated", sizer->root);
    struct path_text logs = path_print("%s/logs", sizer->root);
    task.job.out_dir = simulated.text;
    task.job.span = first_seconds(CYCLE_S);
    struct network *network =
        run_apart(&task, 0, NULL, error)
            ? network_load(path_print("%s/network.ini", simulated.text).text, NULL, 0, NULL, error)
            : NULL;
    task = (struct task){sizer->job, .run = repeat_frames};
    task.job.network = network;
    task.job.out_dir = logs.text;
    task.job.span = first_seconds(seconds);
    bool done = network && run_apart(&task, 0, NULL, error);
    for (size_t i = 0; done && i < network->station_count; i++) {
        free(network->stations[i].archive);
        done = (network->stations[i].archive = path_format(error, "%s/%zu", logs.text, i)) != NULL;
    }
    if (done)
        *frame_bytes =
            machine_sweep_folder(logs.text, false) / seconds / (double)network->station_count;
    else
        network_destroy(&network);
    return network;
}

static bool time_frames(const struct sizer *sizer, struct job job, double scale,
                        struct search_cost *cost, struct error *error)
{
    job.span = first_seconds(CYCLE_S); /* enough to build every kernel */
    bool done = run_apart(&(struct task){job, SIZED_CORRELATE, run_stage}, 0, NULL, error);
    machine_sweep_folder(job.out_dir, true);
    job.span = first_seconds(cost->seconds);
    scale *= (double)UTC_DAY_S / cost->seconds;
    done = done && time_stages(sizer, job, SIZED_CORRELATE, SIZED_AVERAGE, scale, cost, error);
    cost->stages[SIZED_CORRELATE].disk_bytes =
        scale * machine_sweep_folder(path_print("%s/" TDOA_FOLDER, job.out_dir).text, false);
    machine_sweep_folder(job.out_dir, true);
    return done;
}

static bool time_day(const struct sizer *sizer, struct job job, double scale,
                     struct search_cost *cost, struct error *error)
{
    job.span = utc_span_of_day(DAY);
    bool done = run_apart(&(struct task){job, .run = simulate_averages}, 0, NULL, error) &&
                time_stages(sizer, job, SIZED_LOCATE, SIZED_REPORT, scale, cost, error);
    cost->stages[SIZED_AVERAGE].disk_bytes =
        scale * machine_sweep_folder(path_print("%s/" AVERAGES_FOLDER, job.out_dir).text, false);
    cost->stages[SIZED_ORBIT].disk_bytes *= scale;
    machine_sweep_folder(job.out_dir, true);
    return done;
}

static bool size_search(const struct sizer *sizer, const struct network *simulated,
                        enum search_mode search, struct search_cost costs[], struct error *error)
{
    struct search_cost *cost = &costs[search];
    struct network network = *simulated;
    const size_t all = network.station_count;
    const bool squared = search != SEARCH_BEAM && network.correlator.baselines_of < 0;
    network.correlator.search = search;
    network.station_count = squared && all > MOST_SQUARED ? MOST_SQUARED : all;
    cost->stations = network.station_count;
    double pairs = (double)(squared ? baseline_count(cost->stations) : all);
    cost->seconds = span_s(sizer, fmax((double)all, search == SEARCH_FULL ? pairs : pairs / 4));
    double scale = squared ? (double)baseline_count(all) / pairs : 1;

    struct job job = sizer->job;
    struct path_text out_dir = path_print("%s/out", sizer->root);
    job.out_dir = out_dir.text;
    job.network = &network;
    note(sizer->notes, NOTE_INFO, "bench: search = %s on %d s of %zu stations",
         sizing_search_names[search], cost->seconds, cost->stations);
    bool done = time_frames(sizer, job, scale, cost, error);
    if (search == SEARCH_TRACK) { /* its rows are those of the full search */
        const struct stage_cost *full = costs[SEARCH_FULL].stages;
        cost->stages[SIZED_AVERAGE].disk_bytes = full[SIZED_AVERAGE].disk_bytes;
        memcpy(cost->stages + SIZED_LOCATE, full + SIZED_LOCATE,
               (SIZED_STAGES - SIZED_LOCATE) * sizeof *full);
    } else {
        network.average = sizer->job.network->average;
        done = done && time_day(sizer, job, scale, cost, error);
    }
    return done || FAIL_AT(error, "search = %s", sizing_search_names[search]);
}

bool sizing_measure(const struct job *job, const struct sizing_options *options,
                    struct sizing *sizing, struct error *error)
{
    *sizing = (struct sizing){.machine = machine_begin()};
    struct sizer sizer = {options, *job, job->notes, machine_make_folder(options->folder, error)};
    sizer.job.notes = NULL;
    sizer.job.progress = &progress_unseen;
    sizer.job.mode = JOB_FORCE;
    int32_t seconds = span_s(&sizer, (double)job->network->station_count);
    struct network *network =
        sizer.root ? prepare_frames(&sizer, seconds, &sizing->frame_bytes, error) : NULL;
    bool done = network != NULL;
    if (done && network->average.min_count > CYCLE_S / 2)
        network->average.min_count = CYCLE_S / 2;
    for (enum search_mode search = 0; done && search <= SEARCH_BEAM; search++)
        done = size_search(&sizer, network, search, sizing->searches, error);
    network_destroy(&network);
    machine_sweep_folder(sizer.root, true);
    free(sizer.root);
    if (done)
        machine_end(&sizing->machine, job->notes);
    return done;
}
