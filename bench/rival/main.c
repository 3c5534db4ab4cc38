/* geotdoa-rival: runs one rival on every core, on the workload of `geotdoa bench`, and prints its
 * result as JSON. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench/rival/rival.h"
#include "core/base/array.h"
#include "core/base/parallel.h"
#include "host/bench/race.h"

/* As many as the correlator takes at once on a CPU, so that both stream the same memory. */
enum { BATCH_PAIRS = 1500, VECTOR_FLOATS = 16 };

struct team {
    const struct rival *rival;
    struct workload workload;
    size_t seconds;
    struct worker *workers;
};

static bool create_floats(float **floats, size_t count, struct error *error)
{
    *floats = aligned_alloc(VECTOR_FLOATS * sizeof(float),
                            (count / VECTOR_FLOATS + 1) * VECTOR_FLOATS * sizeof(float));
    return *floats || FAIL_MEMORY(error);
}

/* FFTW measures each plan once, and gives later workers the same one. */
static bool worker_prepare(const struct team *team, struct worker *worker, struct error *error)
{
    const struct workload *workload = &team->workload;
    size_t size = team->rival->size(workload->samples);
    size_t floats = (size / VECTOR_FLOATS + 1) * VECTOR_FLOATS;
    *worker = (struct worker){.workload = workload, .size = size, .spectrum_floats = floats};
    worker->frames = array_create(team->seconds * workload->stations, workload->frame_bytes, error);
    if (!worker->frames || !workload_fill(workload, team->seconds, worker->frames, error) ||
        !create_floats(&worker->input, size, error) ||
        !create_floats(&worker->wholes, workload->stations * floats, error) ||
        !create_floats(&worker->part, floats, error) ||
        !create_floats(&worker->product, 4 * size, error) ||
        !create_floats(&worker->output, 4 * size, error) ||
        !create_floats(&worker->tables, 4 * size, error))
        return false;
    worker->forward = fftwf_plan_dft_r2c_1d((int)size, worker->input, (fftwf_complex *)worker->part,
                                            FFTW_MEASURE);
    memset(worker->input, 0, size * sizeof(float));
    team->rival->prepare(worker);
    return (worker->forward && worker->inverse) ||
           FAIL(error, "FFTW has no plan for %zu points", size);
}

static void worker_release(struct worker *worker)
{
    fftwf_destroy_plan(worker->forward);
    fftwf_destroy_plan(worker->inverse);
    void *arrays[] = {worker->frames,  worker->input,  worker->wholes, worker->part,
                      worker->product, worker->output, worker->tables};
    for (size_t i = 0; i < ARRAY_LENGTH(arrays); i++)
        free(arrays[i]);
}

static bool run_batch(void *context, size_t index, struct correlator_peak *peaks,
                      struct error *error)
{
    (void)error;
    const struct team *team = context;
    const struct workload *workload = &team->workload;
    const struct worker *worker = &team->workers[index];
    for (size_t second = 0; second < team->seconds; second++)
        rival_correlate_second(team->rival, worker,
                               worker->frames + second * workload->stations * workload->frame_bytes,
                               peaks + second * workload->baselines);
    return true;
}

static bool run(const struct rival *rival, uint32_t stations, double duration_s,
                struct error *error)
{
    size_t cores = parallel_cores();
    struct team team = {.rival = rival,
                        .workload = workload_describe(stations, WORKLOAD_SAMPLES),
                        .workers = array_create(cores, sizeof *team.workers, error)};
    team.seconds = (BATCH_PAIRS - 1) / team.workload.baselines + 1;
    bool ok = team.workers != NULL;
    for (size_t i = 0; ok && i < cores; i++)
        ok = worker_prepare(&team, &team.workers[i], error);
    struct race race = {&team.workload, cores, team.seconds, duration_s, run_batch, &team};
    struct race_result result;
    ok = ok && race_run(&race, &result, error) &&
         race_print_json(json_pack("{ss ss s[o]}", "rival", rival->name, "library", fftwf_version,
                                   "runs", race_json(&team.workload, &result)),
                         error);
    for (size_t i = 0; team.workers && i < cores; i++)
        worker_release(&team.workers[i]);
    free(team.workers);
    fftwf_cleanup();
    return ok;
}

int main(int argc, char **argv)
{
    const struct rival *rival = NULL;
    unsigned long stations = 0;
    double duration_s = 0;
    if (argc == 4) {
        if (strcmp(argv[1], rival_plain.name) == 0)
            rival = &rival_plain;
        if (strcmp(argv[1], rival_tuned.name) == 0)
            rival = &rival_tuned;
        stations = strtoul(argv[2], NULL, 10);
        duration_s = strtod(argv[3], NULL);
    }
    if (!rival || stations < 2 || stations > LIMIT_STATIONS || !(duration_s > 0)) {
        fprintf(stderr, "usage: geotdoa-rival plain|tuned STATIONS SECONDS (2 to %d stations)\n",
                LIMIT_STATIONS);
        return ERROR_USAGE;
    }
    struct error error;
    if (run(rival, (uint32_t)stations, duration_s, &error))
        return 0;
    fprintf(stderr, "geotdoa-rival: %s\n", error.text);
    return (int)error.kind;
}
