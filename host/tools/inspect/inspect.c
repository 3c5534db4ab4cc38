#include "host/tools/inspect/inspect.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/text/text.h"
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

struct probing {
    const struct inspection *inspection;
    struct seen_baseline *chosen[MOST_DRAWN];
    size_t count;
};

static bool probe_one(void *context, size_t item, size_t worker, struct error *error)
{
    (void)worker;
    const struct probing *probing = context;
    return inspection_probe(probing->inspection, probing->chosen[item], error);
}

/* A station's baseline with the best one shows its own faults, so those come first. */
static bool probe_baselines(struct inspection *inspection, struct error *error)
{
    struct probing probing = {.inspection = inspection};
    size_t best = inspection->best = best_station(inspection);
    for (int pass = 0; pass < 2; pass++) {
        for (size_t n = 0; n < inspection->baseline_count && probing.count < MOST_DRAWN; n++) {
            struct seen_baseline *baseline = &inspection->baselines[n];
            if ((baseline->station != best && baseline->reference != best) == pass)
                probing.chosen[probing.count++] = baseline;
        }
    }
    return parallel_for(probing.count, parallel_cores(), probe_one, &probing, error);
}

static bool say(const struct inspection *inspection, FILE *stream, struct error *error)
{
    char verdict[256];
    inspection_verdict(inspection, verdict, sizeof verdict);
    fprintf(stream, "%s\n", verdict);
    for (size_t n = 0; n < inspection->finding_count; n++) {
        const char *text = inspection->findings[n].text;
        char *printable = array_create(strlen(text) + 1, TEXT_ESCAPE_SIZE, error);
        if (!printable)
            return false;
        text_put_printable(printable, text);
        fprintf(stream, "%s: %s\n", inspection->findings[n].badge, printable);
        free(printable);
    }
    return true;
}

static bool examine(struct inspection *inspection, struct error *error)
{
    for (size_t n = 0; n < inspection->network->station_count; n++) {
        if (inspection->stations[n].present)
            inspection_measure_spectrum(&inspection->stations[n]);
    }
    qsort(inspection->baselines, inspection->baseline_count, sizeof *inspection->baselines,
          compare_baselines);
    count_peaks(inspection);
    if (!probe_baselines(inspection, error))
        return false;
    inspection_judge(inspection);
    return !inspection->out_of_memory || FAIL_MEMORY(error);
}

static void release(struct inspection *inspection)
{
    for (size_t n = 0; inspection->stations && n < inspection->network->station_count; n++)
        free(inspection->stations[n].samples);
    for (size_t n = 0; n < inspection->baseline_count; n++)
        free(inspection->baselines[n].probe);
    for (size_t n = 0; n < inspection->finding_count; n++)
        free(inspection->findings[n].text);
    free(inspection->stations);
    free(inspection->baselines);
    free(inspection->findings);
}

bool inspect_second(const struct job *job, struct utc time, const char *path, FILE *stream,
                    struct error *error)
{
    struct inspection inspection = {.network = job->network, .time = time};
    bool done = inspection_gather(&inspection, job, error) && examine(&inspection, error) &&
                say(&inspection, stream, error);
    if (done && inspection.present == 0)
        done = FAIL(error, "%s: no station has a usable frame for %s", job->network->path,
                    utc_format(time, 0).text);
    done = done && inspection_draw(&inspection, path, error);
    release(&inspection);
    return done;
}
