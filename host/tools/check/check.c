#include "host/tools/check/inventory.h"

#include <stdlib.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "host/stages/correlate/batch.h"
#include "host/stages/orbit/preflight.h"

static bool create_readers(struct survey *survey, struct error *error)
{
    size_t cores = parallel_cores();
    survey->readers = array_create(cores, sizeof(struct archive_reader *), error);
    for (; survey->readers && survey->workers < cores; survey->workers++) {
        survey->readers[survey->workers] = archive_reader_create(error);
        if (!survey->readers[survey->workers])
            return false;
    }
    return survey->readers != NULL;
}

static void destroy(struct survey *survey)
{
    for (size_t i = 0; i < survey->workers; i++)
        archive_reader_destroy(&survey->readers[i]);
    for (size_t i = 0; i < survey->count; i++) {
        archive_close(&survey->holdings[i].archive);
        free(survey->holdings[i].days);
    }
    left_out_release(&survey->left_out);
    check_findings_release(&survey->findings);
    free(survey->readers);
    free(survey->network.days);
    free(survey->transponder);
    free(survey->days);
    free(survey->gaps);
    free(survey->changes);
    free(survey->trials);
    free(survey);
}

static bool conclude(struct survey *survey, FILE *out, struct stage_summary *summary,
                     struct error *error)
{
    if (survey->findings.out_of_memory || survey->left_out.out_of_memory)
        return FAIL_MEMORY(error);
    if (survey->options->day_table)
        survey_print_days(survey, out);
    else
        survey_print(survey, out);
    if (fflush(out) != 0)
        return FAIL_SYSTEM(error, "cannot write the report");
    for (size_t i = 0; i < survey->left_out.count; i++)
        if (survey->left_out.groups[i].damaged)
            summary->damaged += survey->left_out.groups[i].count;
    size_t faults = check_findings_count(&survey->findings, 0, FIRST_DOUBT);
    if (faults > 0)
        return FAIL_USAGE(error, "%s: %zu fault%s in the settings%s", survey->job->network->path,
                          faults, faults == 1 ? "" : "s",
                          survey->options->day_table ? "; check without --days to see them" : "");
    if (survey->network.seconds == 0)
        return FAIL(error, "the archives hold no usable frame in that span");
    return survey->shared_seconds > 0 || survey->count == 1 ||
           FAIL(error, "no two stations have a frame of the same second");
}

bool check_network(const struct job *job, const struct check_options *options, FILE *out,
                   struct stage_summary *summary, struct error *error)
{
    const struct network *network = job->network;
    if (!network_require_archives(network, error) || !preflight_check(network, error) ||
        (network->station_count != 1 && !batch_check_settings(network, error)))
        return false;
    struct survey *survey = array_create(1, sizeof *survey, error);
    if (!survey)
        return false;
    struct error lacking;
    survey->job = job;
    survey->options = options;
    survey->count = network->station_count;
    survey->geometry = network_require_geometry(network, &lacking);
    survey->left_out.apart = options->long_lists;
    bool done = create_readers(survey, error) && survey_open(survey, error) &&
                survey_cover(survey, error) && survey_try_signal(survey, error) &&
                conclude(survey, out, summary, error);
    destroy(survey);
    return done;
}
