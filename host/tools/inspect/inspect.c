#include "host/tools/inspect/inspect.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/parallel.h"
#include "host/tools/inspect/inspection.h"

static int compare_baselines(const void *a, const void *b)
{
    const struct seen_baseline *x = a, *y = b;
    if (x->grade != y->grade)
        return x->grade < y->grade ? -1 : 1;
    if (x->grade != GRADE_NO_ROW && x->peak.q != y->peak.q)
        return x->peak.q < y->peak.q ? -1 : 1;
    if (x->reference != y->reference)
        return x->reference < y->reference ? -1 : 1;
    return (x->station > y->station) - (x->station < y->station);
}

static void count_peaks(struct inspection *inspection)
{
    for (size_t n = 0; n < inspection->baseline_count; n++) {
        const struct seen_baseline *baseline = &inspection->baselines[n];
        bool clear = baseline->grade == GRADE_CLEAR;
        inspection->clear += clear;
        for (int end = 0; end < 2; end++) {
            struct seen_station *station =
                &inspection->stations[end ? baseline->station : baseline->reference];
            station->baselines++;
            station->clear += clear;
            station->best_q = fmax(station->best_q, baseline->peak.q);
        }
    }
}

static size_t best_station(const struct inspection *inspection)
{
    const struct seen_station *stations = inspection->stations;
    size_t best = 0;
    for (size_t n = 1; n < inspection->network->station_count; n++) {
        if (stations[n].clear > stations[best].clear ||
            (stations[n].clear == stations[best].clear &&
             !(stations[best].best_q >= stations[n].best_q) && stations[n].present))
            best = n;
    }
    return best;
}

struct tracing {
    const struct inspection *inspection;
    struct seen_baseline *chosen[MOST_DRAWN];
    size_t count;
};

static bool trace_one(void *context, size_t item, size_t worker, struct error *error)
{
    (void)worker;
    const struct tracing *tracing = context;
    return inspection_trace(tracing->inspection, tracing->chosen[item], error);
}

/* A station's baseline with the best one shows its own faults, so those come first. */
static bool trace_baselines(struct inspection *inspection, struct error *error)
{
    struct tracing tracing = {.inspection = inspection};
    size_t best = inspection->best = best_station(inspection);
    for (int pass = 0; pass < 2; pass++) {
        for (size_t n = 0; n < inspection->baseline_count && tracing.count < MOST_DRAWN; n++) {
            struct seen_baseline *baseline = &inspection->baselines[n];
            if ((baseline->station != best && baseline->reference != best) == pass)
                tracing.chosen[tracing.count++] = baseline;
        }
    }
    return parallel_for(tracing.count, parallel_cores(), trace_one, &tracing, error);
}

static void say(const struct inspection *inspection, FILE *stream)
{
    char verdict[256];
    inspection_verdict(inspection, verdict, sizeof verdict);
    fprintf(stream, "%s\n", verdict);
    for (size_t n = 0; n < inspection->findings.count; n++) {
        fprintf(stream, "%s: ", inspection->findings.all[n].topic);
        findings_put_text(inspection->findings.all[n].text, stream);
        fputc('\n', stream);
    }
}

static bool examine(struct inspection *inspection, FILE *stream, struct error *error)
{
    qsort(inspection->baselines, inspection->baseline_count, sizeof *inspection->baselines,
          compare_baselines);
    count_peaks(inspection);
    if (!trace_baselines(inspection, error))
        return false;
    inspection_judge(inspection);
    say(inspection, stream);
    return !inspection->findings.out_of_memory || FAIL_MEMORY(error);
}

static void release(struct inspection *inspection)
{
    for (size_t n = 0; inspection->stations && n < inspection->network->station_count; n++)
        free(inspection->stations[n].samples);
    for (size_t n = 0; n < inspection->baseline_count; n++)
        free(inspection->baselines[n].curves);
    free(inspection->stations);
    free(inspection->baselines);
    findings_release(&inspection->findings);
}

bool inspect_second(const struct job *job, struct utc time, const char *path, FILE *stream,
                    struct error *error)
{
    struct inspection inspection = {.network = job->network, .time = time};
    bool done = inspection_gather(&inspection, job, error) && examine(&inspection, stream, error);
    if (done && inspection.present == 0)
        done = FAIL(error, "%s: no station has a usable frame for %s", job->network->path,
                    utc_format(time, 0).text);
    done = done && inspection_draw(&inspection, path, error);
    release(&inspection);
    return done;
}
