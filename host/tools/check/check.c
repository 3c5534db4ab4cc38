#include "host/tools/check/inventory.h"

#include <stdlib.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "host/stages/correlate/batch.h"
#include "host/stages/orbit/preflight.h"

static bool create_readers(struct inventory *inventory, struct error *error)
{
    size_t cores = parallel_cores();
    inventory->readers = array_create(cores, sizeof(struct archive_reader *), error);
    for (; inventory->readers && inventory->workers < cores; inventory->workers++) {
        inventory->readers[inventory->workers] = archive_reader_create(error);
        if (!inventory->readers[inventory->workers])
            return false;
    }
    return inventory->readers != NULL;
}

static void destroy(struct inventory *inventory)
{
    for (size_t i = 0; i < inventory->workers; i++)
        archive_reader_destroy(&inventory->readers[i]);
    for (size_t i = 0; i < inventory->count; i++) {
        archive_close(&inventory->archives[i]);
        free(inventory->holdings[i].days);
    }
    left_out_release(&inventory->left_out);
    findings_release(&inventory->findings);
    free(inventory->readers);
    free(inventory->network.days);
    free(inventory->transponder);
    day_set_release(&inventory->days);
    free(inventory->gaps);
    free(inventory->changes);
    free(inventory->tests);
    free(inventory);
}

static bool conclude(struct inventory *inventory, FILE *out, struct stage_summary *summary,
                     struct error *error)
{
    if (inventory->options->day_table)
        inventory_print_days(inventory, out);
    else
        inventory_print(inventory, out);
    if (fflush(out) != 0)
        return FAIL_SYSTEM(error, "cannot write the report");
    for (size_t i = 0; i < inventory->left_out.count; i++)
        if (inventory->left_out.groups[i].damaged)
            summary->damaged += inventory->left_out.groups[i].count;
    size_t faults = findings_count(&inventory->findings, FIRST_FAULT, LAST_FAULT);
    if (faults > 0)
        return FAIL_USAGE(error, "%s: %zu fault%s in the settings%s", inventory->job->network->path,
                          faults, faults == 1 ? "" : "s",
                          inventory->options->day_table ? "; check without --days to see them"
                                                        : "");
    if (inventory->network.seconds == 0)
        return FAIL(error, "the archives hold no usable frame in that span");
    return inventory->shared_seconds > 0 || inventory->count == 1 ||
           FAIL(error, "no two stations have a frame of the same second");
}

/* NULL after a failure. */
static struct inventory *examine(const struct job *job, const struct check_options *options,
                                 struct error *error)
{
    struct inventory *inventory = array_create(1, sizeof *inventory, error);
    if (!inventory)
        return NULL;
    struct error lacking;
    inventory->job = job;
    inventory->options = options;
    inventory->count = job->network->station_count;
    inventory->geometry = network_require_geometry(job->network, &lacking);
    inventory->left_out.apart = options->long_lists;
    if (create_readers(inventory, error) && inventory_open(inventory, error) &&
        inventory_cover(inventory, error) &&
        signal_tests_run(job, inventory->archives, inventory->tests, &inventory->test_count,
                         &inventory->findings, error) &&
        (!(inventory->findings.out_of_memory || inventory->left_out.out_of_memory) ||
         FAIL_MEMORY(error)))
        return inventory;
    destroy(inventory);
    return NULL;
}

bool check_network(const struct job *job, const struct check_options *options, FILE *out,
                   struct stage_summary *summary, struct error *error)
{
    const struct network *network = job->network;
    if (!network_require_archives(network, error) || !preflight_check(network, error) ||
        (network->station_count != 1 && !batch_check_settings(network, error)))
        return false;
    struct inventory *inventory = examine(job, options, error);
    if (!inventory)
        return false;
    bool done = conclude(inventory, out, summary, error);
    destroy(inventory);
    return done;
}

bool check_briefly(const struct job *job, struct archive_names names[], struct findings *findings,
                   uint32_t seconds[], struct error *error)
{
    const struct check_options brief = {.brief = true, .names = names};
    struct inventory *inventory = examine(job, &brief, error);
    if (!inventory)
        return false;
    *findings = inventory->findings;
    inventory->findings = (struct findings){0};
    for (size_t i = 0; i < inventory->count; i++)
        seconds[i] = (uint32_t)inventory->holdings[i].seconds;
    destroy(inventory);
    return true;
}
