/* Opening every archive that can be opened, even where the settings would stop `correlate`. */
#include "host/tools/check/inventory.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "core/base/parallel.h"
#include "core/text/text.h"

struct opening {
    struct inventory *inventory;
    const char *transponder;
    const struct notes *notes;
    struct left_out left_out[LIMIT_STATIONS];
};

static bool open_one(void *context, size_t index, size_t worker, struct error *error)
{
    (void)worker;
    struct opening *opening = context;
    const struct job *job = opening->inventory->job;
    const struct station *station = &job->network->stations[index];
    if (findings_find(&opening->inventory->findings, FAULT_NO_ARCHIVE, index))
        return true;
    struct archive_options options =
        station_archive_options(job->network, station, job->span, opening->notes);
    struct archive_names *names = opening->inventory->options->names;
    options.transponder = opening->transponder;
    options.names = names ? &names[index] : NULL;
    struct archive **archive = &opening->inventory->archives[index];
    archive_close(archive);
    *archive = archive_open(&options, &(struct skip_sink){left_out_take, &opening->left_out[index]},
                            error);
    return *archive != NULL;
}

static bool open_all(struct inventory *inventory, const char *transponder,
                     const struct notes *notes, struct error *error)
{
    struct opening opening = {.inventory = inventory, .transponder = transponder, .notes = notes};
    for (size_t i = 0; i < inventory->count; i++)
        opening.left_out[i] = (struct left_out){.station = i, .apart = inventory->left_out.apart};
    bool done = parallel_for(inventory->count, inventory->workers, open_one, &opening, error);
    left_out_release(&inventory->left_out);
    for (size_t i = 0; i < inventory->count; i++)
        left_out_merge(&inventory->left_out, &opening.left_out[i]);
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
static bool open_with_commonest(struct inventory *inventory, struct error *error)
{
    struct error refusal = *error;
    inventory->left_out.apart = false;
    /* With the empty name every transponder is passed over, and so counted. */
    if (!open_all(inventory, "", NULL, error))
        return false;
    const char *commonest = commonest_transponder(&inventory->left_out);
    *error = refusal;
    inventory->transponder = commonest ? text_copy(commonest, error) : NULL;
    if (!inventory->transponder)
        return false;
    findings_meet(&inventory->findings, FAULT_TRANSPONDER, WHOLE_NETWORK, UNDATED,
                  "%s. This report is of the commonest, %s", refusal.text, inventory->transponder);
    inventory->left_out.apart = inventory->options->long_lists;
    return open_all(inventory, inventory->transponder, inventory->job->notes, error);
}

static bool list_days(struct inventory *inventory, struct error *error)
{
    for (size_t i = 0; i < inventory->count; i++) {
        const struct archive *archive = inventory->archives[i];
        const int32_t *days = NULL;
        size_t count = archive ? archive_days(archive, &days) : 0;
        for (size_t k = 0; k < count; k++)
            if (!day_set_add(&inventory->days, days[k], error))
                return false;
        inventory->frames += count > 0 ? archive_frame_estimate(archive) : 0;
    }
    return true;
}

bool inventory_open(struct inventory *inventory, struct error *error)
{
    const struct network *network = inventory->job->network;
    for (size_t i = 0; i < inventory->count; i++)
        if (access(network->stations[i].archive, R_OK) != 0)
            findings_meet(&inventory->findings, FAULT_NO_ARCHIVE, i, UNDATED, "its archive, %s: %s",
                          network->stations[i].archive, strerror(errno));
    if (!open_all(inventory, network->satellite.transponder, inventory->job->notes, error) &&
        (error->kind != ERROR_USAGE || !open_with_commonest(inventory, error)))
        return false;
    if (!list_days(inventory, error))
        return false;
    const char *other = inventory->frames == 0 ? commonest_transponder(&inventory->left_out) : NULL;
    if (other)
        findings_meet(&inventory->findings, FAULT_TRANSPONDER, WHOLE_NETWORK, UNDATED,
                      "no archive holds satellite.transponder = %s; the commonest is %s",
                      network->satellite.transponder, other);
    return true;
}
