#include "host/stages/fleet/members.h"

#include <stdlib.h>

#include "core/base/array.h"

static bool open_history(struct member *member, const struct day_list *table, struct error *error)
{
    const struct job *job = &member->own.job;
    struct orbit_setup *setup = &member->setup;
    if (!network_require_geometry(job->network, error) || !orbit_setup_open(setup, job, error) ||
        !sites_build(job->network, &setup->sites, error))
        return false;
    setup->table = table;
    setup->history = history_open(setup, job->span.to.day, NULL, error);
    return setup->history != NULL;
}

bool members_open(struct members *members, const struct job *job, const struct input_table *input,
                  struct error *error)
{
    const struct network *fleet = job->network;
    size_t count = fleet->satellite_count > 0 ? fleet->satellite_count : 1;
    *members = (struct members){.all = array_create(count, sizeof *members->all, error)};
    for (size_t i = 0; members->all && i < count; i++) {
        const struct network *network = fleet->satellite_count > 0 ? &fleet->satellites[i] : fleet;
        struct member *member = &members->all[members->count++];
        if (!satellite_job_open(&member->own, job, network, error))
            return false;
        member->notes = member->own.job.notes;
        member->own.job.notes = NULL;
        member->own.job.mode = JOB_RESUME;
        struct error why = {0};
        const struct day_list *table = input_table_of(input, network);
        if ((table && table->count == 0) || open_history(member, table, &why) || !why.of_system)
            continue;
        note(member->notes, NOTE_WARNING, "it takes no part in the common clocks: %s", why.text);
    }
    return members->all != NULL;
}

void members_close(struct members *members)
{
    for (struct member *own = members->all; own && own < members->all + members->count; own++) {
        history_close(&own->setup.history);
        orbit_setup_close(&own->setup);
        satellite_job_close(&own->own);
    }
    free(members->all);
}

bool member_has_window(const struct member *member, int32_t day)
{
    return history_window_days(member->setup.history, day) > 0;
}

void member_list_window(const struct members *members, size_t place, int32_t day,
                        struct manifest *manifest)
{
    const struct member *member = &members->all[place];
    if (!member_has_window(member, day))
        return;
    const struct satellite_settings *satellite = &member->setup.network->satellite;
    struct manifest own = {.error = manifest->error};
    manifest_add_stamp(&own, place, "its place");
    history_list_window(member->setup.history, day, &own);
    manifest_add_digest(manifest, &own, "the history of",
                        satellite->section ? satellite->section : "the satellite");
}
