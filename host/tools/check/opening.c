/* Opening every archive that can be opened, even where the settings would stop `correlate`. */
#include "host/tools/check/inventory.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/text/text.h"

struct opening {
    struct survey *survey;
    const char *transponder;
    const struct notes *notes;
    struct left_out left_out[LIMIT_STATIONS];
};

static bool open_one(void *context, size_t index, size_t worker, struct error *error)
{
    (void)worker;
    struct opening *opening = context;
    const struct job *job = opening->survey->job;
    const struct station *station = &job->network->stations[index];
    if (opening->survey->findings.all[FAULT_NO_ARCHIVE][index].text)
        return true;
    struct archive_options options =
        station_archive_options(job->network, station, job->span, opening->notes);
    options.transponder = opening->transponder;
    struct archive **archive = &opening->survey->holdings[index].archive;
    archive_close(archive);
    *archive = archive_open(&options, &(struct skip_sink){left_out_take, &opening->left_out[index]},
                            error);
    return *archive != NULL;
}

static bool open_all(struct survey *survey, const char *transponder, const struct notes *notes,
                     struct error *error)
{
    struct opening opening = {.survey = survey, .transponder = transponder, .notes = notes};
    for (size_t i = 0; i < survey->count; i++)
        opening.left_out[i] = (struct left_out){.station = i, .apart = survey->left_out.apart};
    bool done = parallel_for(survey->count, survey->workers, open_one, &opening, error);
    left_out_release(&survey->left_out);
    for (size_t i = 0; i < survey->count; i++)
        left_out_merge(&survey->left_out, &opening.left_out[i]);
    return done;
}

/* Of those that were passed over, the one with the most files; NULL if there is none. */
static const char *commonest_transponder(const struct left_out *list)
{
    const char *best = NULL;
    uint64_t most = 0;
    for (size_t i = 0; i < list->count; i++) {
        const char *tag = left_group_transponder(&list->groups[i]);
        uint64_t files = 0;
        for (size_t k = i; tag && k < list->count; k++)
            if (strcmp(list->groups[k].reason, list->groups[i].reason) == 0)
                files += list->groups[k].count;
        best = files > most ? tag : best;
        most = files > most ? files : most;
    }
    return best;
}

/* After `error` has refused the settings' choice. */
static bool open_with_commonest(struct survey *survey, struct error *error)
{
    struct error refusal = *error;
    survey->left_out.apart = false;
    /* With the empty name every transponder is passed over, and so counted. */
    if (!open_all(survey, "", NULL, error))
        return false;
    const char *commonest = commonest_transponder(&survey->left_out);
    *error = refusal;
    survey->transponder = commonest ? text_copy(commonest, error) : NULL;
    if (!survey->transponder)
        return false;
    check_findings_add(&survey->findings, FAULT_TRANSPONDER, WHOLE_NETWORK, UNDATED,
                       "%s. This report is of the commonest, %s", refusal.text,
                       survey->transponder);
    survey->left_out.apart = survey->options->long_lists;
    return open_all(survey, survey->transponder, survey->job->notes, error);
}

static bool list_days(struct survey *survey, struct error *error)
{
    size_t total = 0, capacity = 0;
    for (size_t i = 0; i < survey->count; i++) {
        const struct archive *archive = survey->holdings[i].archive;
        const int32_t *days = NULL;
        size_t count = archive ? archive_days(archive, &days) : 0;
        if (count == 0)
            continue;
        if (!ARRAY_RESERVE(survey->days, capacity, total + count, error))
            return false;
        memcpy(survey->days + total, days, count * sizeof *days);
        total += count;
        survey->frames += archive_frame_estimate(archive);
    }
    if (total > 0)
        qsort(survey->days, total, sizeof *survey->days, utc_compare_days);
    for (size_t i = 0; i < total; i++)
        if (i == 0 || survey->days[i] != survey->days[survey->day_count - 1])
            survey->days[survey->day_count++] = survey->days[i];
    return true;
}

bool survey_open(struct survey *survey, struct error *error)
{
    const struct network *network = survey->job->network;
    for (size_t i = 0; i < survey->count; i++)
        if (access(network->stations[i].archive, R_OK) != 0)
            check_findings_add(&survey->findings, FAULT_NO_ARCHIVE, i, UNDATED,
                               "its archive, %s: %s", network->stations[i].archive,
                               strerror(errno));
    if (!open_all(survey, network->satellite.transponder, survey->job->notes, error) &&
        (error->kind != ERROR_USAGE || !open_with_commonest(survey, error)))
        return false;
    if (!list_days(survey, error))
        return false;
    const char *other = survey->frames == 0 ? commonest_transponder(&survey->left_out) : NULL;
    if (other)
        check_findings_add(&survey->findings, FAULT_TRANSPONDER, WHOLE_NETWORK, UNDATED,
                           "no archive holds satellite.transponder = %s; the commonest is %s",
                           network->satellite.transponder, other);
    return true;
}
