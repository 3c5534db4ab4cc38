/* geotdoa-cuda: races a CUDA contender on the workload of `geotdoa bench`, and prints its result as
 * JSON. Each choice of sizes is tried briefly, and the best is then timed afresh. */
#include <assert.h>
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench/gpu/contender.h"
#include "core/base/array.h"
#include "host/bench/race.h"
#include "host/correlator/backend/fused/dirichlet.h"

static_assert((int)CONTENDER_SAMPLES == WORKLOAD_SAMPLES &&
                  (int)CONTENDER_PHASES == WORKLOAD_INTERPOLATION,
              "the contenders are built for the usual workload");

enum { MOST_LANES = 64, MOST_PAIRS = 1000000, FIRST_SIZES_WORD = 5 };

/* Of the time that the best is given. */
static const double trial_share = 0.2;

struct sizes {
    size_t lanes, batch_pairs, section_pairs;
};

struct team {
    const struct contender *contender;
    struct workload workload;
    bool resident;
    struct contender_batch batch;
    struct contender_lane *lanes[MOST_LANES];
    double rough_share;
};

/* A second's signals are the frames of all stations but the first, and then the windows of all but
 * the last. */
static void list_pairs(const struct workload *workload, const struct contender_batch *batch)
{
    uint32_t others = workload->stations - 1;
    struct contender_job *job = batch->jobs;
    for (uint32_t second = 0; second < batch->seconds; second++)
        for (uint32_t i = 0; i < others; i++) {
            uint32_t wholes = 2 * others * second, part = wholes + others + i;
            size_t at = ((size_t)second * workload->stations + i) * workload->frame_bytes;
            batch->signals[wholes + i] = (struct contender_signal){
                at + workload->frame_bytes, workload->samples, SAMPLE_I8, workload->scale, 0};
            batch->signals[part] = (struct contender_signal){
                at + workload->offset, workload->window, SAMPLE_I8, workload->scale, 0};
            for (uint32_t later = i; later < others; later++)
                *job++ = (struct contender_job){wholes + later, part, workload->window,
                                                workload->samples - workload->window};
        }
}

static bool fill_batch(struct team *team, struct sizes sizes, struct error *error)
{
    const struct workload *workload = &team->workload;
    struct contender_batch *batch = &team->batch;
    size_t seconds = (sizes.batch_pairs - 1) / workload->baselines + 1;
    *batch = (struct contender_batch){
        .seconds = seconds,
        .frame_bytes = seconds * workload->stations * workload->frame_bytes,
        .signal_count = seconds * 2 * (workload->stations - 1),
        .job_count = seconds * workload->baselines,
        .dirichlet_length = fused_dirichlet_length(CONTENDER_COLUMNS, CONTENDER_PHASES),
        .section_pairs = sizes.section_pairs,
        .resident = team->resident};
    batch->frames = array_create(batch->frame_bytes, 1, error);
    batch->signals = array_create(batch->signal_count, sizeof *batch->signals, error);
    batch->jobs = array_create(batch->job_count, sizeof *batch->jobs, error);
    batch->dirichlet = array_create(batch->dirichlet_length, sizeof *batch->dirichlet, error);
    if (!batch->frames || !batch->signals || !batch->jobs || !batch->dirichlet)
        return false;
    list_pairs(workload, batch);
    fused_dirichlet_fill(CONTENDER_COLUMNS, CONTENDER_PHASES, batch->dirichlet);
    return workload_fill(workload, seconds, batch->frames, error);
}

/* A rough pair, which geotdoa would rerun, is counted, and checked as it stands. */
static bool run_batch(void *context, size_t lane, struct correlator_peak *peaks,
                      struct error *error)
{
    struct team *team = context;
    const struct contender_peak *found = team->contender->run(team->lanes[lane], error);
    if (!found)
        return false;
    size_t rough = 0;
    for (size_t i = 0; i < team->batch.job_count; i++) {
        rough += found[i].flags == CONTENDER_ROUGH;
        peaks[i] = (struct correlator_peak){.lag = found[i].whole + (double)found[i].fraction,
                                            .q = found[i].q,
                                            .rho = found[i].rho,
                                            .flags = found[i].flags & ~(uint32_t)CONTENDER_ROUGH};
    }
    if (lane == 0)
        team->rough_share = (double)rough / (double)team->batch.job_count;
    return true;
}

static bool measure(struct team *team, struct sizes sizes, double duration_s,
                    struct race_result *result, struct error *error)
{
    bool ok = fill_batch(team, sizes, error);
    size_t made = 0;
    while (ok && made < sizes.lanes) {
        team->lanes[made] = team->contender->create(&team->batch, error);
        ok = team->lanes[made] != NULL;
        made += ok;
    }
    struct race race = {&team->workload, made, team->batch.seconds, duration_s, run_batch, team};
    ok = ok && race_run(&race, result, error);
    while (made > 0)
        team->contender->destroy(team->lanes[--made]);
    free(team->batch.frames);
    free(team->batch.signals);
    free(team->batch.jobs);
    free(team->batch.dirichlet);
    return ok;
}

static bool read_sizes(const char *word, struct sizes *sizes, struct error *error)
{
    size_t *fields[] = {&sizes->lanes, &sizes->batch_pairs, &sizes->section_pairs};
    const char *at = word;
    for (size_t i = 0; i < ARRAY_LENGTH(fields); i++) {
        char *end = NULL;
        *fields[i] = strtoul(at, &end, 10);
        if (*fields[i] < 1 || *fields[i] > (i == 0 ? MOST_LANES : MOST_PAIRS) ||
            *end != (i + 1 < ARRAY_LENGTH(fields) ? ',' : '\0'))
            return FAIL_USAGE(error,
                              "\"%s\" is not LANES,BATCH,SECTION, of up to %d lanes and %d pairs",
                              word, MOST_LANES, MOST_PAIRS);
        at = end + 1;
    }
    return true;
}

static json_t *sizes_json(struct sizes sizes, const struct race_result *result)
{
    return json_pack("{sI sI sI sf}", "lanes", (json_int_t)sizes.lanes, "batch_pairs",
                     (json_int_t)sizes.batch_pairs, "section_pairs",
                     (json_int_t)sizes.section_pairs, "pair_seconds_per_s", result->pairs_per_s);
}

/* `words` ends with NULL. */
static bool run(struct team *team, char *const *words, double duration_s, struct error *error)
{
    json_t *trials = json_array();
    struct sizes sizes = {0}, best = {0};
    struct race_result result = {0};
    double best_per_s = 0;
    bool ok = true;
    for (; ok && *words; words++) {
        ok = read_sizes(*words, &sizes, error) &&
             measure(team, sizes, trial_share * duration_s, &result, error) &&
             (json_array_append_new(trials, sizes_json(sizes, &result)) == 0 || FAIL_MEMORY(error));
        if (result.pairs_per_s > best_per_s) {
            best_per_s = result.pairs_per_s;
            best = sizes;
        }
    }
    ok =
        ok && measure(team, best, duration_s, &result, error) &&
        race_print_json(json_pack("{s[o] sb sf so sO}", "runs", race_json(&team->workload, &result),
                                  "resident", team->resident, "rough_share", team->rough_share,
                                  "best", sizes_json(best, &result), "trials", trials),
                        error);
    json_decref(trials);
    return ok;
}

/* It is never closed, since CUDA's runtime has work to do at exit. */
static bool load(struct team *team, const char *path, struct error *error)
{
    void *object = dlopen(path, RTLD_NOW);
    team->contender = object ? dlsym(object, "cuda_contender") : NULL;
    return team->contender || FAIL(error, "cannot load the contender: %s", dlerror());
}

int main(int argc, char **argv)
{
    bool complete = argc > FIRST_SIZES_WORD;
    unsigned long stations = complete ? strtoul(argv[2], NULL, 10) : 0;
    bool resident = complete && strcmp(argv[3], "resident") == 0;
    double duration_s = complete ? strtod(argv[4], NULL) : 0;
    if (stations < 2 || stations > LIMIT_STATIONS || !(duration_s > 0) ||
        !(resident || strcmp(argv[3], "transfers") == 0)) {
        fprintf(stderr,
                "usage: geotdoa-cuda CONTENDER.so STATIONS transfers|resident SECONDS "
                "LANES,BATCH,SECTION... (2 to %d stations)\n",
                LIMIT_STATIONS);
        return ERROR_USAGE;
    }
    struct team team = {.workload = workload_describe((uint32_t)stations, WORKLOAD_SAMPLES),
                        .resident = resident};
    struct error error;
    if (load(&team, argv[1], &error) && run(&team, argv + FIRST_SIZES_WORD, duration_s, &error))
        return 0;
    fprintf(stderr, "geotdoa-cuda: %s\n", error.text);
    return (int)error.kind;
}
