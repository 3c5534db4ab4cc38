#include "host/run/fleet.h"

#include <stdlib.h>
#include <string.h>

#include "core/file/path.h"
#include "core/settings/fleet.h"
#include "host/report/fleet/fleet_report.h"
#include "host/results/dry_run.h"
#include "host/results/satellite_job.h"
#include "host/run/report_update.h"
#include "host/stages/stages.h"

struct step {
    bool (*run)(void *context, const struct job *own, struct error *error);
    void *context;
};

/* Stages ask a dry run what it holds, so each satellite has its own. */
static bool run_one(const struct job *job, const struct network *network, struct step step,
                    struct error *error)
{
    struct satellite_job own;
    struct dry_run dry_run = {.writes_state = dry_run_allows_state(job->dry_run)};
    bool done = satellite_job_open(&own, job, network, error);
    own.job.dry_run = job->dry_run ? &dry_run : NULL;
    done = done && step.run(step.context, &own.job, error);
    for (size_t i = 0; done && i < dry_run.count; i++) {
        struct dry_run_item item = dry_run.items[i];
        item.why = path_format(error, "%s: %s", network->satellite.section, item.why);
        done = item.why && dry_run_add(job->dry_run, item, error);
        free(item.why);
    }
    dry_run_release(&dry_run);
    satellite_job_close(&own);
    return done;
}

bool fleet_run(const struct job *job,
               bool (*run)(void *context, const struct job *own, struct error *error),
               void *context, struct error *error)
{
    struct step step = {run, context};
    size_t count = fleet_size(job->network), failed = 0;
    if (job->network->satellite_count == 0)
        return run(context, job, error);
    if (count == 1)
        return run_one(job, fleet_member(job->network, 0), step, error);
    char names[1024] = "";
    bool grave = false, alike = true;
    enum error_kind kind = ERROR_FAILED;
    for (size_t i = 0; i < count; i++) {
        const struct network *network = fleet_member(job->network, i);
        struct error fault = {.kind = ERROR_FAILED};
        if (run_one(job, network, step, &fault))
            continue;
        bool repeats = failed++ > 0 && strcmp(fault.text, error->text) == 0;
        alike &= repeats || failed == 1;
        if (!repeats)
            note(job->notes, NOTE_WARNING, "%s: %s", network->satellite.section, fault.text);
        snprintf(names + strlen(names), sizeof names - strlen(names), "%s%s", *names ? ", " : "",
                 network->satellite.section);
        grave |= fault.kind == ERROR_USAGE || fault.of_system;
        kind = fault.kind == ERROR_USAGE ? ERROR_USAGE : kind;
        *error = fault;
    }
    if (failed == 0 || (failed == count && alike))
        return failed == 0;
    error_set(error, kind, "this failed for %zu of %zu satellites: %s", failed, count, names);
    if (grave || failed == count)
        return false;
    note(job->notes, NOTE_WARNING, "%s", error->text);
    return true;
}

bool fleet_run_report(const struct job *job, const bool reported[], struct error *error)
{
    if (job->is_part || job->dry_run)
        return true;
    bool current[LIMIT_SATELLITES], done = true;
    for (size_t i = 0; done && i < job->network->satellite_count; i++) {
        struct satellite_job own;
        done = satellite_job_open(&own, job, &job->network->satellites[i], error);
        current[i] = done && ((reported && reported[i]) || report_is_current(&own.job));
        satellite_job_close(&own);
    }
    return done && fleet_report_write(job, current, error);
}

bool fleet_run_pairs(const struct job *job, struct error *error)
{
    static const bool none_current[LIMIT_SATELLITES];
    struct job whole = *job;
    whole.span = utc_span_all();
    return stage_approaches(job, error) && stage_separations(job, error) &&
           fleet_report_write(&whole, none_current, error);
}

bool fleet_run_orbits(const struct job *job, const struct input_table *input,
                      bool (*run)(void *context, const struct job *own, struct error *error),
                      void *context, const bool reported[], struct error *error)
{
    bool done = stage_joint(job, input, error) && fleet_run(job, run, context, error);
    /* Even after a failure, the separations must agree with the orbits that were made. */
    struct error later, *fault = done ? error : &later;
    struct job whole = *job;
    whole.span = utc_span_all();
    return stage_approaches(job, fault) && stage_separations(job, fault) &&
           fleet_run_report(&whole, reported, fault) && done;
}
