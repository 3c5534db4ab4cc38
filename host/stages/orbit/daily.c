#include "host/stages/orbit/daily.h"

#include "core/base/parallel.h"
#include "host/results/target.h"
#include "host/stages/orbit/day_results.h"
#include "host/stages/orbit/manoeuvres_table.h"
#include "host/stages/orbit/orbits_table.h"

static void list_inputs(const struct target *target, struct manifest *manifest)
{
    const struct daily_orbits *daily = target->context;
    daily->list_inputs(daily->context, day_set_find(&daily->days, target->day), manifest);
}

static void list_outputs(const struct target *target, struct manifest *manifest)
{
    const struct daily_orbits *daily = target->context;
    day_results_list(target->job, target->day, manifest);
    if (daily->list_outputs)
        daily->list_outputs(daily->context, day_set_find(&daily->days, target->day), manifest);
}

/* The one count is the verdict. */
static bool fit_day(const struct target *target, struct target_outcome *outcome,
                    struct error *error)
{
    struct daily_orbits *daily = target->context;
    enum day_verdict verdict = DAY_UNREAD;
    bool ok = daily->fit(daily->context, day_set_find(&daily->days, target->day), &verdict, error);
    daily->fitted++;
    outcome->counts[0] = verdict;
    outcome->unrecorded = verdict == DAY_UNREAD;
    return ok;
}

static bool update_item(void *context, size_t item, size_t worker, struct error *error)
{
    (void)worker;
    static const struct target_kind kind = {"orbit",
                                            RESIDUALS_FOLDER,
                                            {BIASES_FOLDER},
                                            list_inputs,
                                            .list_other_outputs = list_outputs,
                                            .make = fit_day};
    struct daily_orbits *daily = context;
    const struct job *job = daily->setup->job;
    struct target target = {&kind, job, daily->days.days[item], {0, UTC_DAY_S}, daily};
    struct target_outcome outcome;
    if (!target_update(&target, &outcome, error))
        return false;
    daily->verdicts[outcome.counts[0] < DAY_VERDICTS ? outcome.counts[0] : DAY_UNREAD]++;
    job->progress->show(job->progress->context, "orbit", "days", (double)++daily->done,
                        (double)daily->days.count);
    return true;
}

static void list_records(const struct target *target, struct manifest *manifest)
{
    if (dry_run_holds(target->job->dry_run, RESIDUALS_FOLDER, NO_DAY))
        manifest_add(manifest, MANIFEST_PENDING, "an orbit");
    manifest_add_folder(manifest, target->job, ORBIT_RECORDS_FOLDER);
    manifest_add_folder(manifest, target->job, MANOEUVRE_RECORDS_FOLDER);
}

static void list_merged(const struct target *target, struct manifest *manifest)
{
    manifest_add_file(manifest, target->job, "orbits.csv");
    manifest_add_file(manifest, target->job, "elements.csv");
    manifest_add_file(manifest, target->job, "manoeuvres.csv");
}

static bool merge(const struct target *target, struct target_outcome *outcome, struct error *error)
{
    struct daily_orbits *daily = target->context;
    const struct job *job = target->job;
    daily->merged = orbits_table_merge(job->out_dir, job->notes, &daily->damaged, error) &&
                    manoeuvres_table_merge(job->out_dir, job->notes, &daily->damaged, error);
    outcome->unrecorded = daily->damaged > 0;
    return daily->merged;
}

bool daily_orbits_update(struct daily_orbits *daily, struct stage_summary *summary,
                         struct error *error)
{
    static const struct target_kind merged = {"orbit", "orbits.csv", .list_inputs = list_records,
                                              .list_other_outputs = list_merged, .make = merge};
    const struct job *job = daily->setup->job;
    size_t days = daily->days.count;
    bool ok = parallel_for(days, target_workers(job, SIZE_MAX), update_item, daily, error);
    /* Even after a failure, the merged tables must agree with the days that were done. */
    struct error later;
    struct target_outcome outcome;
    if (!job->is_part && !target_update(&(struct target){&merged, job, NO_DAY, .context = daily},
                                        &outcome, ok ? error : &later))
        return false;
    ok = ok && (!daily->predict || daily->predict(daily->setup, error));
    if (ok)
        target_tell_current(job, "orbit", days - daily->fitted, days);
    summary->rows = job->dry_run ? 0 : daily->verdicts[DAY_GOOD] + daily->verdicts[DAY_POOR];
    summary->damaged += daily->damaged + (job->dry_run ? 0 : daily->verdicts[DAY_UNREAD]);
    return ok;
}
