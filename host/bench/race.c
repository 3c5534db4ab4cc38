#include "host/bench/race.h"

#include <math.h>
#include <string.h>

#include "core/base/arena.h"
#include "core/base/parallel.h"

enum { ROUNDS = 3 };

struct race_state {
    const struct race *race;
    double start_s;
    size_t rounds;
    double round_s;
    double (*pairs_per_s)[ROUNDS]; /* [worker] */
    struct correlator_peak *peaks; /* [worker][pair] */
    struct workload_score *scores; /* [worker] */
};

static bool run_worker(void *context, size_t worker, size_t thread, struct error *error)
{
    (void)thread;
    const struct race_state *state = context;
    const struct race *race = state->race;
    size_t pairs = race->batch_seconds * race->workload->baselines;
    struct correlator_peak *peaks = state->peaks + worker * pairs;
    struct workload_score score = {0};
    for (size_t round = 0; round < state->rounds; round++) {
        double began_s = parallel_clock_s(), before = (double)score.pairs;
        do {
            /* A batch that left the last one's peaks in place must not pass. */
            memset(peaks, 0, pairs * sizeof *peaks);
            if (!race->run(race->context, worker, peaks, error) ||
                !workload_check(race->workload, peaks, race->batch_seconds, &score, error))
                return false;
        } while (parallel_clock_s() < state->start_s + (double)(round + 1) * state->round_s);
        state->pairs_per_s[worker][round] =
            ((double)score.pairs - before) / (parallel_clock_s() - began_s);
    }
    state->scores[worker] = score;
    return true;
}

static void sum_up(const struct race_state *state, double elapsed_s, struct race_result *result)
{
    double pairs = 0, squared_error = 0;
    for (size_t i = 0; i < state->race->workers; i++) {
        pairs += (double)state->scores[i].pairs;
        squared_error += state->scores[i].squared_error;
    }
    result->rounds = (struct spread){0};
    for (size_t round = 0; round < ROUNDS; round++) {
        double pairs_per_s = 0;
        for (size_t i = 0; i < state->race->workers; i++)
            pairs_per_s += state->pairs_per_s[i][round];
        spread_add(&result->rounds, pairs_per_s);
    }
    size_t baselines = state->race->workload->baselines;
    result->pairs_per_s = pairs / elapsed_s;
    result->error_rms_samples = sqrt(squared_error / pairs);
    result->shown_count = baselines < WORKLOAD_SHOWN_PEAKS ? baselines : WORKLOAD_SHOWN_PEAKS;
    memcpy(result->shown, state->scores[0].shown, sizeof result->shown);
}

bool race_run(const struct race *race, struct race_result *result, struct error *error)
{
    size_t workers = race->workers, pairs = race->batch_seconds * race->workload->baselines;
    struct arena arena = {0};
    struct race_state state = {
        .race = race,
        .rounds = 1,
        .pairs_per_s = arena_array(&arena, workers, sizeof *state.pairs_per_s, error),
        .peaks = arena_array(&arena, workers * pairs, sizeof *state.peaks, error),
        .scores = arena_array(&arena, workers, sizeof *state.scores, error)};
    bool ok = !arena.failed && parallel_for(workers, workers, run_worker, &state, error);
    state.start_s = parallel_clock_s();
    state.rounds = ROUNDS;
    state.round_s = race->duration_s / ROUNDS;
    ok = ok && parallel_for(workers, workers, run_worker, &state, error);
    if (ok)
        sum_up(&state, parallel_clock_s() - state.start_s, result);
    arena_release(&arena);
    return ok;
}

json_t *race_json(const struct workload *workload, const struct race_result *result)
{
    json_t *peaks = json_array();
    for (size_t i = 0; i < result->shown_count; i++)
        json_array_append_new(peaks, json_pack("{sf sf sf}", "lag", result->shown[i].lag, "q",
                                               result->shown[i].q, "rho", result->shown[i].rho));
    return json_pack("{si si sf sf sf so}", "stations", (int)workload->stations, "samples",
                     (int)workload->samples, "pair_seconds_per_s", result->pairs_per_s,
                     "times_real_time", result->pairs_per_s / (double)workload->baselines,
                     "error_rms_samples", result->error_rms_samples, "first_peaks", peaks);
}

bool race_print_json(json_t *document, struct error *error)
{
    if (!document)
        return FAIL_MEMORY(error);
    int status = json_dumpf(document, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(10));
    json_decref(document);
    return (status == 0 && putchar('\n') != EOF) ||
           FAIL_SYSTEM(error, "cannot write to standard output");
}
