#include "core/base/array.h"
#include "host/cli/command.h"
#include "host/pipeline/preflight.h"

/* After a stage has failed. The TDOA stand as a result if it only lacked usable data; a wrong
 * setting or a failed write still fails the run. `stages` is NULL if the skip has been told. */
static bool skip(const struct job *job, const char *stages, const struct error *error)
{
    if (error->kind == ERROR_USAGE || error->of_system)
        return false;
    if (stages)
        note(job->notes, NOTE_INFO, "skipping %s: %s", stages, error->text);
    return true;
}

static bool run_stages(const struct job *job, struct stage_summary summaries[4],
                       struct error *error)
{
    if (!stage_correlate(job, &summaries[0], error))
        return false;
    bool averaged = stage_average(job, &summaries[1], error);
    bool empty = !averaged && summaries[1].rows == 0;
    if (!averaged && !skip(job, empty ? "average, locate and orbit" : "part of average", error))
        return false;
    if (!network_require_geometry(job->network, error)) {
        if (!empty)
            note(job->notes, NOTE_INFO, "skipping locate and orbit: %s", error->text);
        return true;
    }
    /* Without averages these two still remove what earlier ones gave. An orbit needs fewer stations
     * than a position does, so it is tried either way. */
    if (!stage_locate(job, &summaries[2], error) && !skip(job, empty ? NULL : "locate", error))
        return false;
    return stage_orbit(job, NULL, &summaries[3], error) || skip(job, empty ? NULL : "orbit", error);
}

static bool run(struct call *call, struct error *error)
{
    if (!preflight_check(call->job.network, error))
        return false;
    struct stage_summary summaries[4] = {{0}};
    bool done = run_stages(&call->job, summaries, error);
    for (size_t i = 0; i < ARRAY_LENGTH(summaries); i++)
        call->summary.damaged += summaries[i].damaged;
    return done;
}

const struct command command_process = {
    .name = "process",
    .rank = 0,
    .summary = "turn recordings into TDOA, averages, positions and orbits",
    .description = "Runs correlate, average, locate and orbit in turn. A later stage that lacks "
                   "the data or the positions it needs is skipped, with the reason; the exit "
                   "status is still 0 if there is any TDOA. A malformed table counts as damage.",
    .traits = COMMAND_NETWORK | COMMAND_STRICT,
    .example = "geotdoa process network.ini -o results --from 2016-06-12 --to 2016-06-14",
    .run = run,
};
